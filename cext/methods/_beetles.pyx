"""The modified beetle swarm antennae search of Cao and Du (2021), and the proposal that is built on it.

Numbers in brackets are that paper's equations.
"""

from libc.math cimport INFINITY, exp, pow, sqrt
from libc.string cimport memset

from edge_pf._native._arguments cimport finite_array, number_within, whole_number
from edge_pf._native._memory cimport MOST_COMPONENTS, array_to_rows, row, rows_to_array
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport Generator, fill_normal, fill_uniform
from edge_pf._native._swarm cimport Proposal, Swarm

import numpy as np

from edge_pf.errors import InputError


cdef extern from "beetles.h" nogil:
    void add_squared_distances(const double* values, double best, double length, double* distances, Py_ssize_t count)
    void attract(double* distances, Py_ssize_t count)
    void drift_row(double* values, double best, const double* pulls, double spread, const double* uniforms, Py_ssize_t)


cdef double LEAST_STEP = 1e-5  # of (11), as a share of the first
cdef double DISTURBANCE = 0.4  # delta of (13)


cdef class BeetleSearch:
    """Beetles set out from the best place so far, each with two antennae a step long in a direction of its own.

    `decay` and `power` are ξ and α of (11).
    """

    def __cinit__(self, beetles, iterations, dimension, scratch_rows=0, decay=10, power=2):
        cdef Py_ssize_t size = whole_number(dimension, "dimension", 1, MOST_COMPONENTS), index
        cdef double xi = number_within(decay, "decay", 0, 100), alpha = number_within(power, "power", 0.1, 100)
        cdef Py_ssize_t scratch = whole_number(scratch_rows, "scratch_rows", 0, 100_000)
        self.beetles = whole_number(beetles, "beetles", 1, 10_000)
        self.iterations = whole_number(iterations, "iterations", 1, 1_000_000)
        self.memory = Memory()
        self.steps = self.memory.doubles(self.iterations)
        for index in range(self.iterations):
            self.steps[index] = exp(-xi * pow(<double>index / self.iterations, alpha)) + LEAST_STEP
        self.lengths = self.memory.doubles(size)
        self.low = self.memory.copy_of(np.full(size, -np.inf))
        self.high = self.memory.copy_of(np.full(size, np.inf))
        self.best = self.memory.doubles(size)
        self.antennae = self.memory.cloud(2 * self.beetles, size, scratch)
        self.merits = self.memory.doubles(2 * self.beetles)
        self.directions = self.memory.doubles(size * self.beetles)

    cdef void reach(self, Random* random, Py_ssize_t iteration) noexcept nogil:
        """Place the antennae (7). A beetle steps to its better antenna (9), whose merit is then known."""
        cdef Py_ssize_t size = self.antennae.rows, beetle, component
        cdef const double* direction
        cdef double squares, step, offset
        cdef double* tips
        fill_normal(random, self.directions, size * self.beetles)
        for beetle in range(self.beetles):
            direction, squares = self.directions + beetle * size, 0
            for component in range(size):
                squares += direction[component] * direction[component]
            step = self.steps[iteration] / sqrt(squares)
            for component in range(size):
                tips, offset = row(&self.antennae, component), step * self.lengths[component] * direction[component]
                tips[beetle] = within(self.best[component] + offset, self.low[component], self.high[component])
                tips[self.beetles + beetle] = within(
                    self.best[component] - offset, self.low[component], self.high[component]
                )
        memset(self.merits, 0, self.antennae.count * sizeof(double))

    cdef void keep_best(self) noexcept nogil:
        self.merit = copy_best(&self.antennae, self.antennae.rows, self.merits, self.merit, self.best)


cdef inline double within(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef double copy_best(Cloud* cloud, Py_ssize_t size, const double* merits, double to_beat, double* best) noexcept nogil:
    """Copy the state of the greatest merit to `best`, if that beats `to_beat`, and return the merit to beat now."""
    cdef Py_ssize_t winner = -1, index
    for index in range(cloud.count):
        if merits[index] > to_beat:
            winner, to_beat = index, merits[index]
    if winner >= 0:
        for index in range(size):
            best[index] = row(cloud, index)[winner]
    return to_beat


def search_box(cost, low, high, seed, beetles, iterations, decay, power):
    """The place of the least `cost` between the bounds, and that cost. The first step is half the box."""
    lows = finite_array(low, "low", (None,))
    cdef Py_ssize_t size = whole_number(len(lows), "the length of low", 1, MOST_COMPONENTS), iteration
    highs = finite_array(high, "high", (size,))
    if (lows > highs).any():
        raise InputError("low must not be above high in any component")
    cdef Generator generator = Generator(seed)
    cdef BeetleSearch search = BeetleSearch(beetles, iterations, size, decay=decay, power=power)
    cdef Cloud* tips = &search.antennae
    array_to_rows(lows, "low", search.low, size, 1, size)
    array_to_rows(highs, "high", search.high, size, 1, size)
    array_to_rows(highs / 2 - lows / 2, "lengths", search.lengths, size, 1, size)
    array_to_rows(lows + (highs - lows) * generator.uniform(size), "the start", search.best, size, 1, size)
    search.merit = -INFINITY
    for iteration in range(search.iterations):
        search.reach(&generator.random, iteration)
        costs = cost(rows_to_array(tips.states, tips.count, size, tips.stride))
        array_to_rows(costs, "what cost returns", search.merits, tips.count, 1, tips.stride)
        negate(search.merits, tips.count)
        search.keep_best()
    if search.merit == -INFINITY:
        raise InputError("cost was NaN or infinite wherever the search looked")
    return search.memory.view(search.best, size).copy(), -search.merit


cdef void negate(double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = -values[i]


cdef class BeetleProposal(Proposal):
    """Follow the model, search from the best particle for the state that best fits the measurement (14), and let the
    particles drift toward that (12, 13).

    Each component counts in units of its process noise. One that has none is left as it is.
    """

    cdef Py_ssize_t beetles, iterations
    cdef BeetleSearch search
    cdef double* pulls  # for each particle: its merit, then its squared distance, then beta of (12)

    def __cinit__(self, beetles=4, iterations=10):
        self.beetles = whole_number(beetles, "beetles", 1, 10_000)
        self.iterations = whole_number(iterations, "iterations", 1, 1_000_000)

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        self.search = BeetleSearch(self.beetles, self.iterations, model.dimension, model.scratch_rows)
        self.pulls = self.memory.doubles(count)
        return 0

    cdef int propose(self, Swarm swarm) except -1 nogil:
        cdef Py_ssize_t size = swarm.model.dimension, component, iteration
        Proposal.propose(self, swarm)
        memset(self.pulls, 0, swarm.cloud.count * sizeof(double))
        swarm.score(&swarm.cloud, self.pulls)
        self.search.merit = copy_best(&swarm.cloud, size, self.pulls, -INFINITY, self.search.best)
        if self.search.merit == -INFINITY:  # no particle can explain the measurement, and the filter will ignore it
            return 0
        for component in range(size):
            self.search.lengths[component] = swarm.model.process_sd(component, swarm.inputs)
        for iteration in range(self.iterations):
            self.search.reach(&swarm.random, iteration)
            swarm.score(&self.search.antennae, self.search.merits)
            self.search.keep_best()
        self.drift(swarm, self.search.best, self.search.lengths)
        return 0

    cdef void drift(self, Swarm swarm, const double* best, const double* lengths) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count, axis
        cdef double spread
        memset(self.pulls, 0, count * sizeof(double))
        for axis in range(swarm.model.dimension):
            if lengths[axis] != 0:
                add_squared_distances(row(&swarm.cloud, axis), best[axis], lengths[axis], self.pulls, count)
        attract(self.pulls, count)
        for axis in range(swarm.model.dimension):
            if lengths[axis] != 0:
                fill_uniform(&swarm.random, swarm.spare, count)
                spread = DISTURBANCE * lengths[axis]
                drift_row(row(&swarm.cloud, axis), best[axis], self.pulls, spread, swarm.spare, count)
