"""A state-space model that the user writes as vectorised NumPy functions."""

cimport cython

from edge_pf._native._arguments cimport finite_array, whole_number
from edge_pf._native._memory cimport MOST_COMPONENTS, Cloud, Memory, array_to_rows, rows_to_array
from edge_pf._native._model cimport Model

import numpy as np

from edge_pf.errors import InputError


@cython.no_gc_clear
cdef class FunctionModel(Model):
    """A model of your own, with additive Gaussian process noise:

        states = transition(states, *inputs) + process_sd * normal()
        expected = measure(states, *inputs)

    `states` has a row for each of any number of states, and a column for each of `process_sd`. `measure` returns a
    column for each of `channels`; without it, the first `channels` components are measured. `inputs` are the
    `input_count` numbers that you give with each step, such as the time or the controls.
    """

    cdef object transition, measure
    cdef Memory memory
    cdef const double* sds

    def __cinit__(self, transition, process_sd, *, measure=None, channels=1, input_count=0):
        if not callable(transition) or not (measure is None or callable(measure)):
            raise InputError("transition and measure must be functions")
        sds = finite_array(process_sd, "process_sd", (None,))
        size = whole_number(len(sds), "the length of process_sd", 1, MOST_COMPONENTS)
        if (sds < 0).any():
            raise InputError("process_sd must not be negative")
        self.transition, self.measure = transition, measure
        self.memory = Memory()
        self.sds = self.memory.copy_of(sds)
        self.channels = whole_number(channels, "channels", 1, size if measure is None else MOST_COMPONENTS)
        self.input_count = whole_number(input_count, "input_count", 0, MOST_COMPONENTS)
        self.scratch_rows = self.channels
        self.calls_python = True
        self.dimension = size

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        with gil:
            return self.apply(self.transition, "what transition returns", cloud, inputs, cloud.states, self.dimension)

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        return self.sds[component]

    cdef const double* observe(self, Cloud* cloud, const double* inputs) except NULL nogil:
        if self.measure is None:
            return cloud.states
        with gil:
            self.apply(self.measure, "what measure returns", cloud, inputs, cloud.scratch, self.channels)
        return cloud.scratch

    cdef int apply(
        self, function, str name, Cloud* cloud, const double* inputs, double* out, Py_ssize_t rows
    ) except -1:
        states = rows_to_array(cloud.states, cloud.count, self.dimension, cloud.stride)
        result = function(states, *[inputs[index] for index in range(self.input_count)])
        # A NaN would lose its weight in silence, and a whole cloud of them would leave no estimate.
        if isinstance(result, np.ndarray) and result.dtype.kind == "f" and np.isnan(result).any():
            raise InputError(f"{name} holds NaN; it must be defined for any state that noise can reach")
        return array_to_rows(result, name, out, cloud.count, rows, cloud.stride)
