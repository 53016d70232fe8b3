# What a filter believes about the world: how a state moves, and how it shows in a measurement.
#
# A model or likelihood never changes after `__cinit__`, so any number of filters and threads may share one. What
# varies from step to step arrives in `inputs`. Methods return 0, or -1 (NULL) with an exception set, which only
# those that call Python ever do.

from edge_pf._native._memory cimport Cloud
from edge_pf._native._random cimport Random


cdef class Model:
    # A subclass sets these in `__cinit__`.
    cdef readonly Py_ssize_t dimension  # components of the state; the first is the level
    cdef readonly Py_ssize_t channels  # components of a measurement; 1 unless set
    cdef readonly Py_ssize_t input_count  # numbers that the caller gives with each step; 0 unless set
    cdef Py_ssize_t level_rows  # leading components that shift with the level, as its lags do; 1 unless set
    cdef Py_ssize_t scratch_rows  # rows of `cloud.scratch` that it needs; 0 unless set
    cdef bint calls_python  # if so, a forecast hands it the whole cloud at once instead of cache-sized blocks

    # Move every particle one step without noise.
    cdef int drift(self, Cloud* cloud, const double* inputs) except -1 nogil
    # The standard deviation of the Gaussian noise that a step adds to one component. Zero unless overridden.
    cdef double process_sd(self, Py_ssize_t component, const double* inputs) noexcept nogil
    # One step with noise: `drift`, then `add_normal` for each component whose `process_sd` is not zero.
    cdef int propagate(self, Cloud* cloud, const double* inputs, Random* random) except -1 nogil
    # The noiseless measurements, as `channels` rows at `cloud.stride`: by default the leading components.
    cdef const double* observe(self, Cloud* cloud, const double* inputs) except NULL nogil
    # The row that a forecast compares with the threshold: by default the level.
    cdef const double* indicator(self, Cloud* cloud, const double* inputs) except NULL nogil


cdef class Likelihood:
    # Add the log density of `measured`, given each of `expected`, to `log_weights`.
    cdef void add(
        self, const double* expected, double measured, double noise_sd, double* log_weights, Py_ssize_t count
    ) noexcept nogil
