/* Cloning and ranking for the immune selection. */
#include "simd.h"

/* (18): round(count * cos(pi/2 * (1 - weight))). The series for the sine is good to 1e-9, and better for the small
 * weights that a large count has. */
KERNEL void count_clones(const double *restrict weights, int32_t *restrict clones, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double x = M_PI_2 * weights[i], s = x * x, sine = 1;
        UNROLL for (int power = 13; power > 1; power -= 2) sine = 1 - sine * s * (1. / (power * (power - 1)));
        clones[i] = (int32_t)(count * x * sine + 0.5);
    }
}

/* Merge two rising runs of distinct keys that follow one another and are equally long, from both ends at once. */
INLINE void merge_runs(const uint64_t *restrict runs, ptrdiff_t length, uint64_t *restrict merged) {
    const uint64_t *left = runs, *right = runs + length, *left_end = right - 1, *right_end = left_end + length;
    for (ptrdiff_t i = 0; i < length; i++) {
        int from_left = *left < *right, from_right = *right_end > *left_end;
        merged[i] = from_left ? *left : *right;
        merged[2 * length - 1 - i] = from_right ? *right_end : *left_end;
        left += from_left, right += !from_left;
        right_end -= from_right, left_end -= !from_right;
    }
}

/* The same for a last run that is shorter, or empty. */
INLINE void merge_uneven(const uint64_t *restrict runs, ptrdiff_t length, ptrdiff_t total, uint64_t *restrict merged) {
    for (ptrdiff_t i = 0, left = 0, right = length; i < total; i++) {
        int from_left = right >= total || (left < length && runs[left] < runs[right]);
        merged[i] = runs[from_left ? left++ : right++];
    }
}

#define INDEX_BITS 22 /* enough for the pool of the largest cloud */

/* Order the indices from the largest log weight to the smallest, NaN last. Log weights that fall short of `ceiling`
 * by the same amount, to nine digits, keep their order. `keys` and `spare` are scratch. */
KERNEL void rank_falling(const double *restrict log_weights, double ceiling, int32_t *restrict order, uint64_t *keys,
                         uint64_t *spare, ptrdiff_t count) {
    /* Numbers that are not negative order as their bits do. */
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        keys[i] = double_bits(fabs(ceiling - log_weights[i])) >> INDEX_BITS << INDEX_BITS | i;
    }
    for (ptrdiff_t length = 1; length < count; length *= 2) {
        ptrdiff_t first = 0;
        for (; first + 2 * length <= count; first += 2 * length) merge_runs(keys + first, length, spare + first);
        merge_uneven(keys + first, length, count - first, spare + first);
        uint64_t *merged = spare;
        spare = keys, keys = merged;
    }
    SIMD for (ptrdiff_t i = 0; i < count; i++) order[i] = keys[i] & ((1 << INDEX_BITS) - 1);
}
