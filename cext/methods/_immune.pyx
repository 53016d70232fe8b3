"""The artificial immune selection of Zhang, Jiang, Li and Zheng (2015): steps 4 to 8 of their procedure.

Numbers in brackets are that paper's equations. Its lengths assume a state of unit scale; here each component counts
in units of its process noise.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from edge_pf._native._arguments cimport number_within, whole_number
from edge_pf._native._memory cimport Cloud, check_index, row
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport fill_normal
from edge_pf._native._swarm cimport Move, Swarm


cdef extern from "immune.h" nogil:
    void count_clones(const double* weights, int32_t* clones, Py_ssize_t count)
    void rank_falling(const double*, double ceiling, int32_t* order, uint64_t* keys, uint64_t* spare, Py_ssize_t count)


cdef double TWIN_DISTANCE = 1e-4
cdef double MOST_CLONES = 2.1  # for each particle: (18) gives at most pi / 2, and a half more by rounding


cdef class ImmuneSelection(Move):
    """In each round, heavy particles are cloned, the clones mutate, and the heaviest distinct ones survive.

    It runs when the effective size is below `below` times the count; 1, as in the paper, is every step.
    """

    cdef Py_ssize_t rounds
    cdef double below
    cdef Cloud pool  # the particles, then their clones
    cdef int32_t* parents  # for each of the pool
    cdef double* log_weights  # likewise
    cdef int32_t* order  # the pool, heaviest first
    cdef uint64_t* keys
    cdef uint64_t* spare_keys
    cdef double* mutations
    cdef double* sds
    cdef int32_t* clones  # for each particle
    cdef int32_t* survivors  # likewise
    cdef int32_t* ancestors  # likewise

    def __cinit__(self, rounds=5, below=1.0):
        self.below = number_within(below, "select_below", 0, 1)
        self.rounds = whole_number(rounds, "rounds", 0, 1000)

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        cdef Py_ssize_t room = count + <Py_ssize_t>(MOST_CLONES * count)
        self.pool = self.memory.cloud(room, model.dimension, model.scratch_rows)
        self.parents = self.memory.indices(room)
        self.log_weights = self.memory.doubles(room)
        self.order = self.memory.indices(room)
        self.keys = <uint64_t*>self.memory.take(room, sizeof(uint64_t))
        self.spare_keys = <uint64_t*>self.memory.take(room, sizeof(uint64_t))
        self.mutations = self.memory.doubles(room)
        self.sds = self.memory.doubles(model.dimension)
        self.clones = self.memory.indices(count)
        self.survivors = self.memory.indices(count)
        self.ancestors = self.memory.indices(count)
        return 0

    cdef int move(self, Swarm swarm) except -1 nogil:
        cdef Py_ssize_t component, _
        if self.below < 1 and swarm.effective_size >= self.below * swarm.cloud.count:
            return 0
        for component in range(self.pool.rows):
            self.sds[component] = swarm.model.process_sd(component, swarm.inputs)
        for _ in range(self.rounds):
            self.clone(swarm)
            self.mutate(swarm)
            self.rank(swarm)
            self.suppress(swarm.cloud.count)
            self.adopt(swarm)
        return 0

    cdef void clone(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t count = swarm.cloud.count, filled = count, i, _
        count_clones(swarm.weights, self.clones, count)
        for i in range(count):
            self.parents[i] = i
            for _ in range(self.clones[i]):
                check_index(filled, self.pool.stride)
                self.parents[filled] = i
                filled += 1
        self.pool.count = filled

    cdef void mutate(self, Swarm swarm) noexcept nogil:
        """Move each clone at random (19): the lighter its parent, the further."""
        cdef Py_ssize_t count = swarm.cloud.count, component, i, parent
        cdef double* values
        cdef double sd
        for component in range(self.pool.rows):
            values, sd = row(&self.pool, component), self.sds[component]
            memcpy(values, row(&swarm.cloud, component), count * sizeof(double))
            fill_normal(&swarm.random, self.mutations, self.pool.count - count)
            for i in range(count, self.pool.count):
                parent = self.parents[i]
                values[i] = values[parent] + (1 - swarm.weights[parent]) * sd * self.mutations[i - count]

    cdef int rank(self, Swarm swarm) except -1 nogil:
        """Weigh and sort the candidates. A clone inherits its parent's weight from before this measurement."""
        cdef double largest = -INFINITY
        cdef Py_ssize_t i
        for i in range(self.pool.count):
            self.log_weights[i] = swarm.log_priors[self.parents[i]]
        swarm.score(&self.pool, self.log_weights)
        for i in range(self.pool.count):
            if self.log_weights[i] > largest:
                largest = self.log_weights[i]
        rank_falling(self.log_weights, largest, self.order, self.keys, self.spare_keys, self.pool.count)
        return 0

    cdef void suppress(self, Py_ssize_t count) noexcept nogil:
        """Put near duplicates last. They weigh alike, so each is compared only with the one before it."""
        cdef Py_ssize_t found = 1, twins = 0, place = 1
        cdef int32_t previous = self.order[0], candidate
        self.survivors[0] = previous
        while found < count and place < self.pool.count:
            candidate = self.order[place]
            if self.are_twins(previous, candidate):
                self.order[twins] = candidate
                twins += 1
            else:
                self.survivors[found] = candidate
                found += 1
            previous = candidate
            place += 1
        memcpy(self.survivors + found, self.order, (count - found) * sizeof(int32_t))

    cdef inline bint are_twins(self, int32_t one, int32_t other) noexcept nogil:
        cdef Py_ssize_t component
        cdef const double* values
        for component in range(self.pool.rows):
            values = row(&self.pool, component)
            if fabs(values[one] - values[other]) > TWIN_DISTANCE * self.sds[component]:
                return False
        return True

    cdef void adopt(self, Swarm swarm) noexcept nogil:
        """The survivors become the particles, and carry on what other parts keep for their parents."""
        cdef Py_ssize_t count = swarm.cloud.count, component, i
        for i in range(count):
            self.ancestors[i] = self.parents[self.survivors[i]]
        swarm.select(self.ancestors)
        for component in range(self.pool.rows):
            gather(row(&self.pool, component), self.survivors, row(&swarm.cloud, component), count)
        gather(swarm.log_priors, self.ancestors, swarm.spare, count)
        memcpy(swarm.log_priors, swarm.spare, count * sizeof(double))
        gather(self.log_weights, self.survivors, swarm.log_weights, count)
        swarm.normalise()


cdef inline void gather(const double* values, const int32_t* places, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = values[places[i]]
