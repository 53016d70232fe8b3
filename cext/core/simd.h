/* What a hot loop needs in order to vectorise: plain C that the compiler turns into NEON, SSE2, AVX2 or AVX-512.
 *
 * A KERNEL is a function with such loops. On x86-64 it is compiled once for each instruction set, and the loader picks
 * the best that the processor has. Its helpers must be INLINE, and may not call libm, which has no vector forms.
 */
#ifndef EDGE_PF_SIMD_H
#define EDGE_PF_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__) || defined(EDGE_PF_CHECKED) || defined(__AVX2__)
#define KERNEL static __attribute__((noinline, unused))
#elif __GNUC__ >= 12
#define KERNEL static __attribute__((target_clones("default", "arch=x86-64-v3", "arch=x86-64-v4"), unused))
#else
#define KERNEL static __attribute__((target_clones("default", "avx2"), unused))
#endif

#define INLINE static inline __attribute__((always_inline))
#define PRAGMA(text) _Pragma(#text)
#define SIMD PRAGMA(omp simd)
#define SIMD_REDUCE(...) PRAGMA(omp simd reduction(__VA_ARGS__))
#define SCAN(sum) PRAGMA(omp scan inclusive(sum))
#define UNROLL PRAGMA(GCC unroll 16)

#define LANES 16 /* floats in the widest vector */

INLINE ptrdiff_t padded(ptrdiff_t count) { return (count + LANES - 1) & -LANES; }

INLINE void check_index(ptrdiff_t index, ptrdiff_t count) {
#ifdef EDGE_PF_CHECKED
    if (index < 0 || index >= count) {
        fprintf(stderr, "edge-pf: index %td is outside 0 to %td\n", index, count - 1);
        abort();
    }
#endif
}

#define REINTERPRET(name, From, To)                                                                                    \
    INLINE To name(From value) {                                                                                       \
        To result;                                                                                                     \
        memcpy(&result, &value, sizeof result);                                                                        \
        return result;                                                                                                 \
    }
REINTERPRET(double_bits, double, uint64_t)
REINTERPRET(bits_double, uint64_t, double)
REINTERPRET(float_bits, float, uint32_t)
REINTERPRET(bits_float, uint32_t, float)

typedef struct {
    double least, most;
} Extremes;

/* The lesser and the greater, in the form that is one instruction on each architecture. A NaN in `a` gives `b`. */
#ifdef __aarch64__
INLINE float lesser_float(float a, float b) { return fminf(a, b); }
INLINE float greater_float(float a, float b) { return fmaxf(a, b); }
INLINE double lesser_double(double a, double b) { return fmin(a, b); }
INLINE double greater_double(double a, double b) { return fmax(a, b); }
#else
INLINE float lesser_float(float a, float b) { return a < b ? a : b; }
INLINE float greater_float(float a, float b) { return a > b ? a : b; }
INLINE double lesser_double(double a, double b) { return a < b ? a : b; }
INLINE double greater_double(double a, double b) { return a > b ? a : b; }
#endif

/* The least and the greatest value that is not NaN. Each lane keeps its own, so that none waits for another. */
INLINE Extremes find_extremes(const double *values, ptrdiff_t count) {
    double least[LANES], most[LANES];
    for (int lane = 0; lane < LANES; lane++) least[lane] = INFINITY, most[lane] = -INFINITY;
    for (; count >= LANES; count -= LANES, values += LANES) {
        SIMD for (int lane = 0; lane < LANES; lane++) {
            least[lane] = lesser_double(values[lane], least[lane]);
            most[lane] = greater_double(values[lane], most[lane]);
        }
    }
    Extremes range = {INFINITY, -INFINITY};
    for (int lane = 0; lane < LANES; lane++) {
        range = (Extremes){lesser_double(least[lane], range.least), greater_double(most[lane], range.most)};
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        range = (Extremes){lesser_double(values[i], range.least), greater_double(values[i], range.most)};
    }
    return range;
}

#define LN2_HIGH 0x1.62e42feep-1 /* ln 2 in two parts; the first times a whole exponent is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33

/* exp(x) to a relative 1e-14; zero below -708 and infinity above 709. */
INLINE double simd_exp(double x) {
    const double rounder = 0x1.8p52; /* adding it leaves the nearest whole number in the low bits */
    double rounded = x * M_LOG2E + rounder;
    double exponent = rounded - rounder;
    double r = x - exponent * LN2_HIGH - exponent * LN2_LOW;
    /* Taylor's series, with the even and the odd terms in two chains that run side by side. */
    double s = r * r;
    double even = 1 + s * (1. / 2 + s * (1. / 24 + s * (1. / 720 + s * (1. / 40320 + s * (1. / 3628800)))));
    double odd = 1 + s * (1. / 6 + s * (1. / 120 + s * (1. / 5040 + s * (1. / 362880 + s * (1. / 39916800)))));
    double result = (even + r * odd) * bits_double((double_bits(rounded) + 1023) << 52);
    result = x < -708 ? 0 : result;
    return x > 709 ? INFINITY : result;
}

/* log(x) to 1e-14, for x above 1e-307. Infinity and NaN give themselves. */
INLINE double simd_log(double x) {
    /* x = 2^exponent * m, with m between sqrt(1/2) and sqrt(2) */
    uint64_t biased = (double_bits(x) + double_bits(1.0) - double_bits(M_SQRT1_2)) >> 52;
    double m = bits_double(double_bits(x) - ((biased - 1023) << 52));
    double exponent = bits_double(biased | double_bits(0x1p52)) - (0x1p52 + 1023);
    /* log m = 2 atanh r */
    double r = (m - 1) / (m + 1), s = r * r, q = s * s;
    double even = 2 + q * (2. / 5 + q * (2. / 9 + q * (2. / 13 + q * (2. / 17))));
    double odd = 2. / 3 + q * (2. / 7 + q * (2. / 11 + q * (2. / 15)));
    double result = exponent * M_LN2 + r * (even + s * odd);
    return x < INFINITY ? result : x;
}

#endif
