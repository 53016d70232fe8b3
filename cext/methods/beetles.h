/* The drift of the particles toward the best state that the beetles found. */
#include "simd.h"

KERNEL void add_squared_distances(const double *restrict values, double best, double length,
                                  double *restrict distances, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double distance = (values[i] - best) / length;
        distances[i] += distance * distance;
    }
}

/* (12), in place: from squared distances to the share of the way that each particle goes. */
KERNEL void attract(double *distances, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) distances[i] = simd_exp(-distances[i]);
}

/* (13) */
KERNEL void drift_row(double *restrict values, double best, const double *restrict pulls, double spread,
                      const double *restrict uniforms, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        values[i] += pulls[i] * (best - values[i]) + spread * (uniforms[i] - 0.5);
    }
}
