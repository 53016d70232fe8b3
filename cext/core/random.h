/* Random numbers in bulk: eight streams of Blackman and Vigna's xoshiro256++ in step, and Box and Muller's transform.
 *
 * `state` holds word w of stream s at [w * STREAMS + s]. Draws come in whole blocks and what is left over is dropped,
 * so the state is all there is to save, and the bits drawn are the same on every instruction set.
 */
#include "simd.h"

#define STREAMS 8
#define NORMAL_BLOCK (2 * LANES)
#define CHUNK 256 /* draws at a time: small enough for the stack and the first-level cache */

INLINE uint64_t rotate_left(uint64_t word, int places) { return word << places | word >> (64 - places); }

INLINE uint64_t next_word(uint64_t *state, int stream) {
    uint64_t *a = state + stream, *b = a + STREAMS, *c = b + STREAMS, *d = c + STREAMS;
    uint64_t result = rotate_left(*a + *d, 23) + *a, shifted = *b << 17;
    *c ^= *a;
    *d ^= *b;
    *b ^= *c;
    *a ^= *d;
    *c ^= shifted;
    *d = rotate_left(*d, 45);
    return result;
}

INLINE void fill_words(uint64_t *restrict state, uint64_t *restrict words, ptrdiff_t count) {
    for (ptrdiff_t first = 0; first < count; first += STREAMS) {
        SIMD for (int stream = 0; stream < STREAMS; stream++) words[first + stream] = next_word(state, stream);
    }
}

INLINE double word_to_uniform(uint64_t word) { return bits_double(word >> 12 | double_bits(1.0)) - 1; }

KERNEL void draw_uniforms(uint64_t *restrict state, double *restrict out, ptrdiff_t count) {
    _Alignas(64) uint64_t words[CHUNK];
    for (; count > 0; count -= CHUNK, out += CHUNK) {
        ptrdiff_t size = count < CHUNK ? count : CHUNK;
        fill_words(state, words, size);
        SIMD for (ptrdiff_t i = 0; i < size; i++) out[i] = word_to_uniform(words[i]);
    }
}

/* sqrt(-2 log u) for a uniform u of 31 bits, which reaches 6.6 standard deviations. */
INLINE float normal_radius(uint32_t bits) {
    float u = (float)(int32_t)(bits >> 1) * 0x1p-31f + 0x1p-32f;
    int32_t exponent = (int32_t)(float_bits(u) - float_bits((float)M_SQRT1_2)) >> 23;
    float m = bits_float(float_bits(u) - ((uint32_t)exponent << 23));
    float r = (m - 1) / (m + 1), s = r * r;
    return sqrtf((float)exponent * (float)(-2 * M_LN2) - r * (4 + s * (4.f / 3 + s * (4.f / 5 + s * (4.f / 7)))));
}

/* Up to CHUNK standard normals in single precision, rounded up to whole blocks. */
INLINE void fill_normals(uint64_t *restrict state, float *restrict normals, ptrdiff_t count) {
    _Alignas(64) union {
        uint64_t words[CHUNK / 2];
        uint32_t halves[CHUNK];
    } bits;
    ptrdiff_t pairs = (count + NORMAL_BLOCK - 1) / NORMAL_BLOCK * LANES;
    fill_words(state, bits.words, pairs);
    SIMD for (ptrdiff_t i = 0; i < pairs; i++) {
        float radius = normal_radius(bits.halves[i]);
        /* An angle within a quarter turn either way, where short series do; a spare bit picks the half circle. */
        uint32_t turn = bits.halves[pairs + i];
        float a = (float)(int32_t)turn * (float)(M_PI * 0x1p-32), s = a * a;
        float sine = a * (1 + s * (-1.f / 6 + s * (1.f / 120 + s * (-1.f / 5040 + s * (1.f / 362880)))));
        float cosine = 1 + s * (-1.f / 2 + s * (1.f / 24 + s * (-1.f / 720 + s * (1.f / 40320 - s * (1.f / 3628800)))));
        normals[i] = radius * sine;
        normals[pairs + i] = bits_float(float_bits(radius * cosine) ^ turn << 31);
    }
}

KERNEL void draw_normals(uint64_t *restrict state, double *restrict out, ptrdiff_t count) {
    _Alignas(64) float normals[CHUNK];
    for (; count > 0; count -= CHUNK, out += CHUNK) {
        ptrdiff_t size = count < CHUNK ? count : CHUNK;
        fill_normals(state, normals, size);
        SIMD for (ptrdiff_t i = 0; i < size; i++) out[i] = normals[i];
    }
}

KERNEL void add_normals(uint64_t *restrict state, double *restrict values, double sd, ptrdiff_t count) {
    _Alignas(64) float normals[CHUNK];
    for (; count > 0; count -= CHUNK, values += CHUNK) {
        ptrdiff_t size = count < CHUNK ? count : CHUNK;
        fill_normals(state, normals, size);
        SIMD for (ptrdiff_t i = 0; i < size; i++) values[i] += sd * normals[i];
    }
}
