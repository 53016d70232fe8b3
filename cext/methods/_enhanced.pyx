"""The resampling of the enhanced particle filter: Table I of Cheng, Qu, Qiao and Hao (2019).

Numbers in brackets are that paper's equations.
"""

from libc.math cimport exp, lround
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from edge_pf._native._arguments cimport number_within
from edge_pf._native._memory cimport row
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport fill_uniform
from edge_pf._native._resampling cimport Resampling
from edge_pf._native._swarm cimport Swarm


cdef extern from "enhanced.h" nogil:
    double weight_of_rank(const double* weights, Py_ssize_t rank, double* candidates, uint8_t* buckets, Py_ssize_t)
    Py_ssize_t split_by_weight(const double* weights, double threshold, int32_t* heavy, int32_t* light, Py_ssize_t)
    void pair_up(
        const double* weights, const double* uniforms, const int32_t* heavy, Py_ssize_t heavy_count,
        const int32_t* light, Py_ssize_t light_count, int32_t* partners, double* shares,
    )
    void pull_row(double* values, const int32_t* light, const int32_t* partners, const double*, double*, Py_ssize_t)
    void merge_copies(int32_t* offspring, const int32_t* light, const int32_t* partners, const double*, Py_ssize_t)
    double mean_gap(const double* levels, bint relative, int32_t* keys, int32_t* sorted, Py_ssize_t count)
    void fan_offsets(const int32_t* starts, const int32_t*, const double*, double, int32_t*, double*, Py_ssize_t)
    void fan_row(double* values, const double* offsets, bint relative, Py_ssize_t count)


cdef double SHARE_OF_BOUND = 0.9  # (17) is a strict bound: at it, the copies of two neighbours would meet


cdef class EnhancedResampling(Resampling):
    """Pull light particles toward heavy ones, weigh them again, resample multinomially, and fan the copies out.

    `fan_out` is the paper's λ; by default it is derived from (17) at each resampling. The fan-out is added to the level
    and its lags, which suits a log scale. With `relative` it multiplies them, as in the paper, and fails near zero.
    """

    cdef bint derived, relative
    cdef double fixed_fan_out
    cdef Py_ssize_t light_count
    cdef int32_t* light
    cdef int32_t* partners  # of the light particles, in their order
    cdef double* shares  # likewise
    cdef double* pattern
    cdef double* offsets

    def __init__(self, below=0.25, fan_out=None, relative=False):
        self.below = number_within(below, "below", 0, 1)
        self.derived = fan_out is None
        self.fixed_fan_out = 0 if fan_out is None else number_within(fan_out, "fan_out", 0, 1e100)
        self.relative = relative

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        cdef Py_ssize_t j
        Resampling.prepare(self, model, count)
        self.light = self.memory.indices(count)
        self.partners = self.memory.indices(count)
        self.shares = self.memory.doubles(count)
        self.pattern = self.memory.doubles(count + 1)
        self.offsets = self.memory.doubles(count)
        for j in range(1, (count - 1) // 2 + 1):
            self.pattern[2 * j] = exp(-(2.0 * j - 1) / count)  # (16)
            self.pattern[2 * j + 1] = -self.pattern[2 * j]
        return 0

    cdef int resample(self, Swarm swarm) except -1 nogil:
        self.pull_light_particles(swarm)
        swarm.weigh()  # (13, 14): moved and unmoved alike start from their prior weights, so they share one scale
        cdef double fan_out = self.derive_fan_out(swarm) if self.derived else self.fixed_fan_out
        self.draw(swarm)
        swarm.select(self.ancestors)
        self.fan_copies_out(swarm, fan_out)
        return 0

    cdef void draw(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count
        memset(self.offspring, 0, count * sizeof(int32_t))
        self.add_multinomial(swarm, swarm.weights, count)  # (18)
        merge_copies(self.offspring, self.light, self.partners, self.shares, self.light_count)
        self.place_offspring(count)

    cdef void pull_light_particles(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count, index
        cdef Py_ssize_t rank = min(max(lround(swarm.effective_size), 1), count)
        cdef double threshold = weight_of_rank(swarm.weights, rank, swarm.spare, <uint8_t*>self.guide, count)
        cdef int32_t* heavy = self.guide
        self.light_count = split_by_weight(swarm.weights, threshold, heavy, self.light, count)
        fill_uniform(&swarm.random, self.uniforms, count)
        pair_up(
            swarm.weights, self.uniforms, heavy, count - self.light_count, self.light, self.light_count,
            self.partners, self.shares,
        )
        # Every row moves: a level that left its lags behind would invent a slope.
        for index in range(swarm.cloud.rows):
            pull_row(row(&swarm.cloud, index), self.light, self.partners, self.shares, swarm.spare, self.light_count)

    cdef double derive_fan_out(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count
        cdef double gap = mean_gap(swarm.cloud.states, self.relative, self.starts, self.offspring, count)
        return SHARE_OF_BOUND * exp(1.0 / count) * gap / 2

    cdef void fan_copies_out(self, Swarm swarm, double fan_out) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count, index
        fan_offsets(self.starts, self.ancestors, self.pattern, fan_out, self.guide, self.offsets, count)
        for index in range(swarm.model.level_rows):
            fan_row(row(&swarm.cloud, index), self.offsets, self.relative, count)
