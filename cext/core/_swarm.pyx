"""A weighted cloud of particles, and the base classes of the parts that work on one."""

from libc.math cimport INFINITY, log
from libc.string cimport memcpy, memset

from edge_pf._native._memory cimport row


cdef extern from "weights.h" nogil:
    double clean_log_weights(double* log_weights, Py_ssize_t count)
    double exponentiate(double* log_weights, double largest, double* weights, Py_ssize_t count)
    double scale_weights(double* weights, double factor, Py_ssize_t count)
    double weighted_sum(const double* weights, const double* values, Py_ssize_t count)
    void fill_row(double* values, double value, Py_ssize_t count)
    void gather_row(double* values, const int32_t* ancestors, double* spare, Py_ssize_t count)


cdef Swarm new_swarm(Model model, Likelihood likelihood, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t kept_count):
    cdef Swarm swarm = Swarm()
    cdef Memory memory = Memory()
    swarm.memory, swarm.model, swarm.likelihood = memory, model, likelihood
    swarm.cloud = memory.cloud(count, rows, model.scratch_rows)
    swarm.log_weights = memory.doubles(count)
    swarm.log_priors = memory.doubles(count)
    swarm.weights = memory.doubles(count)
    swarm.spare = memory.doubles(count)
    swarm.kept = memory.doubles(kept_count)
    swarm.kept_count = kept_count
    swarm.inputs = memory.doubles(model.input_count)
    swarm.measurement = memory.doubles(model.channels)
    swarm.noise_sd = memory.doubles(model.channels)
    swarm.equalise()
    return swarm


cdef class Swarm:
    cdef int score(self, Cloud* cloud, double* log_weights) except -1 nogil:
        cdef const double* expected = self.model.observe(cloud, self.inputs)
        cdef Py_ssize_t channel
        for channel in range(self.model.channels):
            self.likelihood.add(expected, self.measurement[channel], self.noise_sd[channel], log_weights, cloud.count)
            expected += cloud.stride
        return 0

    cdef double weigh(self) except? -1 nogil:
        cdef size_t size = self.cloud.count * sizeof(double)
        memcpy(self.log_weights, self.log_priors, size)
        self.score(&self.cloud, self.log_weights)
        cdef double log_sum = self.normalise()
        if log_sum == -INFINITY:
            memcpy(self.log_weights, self.log_priors, size)
            self.normalise()
        return log_sum

    cdef double update(self) except? -1 nogil:
        memcpy(self.log_priors, self.log_weights, self.cloud.count * sizeof(double))
        return self.weigh()

    cdef double normalise(self) noexcept nogil:
        cdef Py_ssize_t count = self.cloud.count
        cdef double largest = clean_log_weights(self.log_weights, count)
        if largest == -INFINITY:
            self.equalise()
            return -INFINITY
        cdef double total = exponentiate(self.log_weights, largest, self.weights, count)
        self.effective_size = 1 / scale_weights(self.weights, 1 / total, count)
        self.log_total = log(total)
        return largest + self.log_total

    cdef void equalise(self) noexcept nogil:
        cdef Py_ssize_t count = self.cloud.count
        memset(self.log_weights, 0, count * sizeof(double))
        fill_row(self.weights, 1.0 / count, count)
        self.effective_size = count
        self.log_total = log(count)

    cdef void select(self, const int32_t* ancestors) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.cloud.rows):
            gather_row(row(&self.cloud, index), ancestors, self.spare, self.cloud.count)
        self.equalise()

    cdef double mean_of(self, const double* values) noexcept nogil:
        return weighted_sum(self.weights, values, self.cloud.count)

    cdef void copy_from(self, Swarm other) noexcept nogil:
        memcpy(self.cloud.states, other.cloud.states, self.cloud.rows * self.cloud.stride * sizeof(double))
        memcpy(self.log_weights, other.log_weights, self.cloud.count * sizeof(double))
        memcpy(self.weights, other.weights, self.cloud.count * sizeof(double))
        memcpy(self.kept, other.kept, self.kept_count * sizeof(double))
        self.random = other.random
        self.effective_size = other.effective_size
        self.log_total = other.log_total


cdef class Part:
    def __cinit__(self):
        self.memory = Memory()

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        return 0


cdef class Proposal(Part):
    """Moves the particles to the next step. This base class is the bootstrap filter's: it follows the model."""

    cdef int propose(self, Swarm swarm) except -1 nogil:
        return swarm.model.propagate(&swarm.cloud, swarm.inputs, &swarm.random)


cdef class Move(Part):
    """Improves the weighted particles at every step."""

    cdef int move(self, Swarm swarm) except -1 nogil:
        return 0


cdef class Resampler(Part):
    """Renews a cloud whose weight has gathered on few particles."""

    cdef bint is_due(self, Swarm swarm) noexcept nogil:
        return self.below == 1 or swarm.effective_size < self.below * swarm.cloud.count

    cdef int resample(self, Swarm swarm) except -1 nogil:
        return 0
