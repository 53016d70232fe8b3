/* A first-order Sugeno ANFIS with four inputs, two sigmoid sets on each and 16 product rules, in single precision.
 *
 * The sum of all the rules' strengths is a product over the inputs, so each input is normalised alone, to the share p
 * of its second set. The output is then a polynomial of first degree in each p, and no product of small memberships
 * is ever formed that could underflow to 0 / 0.
 */
#include "simd.h"

#define INPUTS 4
#define RULES 16
#define MOST_LAGS 16
#define CHUNK 128
#define LARGEST_POWER 100

typedef struct {
    int order;
    float projection[MOST_LAGS][INPUTS], offset[INPUTS], low[INPUTS], high[INPUTS];
    float rates[INPUTS][2], biases[INPUTS][2]; /* a membership is 1 / (1 + 2^(rate * u + bias)) */
    int steep[INPUTS];                         /* whether that power can pass LARGEST_POWER between low and high */
    float terms[RULES][INPUTS + 1]; /* the linear factor of the product of the shares that the index's bits name */
} Anfis;

INLINE float clip(float x, float low, float high) { return lesser_float(greater_float(x, low), high); }

/* 2^x to a relative 2e-7, for x within 126 of zero. */
INLINE float power_of_two(float x) {
    const float rounder = 0x1.8p23f;
    float rounded = x + rounder, r = x - (rounded - rounder);
    /* fitted to the least greatest relative error between -1/2 and 1/2 */
    float tail = 0.055507337f + r * (0.0096715126f + r * 0.0013264733f);
    float series = 1 + r * (0.69314698f + r * (0.24022242f + r * tail));
    return bits_float(float_bits(series) + (float_bits(rounded) << 23));
}

INLINE float second_share(const Anfis *model, int input, float u, int steep) {
    float first = model->rates[input][0] * u + model->biases[input][0];
    float second = model->rates[input][1] * u + model->biases[input][1];
    if (steep) {
        /* Far outside both sets only the ratio of the two powers matters, so both may be scaled down together. */
        float excess = greater_float(lesser_float(first, second) - LARGEST_POWER / 2, 0);
        first = clip(first - excess, -LARGEST_POWER, LARGEST_POWER);
        second = clip(second - excess, -LARGEST_POWER, LARGEST_POWER);
    }
    float first_inverse = 1 + power_of_two(first);
    return first_inverse / (first_inverse + 1 + power_of_two(second));
}

/* The increments of up to CHUNK particles, whose count is a multiple of LANES. Short loops keep in registers. */
INLINE void infer(const Anfis *restrict model, const double *restrict lags, ptrdiff_t stride,
                  float *restrict increments, ptrdiff_t count) {
    _Alignas(64) float u[INPUTS][CHUNK], shares[INPUTS][CHUNK];
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        UNROLL for (int input = 0; input < INPUTS; input++) u[input][i] = (float)lags[i] * model->projection[0][input];
    }
    for (int lag = 1; lag < model->order; lag++) {
        SIMD for (ptrdiff_t i = 0; i < count; i++) {
            float value = (float)lags[lag * stride + i];
            UNROLL for (int input = 0; input < INPUTS; input++) u[input][i] += value * model->projection[lag][input];
        }
    }
    for (int input = 0; input < INPUTS; input++) {
        float offset = model->offset[input], low = model->low[input], high = model->high[input];
        SIMD for (ptrdiff_t i = 0; i < count; i++) u[input][i] = clip(u[input][i] + offset, low, high);
        if (model->steep[input]) {
            SIMD for (ptrdiff_t i = 0; i < count; i++) shares[input][i] = second_share(model, input, u[input][i], 1);
        } else {
            SIMD for (ptrdiff_t i = 0; i < count; i++) shares[input][i] = second_share(model, input, u[input][i], 0);
        }
    }
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
#define TERM(rule)                                                                                                     \
    (model->terms[rule][4] + model->terms[rule][0] * u[0][i] + model->terms[rule][1] * u[1][i] +                       \
     model->terms[rule][2] * u[2][i] + model->terms[rule][3] * u[3][i])
#define PAIR(rule) (TERM(rule) + shares[3][i] * TERM(rule + 1))
#define FOUR(rule) (PAIR(rule) + shares[2][i] * PAIR(rule + 2))
#define EIGHT(rule) (FOUR(rule) + shares[1][i] * FOUR(rule + 4))
        increments[i] = EIGHT(0) + shares[0][i] * EIGHT(8);
    }
}

KERNEL void anfis_increments(const Anfis *restrict model, const double *restrict lags, ptrdiff_t stride,
                             double *restrict out, ptrdiff_t count) {
    _Alignas(64) float increments[CHUNK];
    for (ptrdiff_t first = 0; first < count; first += CHUNK) {
        ptrdiff_t size = count - first < CHUNK ? count - first : CHUNK;
        infer(model, lags + first, stride, increments, size);
        SIMD for (ptrdiff_t i = 0; i < size; i++) out[first + i] = increments[i];
    }
}

/* Age every lag by one step, and add the increments to the newest. */
KERNEL void push_lags(double *restrict lags, ptrdiff_t order, ptrdiff_t stride, const double *restrict increments,
                      ptrdiff_t count) {
    for (ptrdiff_t lag = order - 1; lag > 0; lag--) {
        SIMD for (ptrdiff_t i = 0; i < count; i++) lags[lag * stride + i] = lags[(lag - 1) * stride + i];
    }
    SIMD for (ptrdiff_t i = 0; i < count; i++) lags[i] += increments[i];
}
