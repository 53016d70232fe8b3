/* The steps of Cheng's Table I. Its two sorts are by radix, so they take linear time whatever the order or the ties. */
#include "simd.h"

#define BUCKETS 256
#define KEY_BYTES 3 /* odd, so that the last pass ends in the other array */
#define LARGEST_KEY ((1 << 8 * KEY_BYTES) - 1)
#define STAMP 8
/* A light particle that keeps less than this share of its own state has become a copy of its partner. */
#define LEAST_SHARE 1e-9

/* (10, 11): the weight of this rank, where 1 is the largest. Weights order as their bits do, so each round counts the
 * candidates into buckets and keeps one bucket: eight rounds at most. */
KERNEL double weight_of_rank(const double *weights, ptrdiff_t rank, double *candidates, ptrdiff_t count) {
    for (const double *source = weights;; source = candidates) {
        Extremes range = find_extremes(source, count);
        uint64_t least = double_bits(range.least), most = double_bits(range.most);
        if (least == most) return range.most;
        int shift = 56 - __builtin_clzll(most - least);
        shift = shift > 0 ? shift : 0;

        int32_t sizes[BUCKETS] = {0};
        for (ptrdiff_t i = 0; i < count; i++) sizes[(most - double_bits(source[i])) >> shift]++;
        uint64_t bucket = 0;
        while (rank > sizes[bucket]) rank -= sizes[bucket++];

        ptrdiff_t kept = 0;
        for (ptrdiff_t i = 0; i < count; i++) {
            double weight = source[i];
            candidates[kept] = weight;
            kept += (most - double_bits(weight)) >> shift == bucket;
        }
        count = kept;
    }
}

/* (9): list the particles of at least this weight, and return how many they are. */
KERNEL ptrdiff_t list_heavy(const double *restrict weights, double threshold, int32_t *restrict heavy,
                            ptrdiff_t count) {
    ptrdiff_t found = 0;
    for (int32_t i = 0; i < count; i++) {
        heavy[found] = i;
        found += weights[i] >= threshold;
    }
    return found;
}

/* Give each light particle a heavy partner, and turn its uniform into the share of its own state that (12) keeps.
 * A heavy particle is its own partner. */
KERNEL void pair_up(const double *restrict weights, double threshold, const int32_t *restrict heavy,
                    ptrdiff_t heavy_count, int32_t *restrict partners, double *restrict shares, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) partners[i] = (int32_t)(shares[i] * heavy_count);
    for (ptrdiff_t i = 0; i < count; i++) {
        check_index(partners[i], heavy_count);
        partners[i] = heavy[partners[i]];
        shares[i] = weights[partners[i]];
    }
    SIMD for (int32_t i = 0; i < (int32_t)count; i++) {
        double share = weights[i] / (weights[i] + shares[i]);
        partners[i] = weights[i] < threshold ? partners[i] : i;
        shares[i] = share >= LEAST_SHARE ? share : 0;
    }
}

/* (12), in place: partners are heavy, and so never move. */
KERNEL void pull_row(double *values, const int32_t *restrict partners, const double *restrict shares,
                     ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        check_index(partners[i], count);
        double target = values[partners[i]], between = target + shares[i] * (values[i] - target);
        values[i] = shares[i] > 0 ? between : target;
    }
}

/* (15) counts equal states together, so a copy hands its offspring to its partner. */
KERNEL void merge_copies(int32_t *restrict offspring, const int32_t *restrict partners, const double *restrict shares,
                         int32_t *restrict copies, ptrdiff_t count) {
    ptrdiff_t found = 0;
    for (int32_t i = 0; i < count; i++) {
        copies[found] = i;
        found += double_bits(shares[i]) == 0;
    }
    for (ptrdiff_t k = 0; k < found; k++) {
        int32_t handed = offspring[copies[k]];
        offspring[copies[k]] = 0;
        offspring[partners[copies[k]]] += handed;
    }
}

/* Sort keys of KEY_BYTES bytes from `keys` into `sorted`, least significant byte first. */
INLINE void sort_keys(int32_t *keys, int32_t *sorted, ptrdiff_t count) {
    int32_t places[KEY_BYTES][BUCKETS] = {{0}}, filled[KEY_BYTES] = {0};
    for (ptrdiff_t i = 0; i < count; i++) {
        UNROLL for (int byte = 0; byte < KEY_BYTES; byte++) places[byte][keys[i] >> 8 * byte & 255]++;
    }
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        UNROLL for (int byte = 0; byte < KEY_BYTES; byte++) {
            int32_t size = places[byte][bucket];
            places[byte][bucket] = filled[byte];
            filled[byte] += size;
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
 * `pattern` is 0, 0, +h1, -h1, +h2, -h2 ... for a lambda of 1. Each particle writes STAMP offsets whether it needs them
 * or not, which spares a branch, so `pattern` and `offsets` have room for count + STAMP + 1. */
KERNEL void fan_offsets(const int32_t *restrict starts, const double *restrict pattern, double lambda,
                        double *restrict offsets, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        int32_t copies = starts[i + 1] - starts[i];
        double *to = offsets + starts[i];
        const double *from = pattern + (copies & 1);
        do {
            SIMD for (int k = 0; k < STAMP; k++) to[k] = lambda * from[k];
            to += STAMP, from += STAMP, copies -= STAMP;
        } while (copies > 0);
    }
}

KERNEL void fan_row(double *restrict values, const double *restrict offsets, int relative, ptrdiff_t count) {
    if (relative) {
        SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += offsets[i] * values[i];
    } else {
        SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += offsets[i];
    }
}
