# Seeded random numbers. `Generator` in Python gives the same numbers for the same seed and the same calls.

from libc.stdint cimport uint64_t


cdef struct Random:
    uint64_t words[32]  # eight xoshiro256++ streams side by side; plain data, so it may be copied and saved


cdef void seed_random(Random* random, uint64_t seed) noexcept nogil
# Start `child` on a stream that depends only on the state of `parent`, which does not move.
cdef void fork_random(const Random* parent, Random* child) noexcept nogil

# Vectorised draws: use these for anything that is done once per particle.
cdef void fill_uniform(Random* random, double* out, Py_ssize_t count) noexcept nogil  # in [0, 1)
cdef void fill_normal(Random* random, double* out, Py_ssize_t count) noexcept nogil
cdef void add_normal(Random* random, double* values, double sd, Py_ssize_t count) noexcept nogil

# Single draws, for rare events.
cdef double next_uniform(Random* random) noexcept nogil  # in [0, 1)
cdef double next_student(Random* random, double degrees_of_freedom) noexcept nogil


cdef class Generator:
    cdef Random random
