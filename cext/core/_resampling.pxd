# The four unbiased resampling schemes. Subclass `Resampling` to do something before or after the draw.

from libc.stdint cimport int32_t

from edge_pf._native._swarm cimport Resampler, Swarm


cdef enum Scheme:
    MULTINOMIAL
    SYSTEMATIC
    STRATIFIED
    RESIDUAL


cdef class Resampling(Resampler):
    cdef Scheme scheme  # a subclass sets this and `below` in `__cinit__`
    cdef double* cumulative
    cdef double* uniforms
    cdef int32_t* guide
    cdef int32_t* offspring
    cdef int32_t* starts  # the offspring of particle i fill the places from starts[i] up to starts[i + 1]
    cdef int32_t* ancestors  # rising

    cdef void draw(self, Swarm swarm) noexcept nogil  # fill `starts` and `ancestors`
    # Add `draws` independent draws to `offspring`. The weights need not sum to 1.
    cdef void add_multinomial(self, Swarm swarm, const double* weights, Py_ssize_t draws) noexcept nogil
    cdef void place_offspring(self, Py_ssize_t count) noexcept nogil  # from `offspring` to `starts` and `ancestors`
