/* First passages of a threshold. */
#include "simd.h"

/* Note `step` for each particle that has now reached the threshold for the first time, and count those yet to. */
KERNEL int64_t note_passages(const double *restrict levels, double threshold, double step, double *restrict passages,
                             ptrdiff_t count) {
    int64_t waiting = 0;
    SIMD_REDUCE(+ : waiting) for (ptrdiff_t i = 0; i < count; i++) {
        double passage = (levels[i] >= threshold) & (passages[i] > step) ? step : passages[i];
        passages[i] = passage;
        waiting += passage > step;
    }
    return waiting;
}

KERNEL double mass_within(const double *passages, const double *weights, double steps, ptrdiff_t count) {
    double mass = 0;
    SIMD_REDUCE(+ : mass) for (ptrdiff_t i = 0; i < count; i++) {
        double weight = weights[i];
        mass += passages[i] <= steps ? weight : 0;
    }
    return mass;
}
