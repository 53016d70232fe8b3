/* From weights to ancestors in linear time, with no branch that depends on the data in the common case.
 *
 * `starts` has count + 1 rising entries from 0 to count: particle i fills the places from starts[i] to starts[i + 1].
 * Rounding can never give a place to a particle of no weight, nor leave a place empty.
 */
#include "simd.h"

#define STAMP 4 /* places that expand_starts writes at once */

/* Running sums, scaled so that the last is exactly `count`. That value is repeated at `cumulative[count]`. */
KERNEL void accumulate(const double *weights, double *cumulative, ptrdiff_t count) {
    double total = 0;
    for (ptrdiff_t i = 0; i < count; i++) cumulative[i] = total += weights[i];
    double end = count, scale = end / total;
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double scaled = cumulative[i] * scale;
        cumulative[i] = (cumulative[i] < total) & (scaled < end) ? scaled : end;
    }
    cumulative[count] = end;
}

/* Place k is drawn at k + uniform, so as many places lie below a sum as its whole part, and perhaps one more. */
KERNEL void systematic_starts(const double *restrict cumulative, double uniform, int32_t *restrict starts,
                              ptrdiff_t count) {
    starts[0] = 0;
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double whole = (int32_t)cumulative[i];
        starts[i + 1] = (int32_t)(uniform < cumulative[i] - whole ? whole + 1 : whole);
    }
}

/* The same with a uniform for each place; `uniforms` has room for count + 1. */
KERNEL void stratified_starts(const double *restrict cumulative, const double *restrict uniforms,
                              int32_t *restrict starts, ptrdiff_t count) {
    starts[0] = 0;
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        int32_t place = (int32_t)cumulative[i];
        check_index(place, count + 1);
        double whole = place;
        starts[i + 1] = (int32_t)(uniforms[place] < cumulative[i] - whole ? whole + 1 : whole);
    }
}

/* `starts` from each particle's number of offspring. */
KERNEL void offspring_starts(const int32_t *restrict offspring, int32_t *restrict starts, ptrdiff_t count) {
    int32_t filled = starts[0] = 0;
    SIMD_REDUCE(inscan, + : filled) for (ptrdiff_t i = 0; i < count; i++) {
        filled += offspring[i];
        SCAN(filled)
        starts[i + 1] = filled;
    }
}

/* Write each particle's index to its places. It writes STAMP places whether it needs them or not, which spares a
 * branch, and the next particle overwrites the rest. So `ancestors` has room for count + STAMP. */
KERNEL void expand_starts(const int32_t *restrict starts, int32_t *restrict ancestors, ptrdiff_t count) {
    for (int32_t i = 0; i < count; i++) {
        int32_t place = starts[i];
        do {
            check_index(place, count + 1);
            SIMD for (int k = 0; k < STAMP; k++) ancestors[place + (ptrdiff_t)k] = i;
            place += STAMP;
        } while (place < starts[i + 1]);
    }
}

/* Count the draws that fall on each particle, by Chen and Asau's search: guide[k] is the first particle whose sum
 * exceeds k, so a draw is rarely far beyond it. Short loops let the processor work on many draws at once.
 * `uniforms` is overwritten, and `firsts` has room for the draws. */
KERNEL void count_draws(const double *restrict cumulative, const int32_t *restrict guide, double *restrict uniforms,
                        ptrdiff_t draws, int32_t *restrict firsts, int32_t *restrict offspring, ptrdiff_t count) {
    SIMD for (ptrdiff_t draw = 0; draw < draws; draw++) {
        uniforms[draw] *= count;
        firsts[draw] = (int32_t)uniforms[draw];
        check_index(firsts[draw], count);
    }
    for (ptrdiff_t draw = 0; draw < draws; draw++) firsts[draw] = guide[firsts[draw]];
    for (ptrdiff_t draw = 0; draw < draws; draw++) {
        uint64_t target = double_bits(uniforms[draw]); /* numbers from zero up are in the order of their bits */
        ptrdiff_t i = firsts[draw];
        i += (double_bits(cumulative[i]) <= target) + (double_bits(cumulative[i + 1]) <= target);
        while (double_bits(cumulative[i]) <= target) i++;
        check_index(i, count);
        offspring[i]++;
    }
}

/* Give each particle the whole part of its expected offspring, and return how many places that fills. */
KERNEL ptrdiff_t split_expected(const double *restrict weights, int32_t *restrict offspring,
                                double *restrict remainders, ptrdiff_t count) {
    int32_t filled = 0;
    SIMD_REDUCE(+ : filled) for (ptrdiff_t i = 0; i < count; i++) {
        /* Equal weights owe everyone one place, even where count * (1 / count) rounds to just under 1. */
        double expected = weights[i] * count * (1 + 0x1p-40);
        offspring[i] = (int32_t)expected;
        remainders[i] = expected - offspring[i];
        filled += offspring[i];
    }
    return filled;
}
