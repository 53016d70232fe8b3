/* The noiseless steps of the exponential, growth and linear models. */
#include "simd.h"

KERNEL void grow_exponentially(double *restrict levels, const double *restrict rates, double dt, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) levels[i] *= simd_exp(rates[i] * dt);
}

KERNEL void step_growth(double *x, double forcing, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) x[i] = x[i] * (0.5 + 25 / (1 + x[i] * x[i])) + forcing;
}

KERNEL void observe_growth(const double *restrict x, double *restrict expected, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) expected[i] = x[i] * x[i] * 0.05;
}

/* out = constant + factors @ rows */
KERNEL void combine_rows(const double *restrict rows, ptrdiff_t row_count, ptrdiff_t stride,
                         const double *restrict factors, double constant, double *restrict out, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) out[i] = constant;
    for (ptrdiff_t row = 0; row < row_count; row++) {
        SIMD for (ptrdiff_t i = 0; i < count; i++) out[i] += factors[row] * rows[row * stride + i];
    }
}
