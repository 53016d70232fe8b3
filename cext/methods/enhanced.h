/* The steps of Cheng's Table I. Its two sorts are by radix, so they take linear time whatever the order or the ties. */
#include "simd.h"

#define BUCKETS 256
#define KEY_BYTES 3 /* odd, so that the last pass ends in the other array */
#define LARGEST_KEY ((1 << 8 * KEY_BYTES) - 1)
/* A light particle that keeps less than this share of its own state has become a copy of its partner. */
#define LEAST_SHARE 1e-9

/* (10, 11): the weight of this rank, where 1 is the largest. Weights order as their bits do, so each round counts the
 * candidates into buckets and keeps one bucket: eight rounds at most. Both work arrays have room for count. */
KERNEL double weight_of_rank(const double *weights, ptrdiff_t rank, double *candidates, uint8_t *restrict buckets,
                             ptrdiff_t count) {
    for (const double *source = weights;; source = candidates) {
        Extremes range = find_extremes(source, count);
        uint64_t least = double_bits(range.least), most = double_bits(range.most);
        if (least == most) return range.most;
        int shift = 56 - __builtin_clzll(most - least);
        shift = shift > 0 ? shift : 0;

        SIMD for (ptrdiff_t i = 0; i < count; i++) buckets[i] = (most - double_bits(source[i])) >> shift;
        int32_t sizes[BUCKETS] = {0};
        for (ptrdiff_t i = 0; i < count; i++) sizes[buckets[i]]++;
        int bucket = 0;
        while (rank > sizes[bucket]) rank -= sizes[bucket++];

        const uint8_t *next = buckets;
        for (ptrdiff_t kept = 0; kept < sizes[bucket]; kept++, next++) {
            next = memchr(next, bucket, buckets + count - next);
            candidates[kept] = source[next - buckets];
        }
        count = sizes[bucket];
    }
}

/* (9): list the heavy particles, which have at least this weight, and the light ones. Returns how many are light. */
KERNEL ptrdiff_t split_by_weight(const double *restrict weights, double threshold, int32_t *restrict heavy,
                                 int32_t *restrict light, ptrdiff_t count) {
    ptrdiff_t found = 0;
    for (int32_t i = 0; i < count; i++) {
        heavy[i - found] = light[found] = i;
        found += double_bits(weights[i]) < double_bits(threshold);
    }
    return found;
}

/* Give each light particle a heavy partner, and the share of its own state that (12) keeps. `uniforms` has an entry
 * for every particle; `partners` and `shares` get one for each light particle. */
KERNEL void pair_up(const double *restrict weights, const double *restrict uniforms, const int32_t *restrict heavy,
                    ptrdiff_t heavy_count, const int32_t *restrict light, ptrdiff_t light_count,
                    int32_t *restrict partners, double *restrict shares) {
    SIMD for (ptrdiff_t k = 0; k < light_count; k++) {
        int32_t chosen = (int32_t)(uniforms[light[k]] * heavy_count);
        check_index(chosen, heavy_count);
        partners[k] = heavy[chosen];
    }
    SIMD for (ptrdiff_t k = 0; k < light_count; k++) {
        double own = weights[light[k]], share = own / (own + weights[partners[k]]);
        shares[k] = share >= LEAST_SHARE ? share : 0;
    }
}

/* (12): move each light particle toward its partner. `moved` has room for the light particles. */
KERNEL void pull_row(double *restrict values, const int32_t *restrict light, const int32_t *restrict partners,
                     const double *restrict shares, double *restrict moved, ptrdiff_t light_count) {
    SIMD for (ptrdiff_t k = 0; k < light_count; k++) {
        double target = values[partners[k]], between = target + shares[k] * (values[light[k]] - target);
        moved[k] = shares[k] > 0 ? between : target;
    }
    for (ptrdiff_t k = 0; k < light_count; k++) values[light[k]] = moved[k];
}

/* (15) counts equal states together, so a light particle that has become a copy hands its offspring to its partner. */
KERNEL void merge_copies(int32_t *restrict offspring, const int32_t *restrict light, const int32_t *restrict partners,
                         const double *restrict shares, ptrdiff_t light_count) {
    for (ptrdiff_t k = 0; k < light_count; k++) {
        if (shares[k] > 0) continue;
        offspring[partners[k]] += offspring[light[k]];
        offspring[light[k]] = 0;
    }
}

/* Sort keys of KEY_BYTES bytes from `keys` into `sorted`, least significant byte first. */
INLINE void sort_keys(int32_t *keys, int32_t *sorted, ptrdiff_t count) {
    int32_t places[KEY_BYTES][BUCKETS], sizes[KEY_BYTES][BUCKETS] = {{0}};
    for (ptrdiff_t i = 0; i < count; i++) {
        UNROLL for (int byte = 0; byte < KEY_BYTES; byte++) sizes[byte][keys[i] >> 8 * byte & 255]++;
    }
    for (int byte = 0; byte < KEY_BYTES; byte++) {
        int32_t filled = 0;
        SIMD_REDUCE(inscan, + : filled) for (int bucket = 0; bucket < BUCKETS; bucket++) {
            filled += sizes[byte][bucket];
            SCAN(filled)
            places[byte][bucket] = filled - sizes[byte][bucket];
        }
    }
    UNROLL for (int byte = 0; byte < KEY_BYTES; byte++) {
        const int32_t *from = byte % 2 ? sorted : keys;
        int32_t *to = byte % 2 ? keys : sorted;
        for (ptrdiff_t i = 0; i < count; i++) {
            int32_t key = from[i];
            to[places[byte][key >> 8 * byte & 255]++] = key;
        }
    }
}

INLINE int32_t nearer(const int32_t *gaps, ptrdiff_t i) { return gaps[i] < gaps[i + 1] ? gaps[i] : gaps[i + 1]; }

/* The mean in (17): the distance from a level to its nearest neighbour, over the level itself if `relative`.
 * Levels are rounded to 2^-24 of their range. Zero if that range is zero or not finite.
 * `keys` has room for count + 1. */
KERNEL double mean_gap(const double *restrict levels, int relative, int32_t *restrict keys, int32_t *restrict sorted,
                       ptrdiff_t count) {
    Extremes range = find_extremes(levels, count);
    double least = range.least, unit = (range.most - least) / LARGEST_KEY, per_unit = 1 / unit;
    if (!(unit > 0 && unit < INFINITY && per_unit < INFINITY)) return 0;
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double key = (levels[i] - least) * per_unit + 0.5;
        keys[i] = (int32_t)(key > 0 ? key : 0); /* a NaN has no integer */
    }
    sort_keys(keys, sorted, count);

    int32_t *gaps = keys;
    gaps[0] = gaps[count] = INT32_MAX;
    SIMD for (ptrdiff_t i = 1; i < count; i++) gaps[i] = sorted[i] - sorted[i - 1];
    double total = 0;
    if (relative) {
        for (ptrdiff_t i = 0; i < count; i++) total += nearer(gaps, i) / fabs(least + sorted[i] * unit);
    } else {
        int32_t sum = 0; /* no gap counts more than twice, so this is at most twice the largest key */
        for (ptrdiff_t i = 0; i < count; i++) sum += nearer(gaps, i);
        total = sum;
    }
    return total < INFINITY ? total * unit / count : 0;
}

/* (15, 16): one of an odd number of copies stays, or two of an even number, and the rest move in opposite pairs.
 * `pattern` is 0, 0, +h1, -h1, +h2, -h2 ... for a lambda of 1. `shifts` has room for count. */
KERNEL void fan_offsets(const int32_t *restrict starts, const int32_t *restrict ancestors,
                        const double *restrict pattern, double lambda, int32_t *restrict shifts,
                        double *restrict offsets, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) shifts[i] = ((starts[i + 1] - starts[i]) & 1) - starts[i];
    SIMD for (int32_t place = 0; place < (int32_t)count; place++) {
        int32_t copy = place + shifts[ancestors[place]];
        check_index(copy, count + 1);
        offsets[place] = lambda * pattern[copy];
    }
}

KERNEL void fan_row(double *restrict values, const double *restrict offsets, int relative, ptrdiff_t count) {
    if (relative) {
        SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += offsets[i] * values[i];
    } else {
        SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += offsets[i];
    }
}
