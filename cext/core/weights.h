/* Sums and copies over a weighted cloud. */
#include "simd.h"

/* A weight below exp(this) times the largest is zero: its square would be subnormal, which is very slow. */
#define LEAST_LOG_WEIGHT -300.0

/* Turn NaN and +infinity into -infinity, and return the largest. */
KERNEL double clean_log_weights(double *log_weights, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) log_weights[i] = log_weights[i] < INFINITY ? log_weights[i] : -INFINITY;
    return find_extremes(log_weights, count).most;
}

/* Subtract `largest` from the log weights, and return the sum of their exponentials, which go to `weights`. */
KERNEL double exponentiate(double *restrict log_weights, double largest, double *restrict weights, ptrdiff_t count) {
    double total = 0;
    SIMD_REDUCE(+ : total) for (ptrdiff_t i = 0; i < count; i++) {
        double value = log_weights[i] - largest, weight = simd_exp(value);
        log_weights[i] = value;
        weights[i] = weight = value < LEAST_LOG_WEIGHT ? 0 : weight;
        total += weight;
    }
    return total;
}

/* Returns the sum of the squares of the scaled weights. */
KERNEL double scale_weights(double *weights, double factor, ptrdiff_t count) {
    double squares = 0;
    SIMD_REDUCE(+ : squares) for (ptrdiff_t i = 0; i < count; i++) {
        weights[i] *= factor;
        squares += weights[i] * weights[i];
    }
    return squares;
}

/* A particle that has overflowed has no weight, and must not turn the sum into NaN. */
KERNEL double weighted_sum(const double *weights, const double *values, ptrdiff_t count) {
    double total = 0;
    SIMD_REDUCE(+ : total) for (ptrdiff_t i = 0; i < count; i++) {
        double term = weights[i] * values[i];
        total += weights[i] > 0 ? term : 0;
    }
    return total;
}

KERNEL void fill_row(double *values, double value, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] = value;
}

KERNEL void gather_row(double *restrict values, const int32_t *restrict ancestors, double *restrict spare,
                       ptrdiff_t count) {
    memcpy(spare, values, count * sizeof(double));
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        check_index(ancestors[i], count);
        values[i] = spare[ancestors[i]];
    }
}
