"""The strong tracking proposal and the fault probability of Zhang, Jiang, Li and Zheng (2015).

Numbers in brackets are that paper's equations.
"""

from libc.math cimport sqrt

from edge_pf._native._arguments cimport finite_array, float_array, number_within
from edge_pf._native._filter cimport ParticleFilter
from edge_pf._native._kalman cimport KalmanProposal
from edge_pf._native._memory cimport row
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport fill_normal
from edge_pf._native._swarm cimport Swarm

import numpy as np

from edge_pf.errors import InputError

cdef double NUDGE = 1e-4  # the step of the finite differences that stand for (11), in standard deviations
cdef double MOST_WIDENING = 1e3  # of a standard deviation, over the first one plus the process noise


cdef class StrongTrackingProposal(KalmanProposal):
    """Move each particle by its own extended Kalman filter, whose covariance grows when it is surprised: (10) to (16).

    `forgetting` is the paper's ρ and `softening` its β. The fading factor is at most `most_fading`.
    """

    cdef double forgetting, softening, most_fading
    cdef double* believed  # tr M of (14)
    cdef double* unexplained  # tr N of (14)
    cdef double* fading

    def __cinit__(self, forgetting=0.95, softening=4.0, most_fading=10.0):
        self.forgetting = number_within(forgetting, "forgetting", 0, 1)
        self.softening = number_within(softening, "softening", 0, 1e100)
        self.most_fading = number_within(most_fading, "most_fading", 1, 1e100)

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        cdef Py_ssize_t block
        self.reserve(model, count, 1 + 2 * model.dimension)
        self.extra_rows += 1  # tr V of (13)
        self.kept_count += model.dimension  # the first standard deviations
        self.fading = self.memory.doubles(count)
        self.believed = self.memory.doubles(count)
        self.unexplained = self.memory.doubles(count)
        self.weights[0] = 1
        for block in range(1, self.blocks):
            self.scales[block] = 1 / NUDGE
        return 0

    cdef int propose(self, Swarm swarm) except -1 nogil:
        cdef bint first = self.start(swarm)
        cdef double* first_sds = swarm.kept + self.first_kept + 1
        cdef Py_ssize_t axis
        if first:
            for axis in range(self.dimension):
                first_sds[axis] = self.factor_entry(swarm, axis, axis)[0]
        self.probe_belief(swarm, 0, 0, 0)
        for axis in range(self.dimension):
            self.probe_belief(swarm, 1 + axis, axis, NUDGE)
        self.drift(swarm, 1 + self.dimension)
        for axis in range(self.dimension):
            self.add_process_noise(swarm, axis)
        for axis in range(self.dimension):
            self.probe_noise(swarm, 1 + self.dimension + axis, axis, NUDGE)
        self.summarise(swarm)
        self.measure_surprise(swarm, 0 if first else self.forgetting)
        for axis in range(self.dimension):
            self.limit_fading(swarm, axis, first_sds[axis] + swarm.model.process_sd(axis, swarm.inputs))
        self.fade(swarm.cloud.stride)
        self.correct(swarm)
        return 0

    cdef void add_process_noise(self, Swarm swarm, Py_ssize_t component) noexcept nogil:
        """Add one draw of noise to all the probes of a particle, which leaves their differences as they are."""
        cdef double sd = swarm.model.process_sd(component, swarm.inputs)
        cdef Py_ssize_t block, i
        cdef double* values
        fill_normal(&swarm.random, swarm.spare, self.count)
        for block in range(1 + self.dimension):
            values = self.probe(component, block)
            for i in range(self.count):
                values[i] += sd * swarm.spare[i]

    cdef void measure_surprise(self, Swarm swarm, double forgetting) noexcept nogil:
        """Compute the terms of the fading factor, (13) and (14). Each channel counts in units of its own noise."""
        cdef double* remembered = row(&swarm.cloud, self.first_row + self.extra_rows - 1)
        cdef Py_ssize_t stride = swarm.cloud.stride, channel, axis, i
        cdef double precision, measured, share = 1 / (1 + forgetting)
        cdef const double* expected
        cdef const double* of_belief
        cdef const double* of_noise
        for i in range(self.count):
            remembered[i] *= forgetting * share
            self.believed[i] = 0
            self.unexplained[i] = -self.softening * self.channels
        for channel in range(self.channels):
            precision = 1 / (swarm.noise_sd[channel] * swarm.noise_sd[channel])
            measured, expected = swarm.measurement[channel], self.means + channel * stride
            for i in range(self.count):
                remembered[i] += share * precision * (measured - expected[i]) * (measured - expected[i])
            for axis in range(self.dimension):
                of_belief = self.deviations + (channel * self.blocks + 1 + axis) * stride
                of_noise = of_belief + self.dimension * stride
                for i in range(self.count):
                    self.believed[i] += precision * of_belief[i] * of_belief[i]
                    self.unexplained[i] -= precision * of_noise[i] * of_noise[i]
        for i in range(self.count):
            self.fading[i] = min((self.unexplained[i] + remembered[i]) / self.believed[i], self.most_fading)

    cdef void limit_fading(self, Swarm swarm, Py_ssize_t component, double usual_sd) noexcept nogil:
        """Limit the fading factors, or the variance of an unmeasured component would grow until it overflowed."""
        cdef Py_ssize_t stride = swarm.cloud.stride, axis, i
        cdef const double* deviations = self.deviations + ((self.channels + component) * self.blocks + 1) * stride
        cdef double variance, most = MOST_WIDENING * MOST_WIDENING * usual_sd * usual_sd
        for i in range(self.count):
            variance = 0
            for axis in range(self.dimension):
                variance += deviations[axis * stride + i] * deviations[axis * stride + i]
            if usual_sd > 0 and self.fading[i] * variance > most:
                self.fading[i] = most / variance

    cdef void fade(self, Py_ssize_t stride) noexcept nogil:
        """Widen the prior covariance by the fading factor (15). The process noise stays as it is."""
        cdef Py_ssize_t line, axis, i
        cdef double* deviation
        cdef double* widening = self.fading
        for i in range(self.count):
            widening[i] = sqrt(self.fading[i]) if self.fading[i] > 1 else 1
        for line in range(self.channels + self.dimension):
            for axis in range(self.dimension):
                deviation = self.deviations + (line * self.blocks + 1 + axis) * stride
                for i in range(self.count):
                    deviation[i] *= widening[i]


def outside_shares(ParticleFilter tracker not None, low, high, inputs):
    """The weight of the particles at or beyond a bound (20, 21), at each step ahead: one a row of `inputs`."""
    cdef Swarm swarm = tracker.rehearsal
    cdef Py_ssize_t dimension = swarm.model.dimension, step, index
    cdef const double[::1] lows = float_array(low, "low", (dimension,))
    cdef const double[::1] highs = float_array(high, "high", (dimension,))
    cdef const double[:, ::1] table = finite_array(inputs, "inputs", (None, swarm.model.input_count))
    cdef double[::1] shares = np.empty(table.shape[0])
    if not np.less(lows, highs).all():
        raise InputError("low must be below high in every component")
    tracker.claim()
    try:
        with nogil:
            tracker.rehearse()
            for step in range(table.shape[0]):
                for index in range(table.shape[1]):
                    swarm.inputs[index] = table[step, index]
                swarm.model.propagate(&swarm.cloud, swarm.inputs, &swarm.random)
                shares[step] = weight_outside(swarm, &lows[0], &highs[0])
        return shares.base
    finally:
        tracker.release()


cdef double weight_outside(Swarm swarm, const double* low, const double* high) noexcept nogil:
    cdef Py_ssize_t component, i
    cdef double total = 0
    for i in range(swarm.cloud.count):
        for component in range(swarm.model.dimension):
            if not low[component] < row(&swarm.cloud, component)[i] < high[component]:
                total += swarm.weights[i]
                break
    return min(total, 1.0)
