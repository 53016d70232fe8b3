/* The Gaussian part of a step of the jump-trend model. */
#include "simd.h"

KERNEL void follow_trend(double *restrict levels, double *restrict slopes, double *restrict log_volatilities,
                         double dt, double slope_decay, double volatility_decay, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        levels[i] += slopes[i] * dt;
        slopes[i] *= slope_decay;
        log_volatilities[i] *= volatility_decay;
    }
}

/* Scale two rows of standard normals by each particle's volatility. */
KERNEL void scale_shocks(const double *restrict log_volatilities, double *restrict level_shocks, double level_sd,
                         double *restrict slope_shocks, double slope_sd, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double volatility = simd_exp(log_volatilities[i]);
        level_shocks[i] *= level_sd * volatility;
        slope_shocks[i] *= slope_sd * volatility;
    }
}

KERNEL void add_row(double *restrict values, const double *restrict shocks, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += shocks[i];
}
