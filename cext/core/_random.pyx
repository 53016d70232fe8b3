"""Seeded random numbers for the filters, whose whole state is 256 bytes."""

from libc.math cimport M_PI, cos, expm1, log, sqrt

from edge_pf._native._arguments cimport whole_number
from edge_pf._native._memory cimport MOST_PARTICLES

from numbers import Integral

import numpy as np

from edge_pf.errors import InputError


cdef extern from "random.h" nogil:
    uint64_t next_word(uint64_t* state, int stream)
    double word_to_uniform(uint64_t word)
    void draw_uniforms(uint64_t* state, double* out, Py_ssize_t count)
    void draw_normals(uint64_t* state, double* out, Py_ssize_t count)
    void add_normals(uint64_t* state, double* values, double sd, Py_ssize_t count)


cdef inline uint64_t scramble(uint64_t word) noexcept nogil:
    """The output function of SplitMix64."""
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef void seed_random(Random* random, uint64_t seed) noexcept nogil:
    cdef int i
    for i in range(32):
        seed += 0x9E3779B97F4A7C15ULL
        random.words[i] = scramble(seed)


cdef void fork_random(const Random* parent, Random* child) noexcept nogil:
    cdef uint64_t seed = 0
    cdef int i
    for i in range(32):
        seed = scramble(seed ^ parent.words[i])
    seed_random(child, seed)


cdef void fill_uniform(Random* random, double* out, Py_ssize_t count) noexcept nogil:
    draw_uniforms(random.words, out, count)


cdef void fill_normal(Random* random, double* out, Py_ssize_t count) noexcept nogil:
    draw_normals(random.words, out, count)


cdef void add_normal(Random* random, double* values, double sd, Py_ssize_t count) noexcept nogil:
    add_normals(random.words, values, sd, count)


cdef double next_uniform(Random* random) noexcept nogil:
    return word_to_uniform(next_word(random.words, 0))


cdef double next_student(Random* random, double degrees_of_freedom) noexcept nogil:
    # Bailey's polar form of Student's t, which becomes Box and Muller's as the degrees of freedom grow.
    cdef double radius = sqrt(degrees_of_freedom * expm1(-2 * log(1 - next_uniform(random)) / degrees_of_freedom))
    return radius * cos(2 * M_PI * next_uniform(random))


cdef class Generator:
    """The numbers that a filter with this seed draws, if asked for in the same order and amounts."""

    def __cinit__(self, seed=0):
        if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**64:
            raise InputError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}")
        seed_random(&self.random, int(seed))

    def uniform(self, count=None):
        """An array of `count` numbers in [0, 1), or one number drawn singly."""
        if count is None:
            return next_uniform(&self.random)
        cdef double[::1] out = np.empty(whole_number(count, "count", 1, MOST_PARTICLES))
        fill_uniform(&self.random, &out[0], out.shape[0])
        return out.base

    def normal(self, count):
        cdef double[::1] out = np.empty(whole_number(count, "count", 1, MOST_PARTICLES))
        fill_normal(&self.random, &out[0], out.shape[0])
        return out.base

    def fork(self):
        """The generator that a forecast would use now. This one does not move."""
        cdef Generator child = Generator()
        fork_random(&self.random, &child.random)
        return child
