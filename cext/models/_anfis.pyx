"""Markov models of higher order, whose state is the last few levels, newest first:

    lags = [lags[0] + increment(lags) + process_sd * normal(), *lags[:-1]]

The inputs of a step are (process_sd,), and the newest level is measured.
"""

cimport cython
from libc.string cimport memcpy

from edge_pf._native._arguments cimport finite_array, whole_number
from edge_pf._native._memory cimport MOST_PARTICLES, Cloud, Memory, array_to_rows, padded, rows_to_array
from edge_pf._native._model cimport Model

import numpy as np

from edge_pf.errors import InputError


cdef extern from "anfis.h" nogil:
    enum:
        INPUTS
        RULES
        MOST_LAGS
        LARGEST_POWER

    ctypedef struct Anfis:
        int order
        float projection[16][4]
        float offset[4]
        float low[4]
        float high[4]
        float rates[4][2]
        float biases[4][2]
        int steep[4]
        float terms[16][5]

    void anfis_increments(const Anfis* model, const double* lags, Py_ssize_t stride, double* out, Py_ssize_t count)
    void push_lags(double* lags, Py_ssize_t order, Py_ssize_t stride, const double* increments, Py_ssize_t count)


@cython.internal
cdef class Lags(Model):
    cdef void set_order(self, Py_ssize_t order) noexcept:
        self.dimension = self.level_rows = order
        self.input_count = self.scratch_rows = 1

    cdef int find_increments(self, Cloud* cloud) except -1 nogil:
        """Write each particle's increment to the scratch row."""
        return 0

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        self.find_increments(cloud)
        push_lags(cloud.states, self.dimension, cloud.stride, cloud.scratch, padded(cloud.count))
        return 0

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        return inputs[0] if component == 0 else 0


cdef class AnfisModel(Lags):
    """The increment is an ANFIS in a native kernel. `projection` has a row for each lag. For one particle:

        u = np.clip(lags @ projection + offset, low, high)
        memberships = 1 / (1 + np.exp(-slopes * (u[:, None] - centres)))
        strengths = np.einsum("a,b,c,d->abcd", *memberships).ravel()
        increment = strengths @ (consequents @ [*u, 1]) / strengths.sum()
    """

    cdef Anfis anfis

    def __cinit__(self, projection, offset, low, high, slopes, centres, consequents):
        projection = parameters(projection, "projection", (None, INPUTS))
        order = whole_number(len(projection), "the rows of projection", 1, MOST_LAGS)
        low, high = parameters(low, "low", (INPUTS,)), parameters(high, "high", (INPUTS,))
        if (low > high).any():
            raise InputError("low must not exceed high")
        self.anfis.order = order
        store(projection, self.anfis.projection)
        store(parameters(offset, "offset", (INPUTS,)), self.anfis.offset)
        store(low, self.anfis.low)
        store(high, self.anfis.high)
        rates = -parameters(slopes, "slopes", (INPUTS, 2)) / np.log(2)
        biases = -rates * parameters(centres, "centres", (INPUTS, 2))
        store(rates, self.anfis.rates)
        store(biases, self.anfis.biases)
        powers = rates * np.stack([low, high])[:, :, None] + biases
        self.anfis.steep = (np.abs(powers).max(axis=(0, 2)) > LARGEST_POWER).tolist()
        store(polynomial_terms(parameters(consequents, "consequents", (RULES, INPUTS + 1))), self.anfis.terms)
        self.set_order(order)

    def increments(self, lags, *, repeats=1):
        """Run the kernel on lags of shape (count, order). Many `repeats` let it be timed without the copying."""
        lags = finite_array(lags, "lags", (None, self.dimension))
        cdef Py_ssize_t count = whole_number(len(lags), "the rows of lags", 0, MOST_PARTICLES)
        cdef Memory memory = Memory()
        cdef Cloud cloud = memory.cloud(count, self.dimension, 1)
        array_to_rows(lags, "lags", cloud.states, count, self.dimension, cloud.stride)
        for _ in range(whole_number(repeats, "repeats", 1, 10_000)):
            self.find_increments(&cloud)
        return memory.view(cloud.scratch, count).astype(np.float32)

    cdef int find_increments(self, Cloud* cloud) except -1 nogil:
        anfis_increments(&self.anfis, cloud.states, cloud.stride, cloud.scratch, padded(cloud.count))
        return 0


cdef object parameters(values, str name, tuple shape):
    array = finite_array(values, name, shape)
    if (np.abs(array) > 1e18).any():  # leaves room for a product of two
        raise InputError(f"{name} holds a number that is too large for single precision")
    return array


cdef void store(array, void* floats):
    cdef bytes values = array.astype(np.float32).tobytes()
    memcpy(floats, <const char*>values, len(values))


cdef object polynomial_terms(consequents):
    """Take the differences along each input, so that (1 - p) * a + p * b becomes the faster a + p * (b - a)."""
    terms = consequents.reshape(2, 2, 2, 2, INPUTS + 1)
    for axis in range(INPUTS):
        terms = np.diff(terms, axis=axis, prepend=0)
    return terms.reshape(RULES, INPUTS + 1)


@cython.no_gc_clear
cdef class LagModel(Lags):
    """The increments come from Python: a function from float32 lags of shape (count, order) to `count` numbers.

    If it raises, the step has not happened.
    """

    cdef object function

    def __cinit__(self, increments, order=4):
        if not callable(increments):
            raise InputError(f"increments must be a function, not {type(increments).__name__}")
        self.function = increments
        self.calls_python = True
        self.set_order(whole_number(order, "order", 1, MOST_LAGS))

    cdef int find_increments(self, Cloud* cloud) except -1 nogil:
        with gil:
            lags = rows_to_array(cloud.states, cloud.count, self.dimension, cloud.stride).astype(np.float32)
            return array_to_rows(self.function(lags), "the increments", cloud.scratch, cloud.count, 1, cloud.stride)
