/* The steps of Cheng's Table I. Its two sorts are by radix, so they take linear time whatever the order or the ties. */
#include "simd.h"

#define BUCKETS 256
/* A light particle that keeps less than this share of its own state has become a copy of its partner. */
#define LEAST_SHARE 1e-9

/* (10, 11): the weight of this rank, where 1 is the largest. Weights order as their bits do, so each round counts the
 * candidates into buckets and keeps one bucket: eight rounds at most. */
KERNEL double weight_of_rank(const double *weights, ptrdiff_t rank, double *candidates, ptrdiff_t count) {
    for (const double *source = weights;; source = candidates) {
        uint64_t least = UINT64_MAX, most = 0;
        for (ptrdiff_t i = 0; i < count; i++) {
            uint64_t bits = double_bits(source[i]);
            least = bits < least ? bits : least;
            most = bits > most ? bits : most;
        }
        if (least == most) return bits_double(most);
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
    SIMD for (int32_t i = 0; i < (int32_t)count; i++) {
        int32_t choice = (int32_t)(shares[i] * heavy_count);
        check_index(choice, heavy_count);
        int32_t partner = heavy[choice];
        double share = weights[i] / (weights[i] + weights[partner]);
        partners[i] = weights[i] < threshold ? partner : i;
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

/* (15) counts equal states together, so a copy hands its weight to its partner. */
KERNEL void merge_copies(double *restrict weights, const int32_t *restrict partners, const double *restrict shares,
                         ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        if (shares[i] == 0) {
            double weight = weights[i];
            weights[i] = 0;
            weights[partners[i]] += weight;
        }
    }
}

/* Sort `keys`, least significant byte first. */
INLINE void sort_keys(uint32_t *keys, uint32_t *spare, ptrdiff_t count) {
    int32_t places[4][BUCKETS] = {{0}};
    for (ptrdiff_t i = 0; i < count; i++) {
        UNROLL for (int byte = 0; byte < 4; byte++) places[byte][keys[i] >> 8 * byte & 255]++;
    }
    int32_t filled[4] = {0};
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        UNROLL for (int byte = 0; byte < 4; byte++) {
            int32_t size = places[byte][bucket];
            places[byte][bucket] = filled[byte];
            filled[byte] += size;
        }
    }
    UNROLL for (int byte = 0; byte < 4; byte++) {
        const uint32_t *from = byte % 2 ? spare : keys;
        uint32_t *to = byte % 2 ? keys : spare;
        for (ptrdiff_t i = 0; i < count; i++) {
            uint32_t key = from[i];
            to[places[byte][key >> 8 * byte & 255]++] = key;
        }
    }
}

/* The mean in (17): the distance from a level to its nearest neighbour, over the level itself if `relative`.
 * Levels are rounded to 2^-30 of their range. Zero if they are all equal, or not all finite. */
KERNEL double mean_gap(const double *restrict levels, int relative, int32_t *restrict keys, int32_t *restrict gaps,
                       ptrdiff_t count) {
    double least = INFINITY, most = -INFINITY, poison = 0;
    PRAGMA(omp simd reduction(min : least) reduction(max : most) reduction(+ : poison))
    for (ptrdiff_t i = 0; i < count; i++) {
        least = levels[i] < least ? levels[i] : least;
        most = levels[i] > most ? levels[i] : most;
        poison += levels[i] - levels[i];
    }
    double unit = (most - least + poison) * 0x1p-30, per_unit = 1 / unit;
    if (!(unit < INFINITY && per_unit < INFINITY)) return 0;
    SIMD for (ptrdiff_t i = 0; i < count; i++) keys[i] = (int32_t)((levels[i] - least) * per_unit + 0.5);
    sort_keys((uint32_t *)keys, (uint32_t *)gaps, count);

    gaps[0] = gaps[count] = INT32_MAX;
    SIMD for (ptrdiff_t i = 1; i < count; i++) gaps[i] = keys[i] - keys[i - 1];
    double total = 0;
    SIMD_REDUCE(+ : total) for (ptrdiff_t i = 0; i < count; i++) {
        double gap = gaps[i] < gaps[i + 1] ? gaps[i] : gaps[i + 1];
        total += relative ? gap / fabs(least + keys[i] * unit) : gap;
    }
    return total < INFINITY ? total * unit / count : 0;
}

/* (15, 16): one of an odd number of copies stays, or two of an even number, and the rest move in opposite pairs.
 * `pattern` is 0, then +h1, -h1, +h2, -h2 ... for a lambda of 1. */
KERNEL void fan_offsets(const int32_t *restrict ancestors, const int32_t *restrict starts,
                        const double *restrict pattern, double *restrict offsets, ptrdiff_t count) {
    SIMD for (int32_t place = 0; place < (int32_t)count; place++) {
        int32_t first = starts[ancestors[place]], copies = starts[ancestors[place] + 1] - first;
        int32_t turn = place - first - 1 + (copies & 1);
        check_index(turn + 1, count + 1);
        offsets[place] = pattern[turn > 0 ? turn : 0];
    }
}

KERNEL void fan_row(double *restrict values, const double *restrict offsets, double lambda, int relative,
                    ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) values[i] += lambda * offsets[i] * (relative ? values[i] : 1);
}
