"""The exponential degradation model, and the two textbook models on which filters are compared."""

from libc.math cimport cos
from libc.string cimport memcpy

from edge_pf._native._arguments cimport finite_array, number_within, whole_number
from edge_pf._native._memory cimport MOST_COMPONENTS, Cloud, Memory, padded, row
from edge_pf._native._model cimport Model

import numpy as np

from edge_pf.errors import InputError


cdef extern from "models.h" nogil:
    void grow_exponentially(double* levels, const double* rates, double dt, Py_ssize_t count)
    void step_growth(double* x, double forcing, Py_ssize_t count)
    void observe_growth(const double* x, double* expected, Py_ssize_t count)
    void combine_rows(const double*, Py_ssize_t, Py_ssize_t stride, const double*, double, double* out, Py_ssize_t)


cdef class ExponentialModel(Model):
    """State [x, b], inputs (dt, level_sd, rate_sd), and x is measured:

        x = x * np.exp(b * dt) + level_sd * normal()
        b = b + rate_sd * normal()
    """

    def __cinit__(self):
        self.dimension = 2
        self.input_count = 3

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        grow_exponentially(row(cloud, 0), row(cloud, 1), inputs[0], padded(cloud.count))
        return 0

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        return inputs[1 + component]


cdef class GrowthModel(Model):
    """The univariate nonstationary growth model. State [x], inputs (k,), and x² / 20 is measured:

        x = x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * k) + process_sd * normal()
    """

    cdef double sd

    def __cinit__(self, process_sd):
        self.sd = number_within(process_sd, "process_sd", 0, 1e100)
        self.dimension = self.input_count = self.scratch_rows = 1

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        step_growth(row(cloud, 0), 8 * cos(1.2 * inputs[0]), padded(cloud.count))
        return 0

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        return self.sd

    cdef const double* observe(self, Cloud* cloud, const double* inputs) except NULL nogil:
        observe_growth(row(cloud, 0), cloud.scratch, padded(cloud.count))
        return cloud.scratch


cdef class LinearModel(Model):
    """The model that a Kalman filter solves exactly. The inputs are the controls, and observation @ x is measured:

        x = transition @ x + control @ inputs + process_sd * normal(len(x))
    """

    cdef Memory memory
    cdef const double* transition
    cdef const double* sds
    cdef const double* observation
    cdef const double* control

    def __cinit__(self, transition, process_sd, observation, control=None):
        sds = finite_array(process_sd, "process_sd", (None,))
        if (sds < 0).any():
            raise InputError("process_sd must not be negative")
        size = whole_number(len(sds), "the length of process_sd", 1, MOST_COMPONENTS)
        observation = finite_array(observation, "observation", (None, size))
        control = np.empty((size, 0)) if control is None else finite_array(control, "control", (size, None))
        self.memory = Memory()
        self.transition = self.memory.copy_of(finite_array(transition, "transition", (size, size)))
        self.sds = self.memory.copy_of(sds)
        self.observation = self.memory.copy_of(observation)
        self.control = self.memory.copy_of(control)
        self.channels = whole_number(len(observation), "the rows of observation", 1, MOST_COMPONENTS)
        self.input_count = whole_number(control.shape[1], "the columns of control", 0, MOST_COMPONENTS)
        self.scratch_rows = max(size, self.channels)
        self.dimension = size

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef double push
        for i in range(self.dimension):
            push = 0
            for j in range(self.input_count):
                push += self.control[i * self.input_count + j] * inputs[j]
            self.combine(cloud, self.transition, i, push)
        for i in range(self.dimension):
            memcpy(row(cloud, i), cloud.scratch + i * cloud.stride, padded(cloud.count) * sizeof(double))
        return 0

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        return self.sds[component]

    cdef const double* observe(self, Cloud* cloud, const double* inputs) except NULL nogil:
        cdef Py_ssize_t channel
        for channel in range(self.channels):
            self.combine(cloud, self.observation, channel, 0)
        return cloud.scratch

    cdef void combine(self, Cloud* cloud, const double* matrix, Py_ssize_t index, double constant) noexcept nogil:
        """Set this row of the scratch to this row of `matrix @ states + constant`."""
        cdef const double* factors = matrix + index * self.dimension
        cdef double* out = cloud.scratch + index * cloud.stride
        combine_rows(cloud.states, self.dimension, cloud.stride, factors, constant, out, padded(cloud.count))
