# Rolling a swarm forward. These functions spend the swarm that they are given: hand them a filter's rehearsal.

from edge_pf._native._memory cimport Memory
from edge_pf._native._swarm cimport Resampler, Swarm


cdef enum:
    MOST_STEPS = 10_000_000


# The inputs of the steps ahead: those of step k, from 0, start at inputs + k * stride.
cdef struct Schedule:
    Py_ssize_t steps
    const double* inputs
    Py_ssize_t stride  # 0 where every step has the same


cdef class Forecast:
    cdef Memory memory
    cdef Py_ssize_t count
    cdef Py_ssize_t horizon  # in steps
    cdef double* passages  # each particle's first step at or above the threshold; infinity beyond the horizon
    cdef double* masses  # each particle's weight

    cdef int roll(self, Swarm swarm, Schedule schedule, double threshold) except -1 nogil


cdef int roll_mean(Swarm swarm, Schedule schedule, double* path) except -1 nogil
# Cheng's (19) to (23), with the noise in `swarm.noise_sd`.
cdef int roll_reweighted(Swarm swarm, Resampler resampler, Schedule schedule, double* path) except -1 nogil
