"""The three parts of the improved unscented particle filter of Teng, Han, Hu, Cheng, Song and Liu (2020).

Numbers in brackets are that paper's equations.
"""

from libc.math cimport sqrt
from libc.string cimport memmove

from edge_pf._native._arguments cimport number_within, whole_number
from edge_pf._native._kalman cimport KalmanProposal
from edge_pf._native._memory cimport row
from edge_pf._native._model cimport Model
from edge_pf._native._random cimport fill_uniform
from edge_pf._native._resampling cimport STRATIFIED, Resampling
from edge_pf._native._swarm cimport Move, Swarm

cdef double BETA = 2  # of (14): right for a Gaussian. With alpha 1 and lambda 0, no weight is negative.


cdef class UnscentedProposal(KalmanProposal):
    """Replace each particle by the mean of its own unscented Kalman filter, (11) to (14). It draws nothing."""

    cdef double reach

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        cdef double augmented = 2 * model.dimension + model.channels
        cdef Py_ssize_t block
        self.reserve(model, count, 1 + 4 * model.dimension)
        self.reach = sqrt(augmented)
        # The sigma points of the measurement noise have the centre's state, so their weight goes to the centre.
        self.weights[0] = model.channels / augmented
        self.scales[0] = sqrt(self.weights[0] + BETA)
        for block in range(1, self.blocks):
            self.weights[block] = 1 / (2 * augmented)
            self.scales[block] = sqrt(self.weights[block])
        return 0

    cdef int propose(self, Swarm swarm) except -1 nogil:
        cdef Py_ssize_t axis, believed = 1 + 2 * self.dimension
        self.start(swarm)
        self.probe_belief(swarm, 0, 0, 0)
        for axis in range(self.dimension):
            self.probe_belief(swarm, 1 + 2 * axis, axis, self.reach)
            self.probe_belief(swarm, 2 + 2 * axis, axis, -self.reach)
        self.drift(swarm, believed)
        for axis in range(self.dimension):
            self.probe_noise(swarm, believed + 2 * axis, axis, self.reach)
            self.probe_noise(swarm, believed + 2 * axis + 1, axis, -self.reach)
        self.summarise(swarm)
        self.correct(swarm)
        return 0


cdef class WindowedWeights(Move):
    """Weigh by the scatter of the last `window` measurements (16), where that is above the step's `noise_sd`."""

    cdef Py_ssize_t window

    def __cinit__(self, window=10):
        self.window = whole_number(window, "window", 1, 10_000)

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        self.kept_count = 1 + model.channels * self.window  # how many are in, then each channel's, newest first
        return 0

    cdef int move(self, Swarm swarm) except -1 nogil:
        cdef double* kept = swarm.kept + self.first_kept
        cdef Py_ssize_t filled = <Py_ssize_t>kept[0] + 1 if 0 <= kept[0] < self.window else self.window
        cdef Py_ssize_t channel
        cdef double* recent
        kept[0] = filled
        for channel in range(swarm.model.channels):
            recent = kept + 1 + channel * self.window
            memmove(recent + 1, recent, (self.window - 1) * sizeof(double))
            recent[0] = swarm.measurement[channel]
            swarm.noise_sd[channel] = max(swarm.noise_sd[channel], standard_deviation(recent, filled))
        swarm.weigh()
        return 0


cdef double standard_deviation(const double* values, Py_ssize_t count) noexcept nogil:
    cdef double mean = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(count):
        mean += values[i] / count
    for i in range(count):
        squares += (values[i] - mean) * (values[i] - mean)
    return sqrt(squares / count)


cdef class JitteredResampling(Resampling):
    """Stratified resampling at half the count; then each component is multiplied by 1 ± `jitter`, drawn uniformly."""

    cdef double jitter

    def __init__(self, jitter=0.1):
        self.scheme, self.below = STRATIFIED, 0.5
        self.jitter = number_within(jitter, "jitter", 0, 1)

    cdef int resample(self, Swarm swarm) except -1 nogil:
        cdef Py_ssize_t component, i
        cdef double* values
        Resampling.resample(self, swarm)
        for component in range(swarm.model.dimension):
            values = row(&swarm.cloud, component)
            fill_uniform(&swarm.random, self.uniforms, swarm.cloud.count)
            for i in range(swarm.cloud.count):
                values[i] *= 1 + self.jitter * (2 * self.uniforms[i] - 1)
        return 0
