"""Forecasts: when each particle first reaches a threshold, and the path of their mean."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove

from edge_pf._native._arguments cimport finite_number, number_within, whole_number
from edge_pf._native._memory cimport MOST_PARTICLES, Cloud


cdef extern from "forecast.h" nogil:
    int64_t note_passages(const double* levels, double threshold, double step, double* passages, Py_ssize_t count)
    double mass_within(const double* passages, const double* weights, double steps, Py_ssize_t count)


cdef enum:
    BLOCK = 256  # particles that go to the horizon together, so that they stay in the first-level cache

cdef double SUM_ERROR = 1e-9  # five weights of 0.01 reach the 5 % quantile, however their sum rounds


cdef class Forecast:
    """The weighted distribution of first-passage times, in steps. `ParticleFilter.forecast` fills it."""

    def __cinit__(self, count):
        self.memory = Memory()
        self.count = whole_number(count, "count", 1, MOST_PARTICLES)
        self.passages = self.memory.doubles(self.count)
        self.masses = self.memory.doubles(self.count)

    @property
    def steps(self):
        """The steps until each particle reaches the threshold: 0 if it has already, infinity beyond the horizon."""
        return self.memory.view(self.passages, self.count)

    @property
    def weights(self):
        return self.memory.view(self.masses, self.count)

    def probability_within(self, steps):
        return min(mass_within(self.passages, self.masses, finite_number(steps, "steps"), self.count), 1.0)

    def quantile(self, probability):
        """The fewest steps within which the threshold is reached with this probability; infinity beyond the horizon."""
        cdef double wanted = number_within(probability, "probability", 0, 1) * (1 - SUM_ERROR), mass
        cdef Py_ssize_t low = 0, high = self.horizon + 1, middle
        while low < high:
            middle = (low + high) // 2
            mass = mass_within(self.passages, self.masses, middle, self.count)
            if mass >= wanted and mass > 0:
                high = middle
            else:
                low = middle + 1
        return <double>low if low <= self.horizon else INFINITY

    cdef int roll(self, Swarm swarm, Schedule schedule, double threshold) except -1 nogil:
        cdef Py_ssize_t size = self.count if swarm.model.calls_python else BLOCK
        cdef Py_ssize_t first = 0, i
        cdef Cloud block = swarm.cloud
        self.horizon = schedule.steps
        memcpy(self.masses, swarm.weights, self.count * sizeof(double))
        for i in range(self.count):
            self.passages[i] = INFINITY
        while first < self.count:
            block.count = min(size, self.count - first)
            block.states = swarm.cloud.states + first
            roll_block(swarm, &block, schedule, threshold, self.passages + first)
            first += size
        return 0


cdef int roll_block(Swarm swarm, Cloud* block, Schedule schedule, double threshold, double* passages) except -1 nogil:
    cdef const double* inputs = schedule.inputs
    cdef Py_ssize_t step = 0
    while note_passages(swarm.model.indicator(block, inputs), threshold, step, passages, block.count):
        if step == schedule.steps:
            break
        inputs = schedule.inputs + step * schedule.stride
        swarm.model.propagate(block, inputs, &swarm.random)
        step += 1
    return 0


cdef int step_ahead(Swarm swarm, Schedule schedule, Py_ssize_t step) except -1 nogil:
    # A schedule of one step's inputs points at these very values.
    memmove(swarm.inputs, schedule.inputs + step * schedule.stride, swarm.model.input_count * sizeof(double))
    return swarm.model.propagate(&swarm.cloud, swarm.inputs, &swarm.random)


cdef int roll_mean(Swarm swarm, Schedule schedule, double* path) except -1 nogil:
    cdef Py_ssize_t step
    for step in range(schedule.steps):
        step_ahead(swarm, schedule, step)
        path[step] = swarm.mean_of(swarm.model.indicator(&swarm.cloud, swarm.inputs))
    return 0


cdef int roll_reweighted(Swarm swarm, Resampler resampler, Schedule schedule, double* path) except -1 nogil:
    cdef Py_ssize_t step, channel
    cdef const double* expected
    for step in range(schedule.steps):
        step_ahead(swarm, schedule, step)
        # (20), less its draw of noise, which would only make the point forecast less steady.
        expected = swarm.model.observe(&swarm.cloud, swarm.inputs)
        for channel in range(swarm.model.channels):
            swarm.measurement[channel] = swarm.mean_of(expected + channel * swarm.cloud.stride)
        swarm.update()
        path[step] = swarm.mean_of(swarm.model.indicator(&swarm.cloud, swarm.inputs))
        if resampler.is_due(swarm):
            resampler.resample(swarm)
    return 0
