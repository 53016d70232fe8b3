"""The Kalman update that the unscented and the strong tracking proposals share, in square-root form.

With D the deviations of the probes, measurement above state, and R the measurement noise:

    L = np.linalg.cholesky(D @ D.T + block_diag(R, 0))
    state += L[m:, :m] @ np.linalg.solve(L[:m, :m], measurement - expected)

and L[m:, m:] is the factor of the new covariance, which rounding therefore cannot make indefinite.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy

from edge_pf._native._filter cimport ParticleFilter
from edge_pf._native._memory cimport padded, row, rows_to_array

import numpy as np

from edge_pf.errors import InputError


cdef extern from "kalman.h" nogil:
    Py_ssize_t packed(Py_ssize_t line, Py_ssize_t column)
    void add_scaled_row(double* values, double scale, const double* terms, Py_ssize_t count)
    void summarise_probes(const double*, const double*, const double*, Py_ssize_t, double*, double*, Py_ssize_t)
    void factor_joint(const double*, Py_ssize_t, Py_ssize_t, const double* noise_sd, Py_ssize_t, double*, Py_ssize_t)
    void condition_means(double*, const double* factor, Py_ssize_t, const double* measurement, Py_ssize_t, Py_ssize_t)


cdef Py_ssize_t MOST_DEVIATIONS = 50_000_000  # the proposal then holds about a gigabyte


cdef class KalmanProposal(Proposal):
    """A proposal in which every particle is a Gaussian. At first each has the variances of the whole cloud."""

    cdef int reserve(self, Model model, Py_ssize_t count, Py_ssize_t blocks) except -1:
        cdef Py_ssize_t size = model.channels + model.dimension, stride = padded(count)
        if size * blocks * count > MOST_DEVIATIONS:
            most = MOST_DEVIATIONS // (size * blocks)
            raise InputError(f"a model of this size allows {type(self).__name__} {most:,} particles, not {count:,}")
        self.count, self.dimension, self.channels, self.blocks = count, model.dimension, model.channels, blocks
        self.probes = self.memory.cloud(blocks * count, model.dimension, model.scratch_rows)
        self.weights = self.memory.doubles(blocks)
        self.scales = self.memory.doubles(blocks)
        self.means = self.memory.doubles(size * stride)
        self.deviations = self.memory.doubles(size * blocks * stride)
        self.factor = self.memory.doubles(packed(size, 0) * stride)
        self.extra_rows = packed(model.dimension, 0)
        self.kept_count = 1
        return 0

    cdef bint start(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t component, i
        cdef double mean, sd
        cdef double* values
        if swarm.kept[self.first_kept]:
            return False
        for component in range(self.dimension):
            values = row(&swarm.cloud, component)
            mean = swarm.mean_of(values)
            for i in range(self.count):
                swarm.spare[i] = (values[i] - mean) * (values[i] - mean)
            sd = sqrt(swarm.mean_of(swarm.spare))
            values = self.factor_entry(swarm, component, component)
            for i in range(self.count):
                values[i] = sd
        swarm.kept[self.first_kept] = True
        return True

    cdef double* factor_entry(self, Swarm swarm, Py_ssize_t line, Py_ssize_t column) noexcept nogil:
        return row(&swarm.cloud, self.first_row + packed(line, column))

    cdef double* probe(self, Py_ssize_t component, Py_ssize_t block) noexcept nogil:
        return row(&self.probes, component) + block * self.count

    cdef void probe_belief(self, Swarm swarm, Py_ssize_t block, Py_ssize_t column, double reach) noexcept nogil:
        cdef Py_ssize_t component
        cdef const double* entry
        for component in range(self.dimension):
            memcpy(self.probe(component, block), row(&swarm.cloud, component), self.count * sizeof(double))
            if component >= column and reach != 0:
                entry = self.factor_entry(swarm, component, column)
                add_scaled_row(self.probe(component, block), reach, entry, self.count)

    cdef void probe_noise(self, Swarm swarm, Py_ssize_t block, Py_ssize_t component, double reach) noexcept nogil:
        cdef double shift = reach * swarm.model.process_sd(component, swarm.inputs)
        cdef double* values = self.probe(component, block)
        cdef Py_ssize_t index, i
        for index in range(self.dimension):
            memcpy(self.probe(index, block), self.probe(index, 0), self.count * sizeof(double))
        for i in range(self.count):
            values[i] += shift

    cdef int drift(self, Swarm swarm, Py_ssize_t blocks) except -1 nogil:
        cdef Cloud first_blocks = self.probes
        first_blocks.count = blocks * self.count
        return swarm.model.drift(&first_blocks, swarm.inputs)

    cdef int summarise(self, Swarm swarm) except -1 nogil:
        cdef const double* expected = swarm.model.observe(&self.probes, swarm.inputs)
        cdef const double* values
        cdef Py_ssize_t line, stride = swarm.cloud.stride
        for line in range(self.channels + self.dimension):
            if line < self.channels:
                values = expected + line * self.probes.stride
            else:
                values = row(&self.probes, line - self.channels)
            summarise_probes(
                values, self.weights, self.scales, self.blocks,
                self.means + line * stride, self.deviations + line * self.blocks * stride, self.count,
            )
        return 0

    cdef void correct(self, Swarm swarm) noexcept nogil:
        cdef Py_ssize_t size = self.channels + self.dimension, stride = swarm.cloud.stride, component, line
        factor_joint(self.deviations, size, self.blocks, swarm.noise_sd, self.channels, self.factor, stride)
        condition_means(self.means, self.factor, size, swarm.measurement, self.channels, stride)
        for component in range(self.dimension):
            line = self.channels + component
            memcpy(row(&swarm.cloud, component), self.means + line * stride, self.count * sizeof(double))
            memcpy(
                self.factor_entry(swarm, component, 0),
                self.factor + packed(line, self.channels) * stride,
                (component + 1) * stride * sizeof(double),
            )


def covariance_factors(ParticleFilter tracker not None):
    """For each particle the lower triangle L, where L @ L.T is its covariance. Zeros before the first step."""
    if not isinstance(tracker.proposal, KalmanProposal):
        raise InputError("only the particles of an unscented or a strong tracking filter have covariances")
    cdef Cloud cloud = tracker.swarm.cloud
    cdef Py_ssize_t dimension = tracker.swarm.model.dimension
    cdef const double* first = row(&cloud, tracker.proposal.first_row)
    factors = np.zeros((cloud.count, dimension, dimension))
    factors[:, np.tri(dimension, dtype=bool)] = rows_to_array(first, cloud.count, packed(dimension, 0), cloud.stride)
    return factors
