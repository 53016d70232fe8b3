"""Multinomial, systematic, stratified and residual resampling, each in linear time."""

from libc.string cimport memset

from edge_pf._native._arguments cimport number_within
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport fill_uniform, next_uniform

from edge_pf.errors import InputError


cdef extern from "resampling.h" nogil:
    enum:
        STAMP

    void accumulate(const double* weights, double* cumulative, Py_ssize_t count)
    void systematic_starts(const double* cumulative, double uniform, int32_t* starts, Py_ssize_t count)
    void stratified_starts(const double* cumulative, const double* uniforms, int32_t* starts, Py_ssize_t count)
    void offspring_starts(const int32_t* offspring, int32_t* starts, Py_ssize_t count)
    void expand_starts(const int32_t* starts, int32_t* ancestors, Py_ssize_t count)
    void count_draws(const double*, const int32_t* guide, double*, Py_ssize_t draws, int32_t*, int32_t*, Py_ssize_t)
    Py_ssize_t split_expected(const double* weights, int32_t* offspring, double* remainders, Py_ssize_t count)


SCHEMES = ("multinomial", "systematic", "stratified", "residual")  # in the order of `Scheme`


cdef class Resampling(Resampler):
    """Unbiased resampling when the effective size falls below `below` times the count; 1 is every step, 0 never.

    With `places` the draws in [0, 1), the ancestors are `np.searchsorted(np.cumsum(weights), places, "right")`.
    """

    def __init__(self, scheme="systematic", below=0.5):
        if not isinstance(scheme, str) or scheme not in SCHEMES:
            raise InputError(f"scheme must be one of {', '.join(SCHEMES)}, not {scheme!r}")
        self.below = number_within(below, "below", 0, 1)
        self.scheme = SCHEMES.index(scheme)

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        self.cumulative = self.memory.doubles(count + 1)
        self.uniforms = self.memory.doubles(count + 1)
        self.guide = self.memory.indices(count + STAMP)
        self.offspring = self.memory.indices(count)
        self.starts = self.memory.indices(count + 1)
        self.ancestors = self.memory.indices(count + STAMP)
        return 0

    cdef int resample(self, Swarm swarm) except -1 nogil:
        self.draw(swarm)
        swarm.select(self.ancestors)
        return 0

    cdef void draw(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count, filled
        if self.scheme == MULTINOMIAL:
            memset(self.offspring, 0, count * sizeof(int32_t))
            self.add_multinomial(swarm, swarm.weights, count)
            self.place_offspring(count)
        elif self.scheme == RESIDUAL:
            filled = split_expected(swarm.weights, self.offspring, swarm.spare, count)
            if filled < count:
                self.add_multinomial(swarm, swarm.spare, count - filled)
            self.place_offspring(count)
        else:
            accumulate(swarm.weights, self.cumulative, count)
            if self.scheme == SYSTEMATIC:
                systematic_starts(self.cumulative, next_uniform(&swarm.random), self.starts, count)
            else:
                fill_uniform(&swarm.random, self.uniforms, count)
                stratified_starts(self.cumulative, self.uniforms, self.starts, count)
            expand_starts(self.starts, self.ancestors, count)

    cdef void add_multinomial(self, Swarm swarm, const double* weights, Py_ssize_t draws) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count
        accumulate(weights, self.cumulative, count)
        # The guide to the search is a systematic draw at the whole numbers.
        systematic_starts(self.cumulative, 0, self.starts, count)
        expand_starts(self.starts, self.guide, count)
        fill_uniform(&swarm.random, self.uniforms, draws)
        count_draws(self.cumulative, self.guide, self.uniforms, draws, self.ancestors, self.offspring, count)

    cdef void place_offspring(self, Py_ssize_t count) noexcept nogil:
        offspring_starts(self.offspring, self.starts, count)
        expand_starts(self.starts, self.ancestors, count)
