/* Log densities of a measurement, added to log weights. `constant` is the density's peak. */
#include "simd.h"

KERNEL void add_gaussian(const double *restrict expected, double measured, double precision, double constant,
                         double *restrict log_weights, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double error = (measured - expected[i]) * precision;
        log_weights[i] += constant - 0.5 * error * error;
    }
}

KERNEL void add_student(const double *restrict expected, double measured, double precision, double power,
                        double constant, double *restrict log_weights, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double error = (measured - expected[i]) * precision;
        log_weights[i] += constant - power * simd_log(1 + error * error);
    }
}
