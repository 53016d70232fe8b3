"""The base of every state-space model, and the two likelihoods."""

from libc.math cimport M_PI, lgamma, log, sqrt

from edge_pf._native._arguments cimport number_within
from edge_pf._native._memory cimport padded, row
from edge_pf._native._random cimport add_normal


cdef extern from "likelihood.h" nogil:
    void add_gaussian(const double*, double measured, double precision, double constant, double*, Py_ssize_t)
    void add_student(
        const double*, double measured, double precision, double power, double constant, double*, Py_ssize_t
    )


cdef class Model:
    """How a state moves, and how it shows in a measurement."""

    def __cinit__(self):
        self.channels = 1
        self.level_rows = 1

    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil:
        return 0

    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil:
        return 0

    cdef int propagate(self, Cloud* cloud, const double* inputs, Random* random) except -1 nogil:
        cdef Py_ssize_t component
        cdef double sd
        self.drift(cloud, inputs)
        for component in range(self.dimension):
            sd = self.process_sd(component, inputs)
            if sd != 0:
                add_normal(random, row(cloud, component), sd, padded(cloud.count))
        return 0

    cdef const double* observe(self, Cloud* cloud, const double* inputs) except NULL nogil:
        return cloud.states

    cdef const double* indicator(self, Cloud* cloud, const double* inputs) except NULL nogil:
        return cloud.states


cdef class Likelihood:
    """How measurements scatter. This base class learns nothing from them."""

    cdef void add(
        self, const double* expected, double measured, double noise_sd, double* log_weights, Py_ssize_t count
    ) noexcept nogil:
        pass


cdef class Gaussian(Likelihood):
    """Normal measurement noise."""

    cdef void add(
        self, const double* expected, double measured, double noise_sd, double* log_weights, Py_ssize_t count
    ) noexcept nogil:
        add_gaussian(expected, measured, 1 / noise_sd, -log(noise_sd * sqrt(2 * M_PI)), log_weights, count)


cdef class StudentT(Likelihood):
    """Heavy-tailed measurement noise, which an outlier cannot drag far. A step's `noise_sd` is its scale."""

    cdef readonly double degrees_of_freedom
    cdef double log_peak

    def __cinit__(self, degrees_of_freedom):
        cdef double nu = number_within(degrees_of_freedom, "degrees_of_freedom", 0.1, 1e6)
        self.degrees_of_freedom = nu
        self.log_peak = lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu * M_PI) / 2

    cdef void add(
        self, const double* expected, double measured, double noise_sd, double* log_weights, Py_ssize_t count
    ) noexcept nogil:
        cdef double nu = self.degrees_of_freedom
        cdef double precision = 1 / (noise_sd * sqrt(nu))
        add_student(expected, measured, precision, (nu + 1) / 2, self.log_peak - log(noise_sd), log_weights, count)
