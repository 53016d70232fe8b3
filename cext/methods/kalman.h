/* A Kalman update for every particle at once. Each entry of a matrix is a row with one value for each particle, so
 * the loops vectorise across particles however small the matrices are. Triangular matrices are packed line by line. */
#include "simd.h"

/* A pivot below this share of the variance that it came from is rounding error. */
#define LEAST_PIVOT 1e-14

INLINE ptrdiff_t packed(ptrdiff_t line, ptrdiff_t column) { return line * (line + 1) / 2 + column; }

KERNEL void add_scaled_row(double *restrict values, double scale, const double *restrict terms, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += scale * terms[i];
}

/* From one component of the probes, which lie in blocks of `count`: its weighted mean, and each probe's scaled
 * deviation from that. */
KERNEL void summarise_probes(const double *restrict probes, const double *restrict weights,
                             const double *restrict scales, ptrdiff_t blocks, double *restrict means,
                             double *restrict deviations, ptrdiff_t count) {
    memset(means, 0, count * sizeof *means);
    for (ptrdiff_t k = 0; k < blocks; k++) {
        SIMD for (ptrdiff_t i = 0; i < count; i++) means[i] += weights[k] * probes[k * count + i];
    }
    for (ptrdiff_t k = 0; k < blocks; k++) {
        double *deviation = deviations + k * padded(count);
        SIMD for (ptrdiff_t i = 0; i < count; i++) deviation[i] = scales[k] * (probes[k * count + i] - means[i]);
    }
}

/* Add the inner product of two runs of `length` rows to the sums of one vector of particles. */
INLINE void add_inner(double *restrict sums, const double *a, const double *b, ptrdiff_t length, ptrdiff_t stride) {
    for (ptrdiff_t k = 0; k < length; k++, a += stride, b += stride) {
        SIMD for (int lane = 0; lane < LANES; lane++) sums[lane] += a[lane] * b[lane];
    }
}

/* Cholesky's factor of `deviations @ deviations.T`, with the noise variances added to its first `channels` pivots. */
KERNEL void factor_joint(const double *restrict deviations, ptrdiff_t size, ptrdiff_t blocks,
                         const double *restrict noise_sd, ptrdiff_t channels, double *restrict factor,
                         ptrdiff_t stride) {
    for (ptrdiff_t i = 0; i < size; i++) {
        double noise = i < channels ? noise_sd[i] * noise_sd[i] : 0;
        for (ptrdiff_t j = 0; j <= i; j++) {
            for (ptrdiff_t first = 0; first < stride; first += LANES) {
                const double *lines = deviations + first;
                double *line = factor + packed(i, 0) * stride + first, *other = factor + packed(j, 0) * stride + first;
                double covariance[LANES] = {0}, explained[LANES] = {0};
                add_inner(covariance, lines + i * blocks * stride, lines + j * blocks * stride, blocks, stride);
                add_inner(explained, line, other, j, stride);
                double *entry = line + j * stride, *pivot = other + j * stride;
                if (i == j) {
                    SIMD for (int lane = 0; lane < LANES; lane++) {
                        double left = covariance[lane] - explained[lane] + noise;
                        entry[lane] = sqrt(left > LEAST_PIVOT * covariance[lane] ? left : 0);
                    }
                } else {
                    SIMD for (int lane = 0; lane < LANES; lane++) {
                        double ratio = (covariance[lane] - explained[lane]) / pivot[lane];
                        entry[lane] = pivot[lane] > 0 ? ratio : 0;
                    }
                }
            }
        }
    }
}

/* Condition the joint means on one channel after another. */
KERNEL void condition_means(double *restrict means, const double *restrict factor, ptrdiff_t size,
                            const double *restrict measurement, ptrdiff_t channels, ptrdiff_t stride) {
    for (ptrdiff_t j = 0; j < channels; j++) {
        double *surprise = means + j * stride;
        const double *pivot = factor + packed(j, j) * stride;
        SIMD for (ptrdiff_t p = 0; p < stride; p++) {
            double ratio = (measurement[j] - surprise[p]) / pivot[p];
            surprise[p] = pivot[p] > 0 ? ratio : 0;
        }
        for (ptrdiff_t i = j + 1; i < size; i++) {
            const double *gain = factor + packed(i, j) * stride;
            SIMD for (ptrdiff_t p = 0; p < stride; p++) means[i * stride + p] += gain[p] * surprise[p];
        }
    }
}
