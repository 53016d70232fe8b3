# The one filter skeleton. Compiled callers bracket their work with `claim` and `release`, and may drop the GIL between.

from edge_pf._native._swarm cimport Move, Proposal, Resampler, Swarm


cdef class ParticleFilter:
    cdef Swarm swarm
    cdef Swarm rehearsal  # the copy that forecasts run on, with the forecast model
    cdef Proposal proposal
    cdef Move move  # may be None
    cdef Resampler resampler
    cdef bint busy

    # Of the last step, taken before it resampled.
    cdef double* means  # one for each component
    cdef readonly double effective_size
    cdef readonly double log_likelihood  # of the measurement, given those before it
    cdef readonly bint resampled

    cdef int claim(self) except -1  # raises if another thread, or a callback of this one, is using the filter
    cdef void release(self) noexcept
    # A whole step: propose, weigh, move, estimate, resample. The arguments are copied, and not checked.
    cdef int advance(self, const double* measurement, const double* noise_sd, const double* inputs) except -1 nogil
    cdef int assimilate(self) except -1 nogil  # all but the proposal, with the arguments that are in the swarm
    cdef void estimate(self) noexcept nogil
    cdef void rehearse(self) noexcept nogil  # copy the swarm to `rehearsal`, on a forked random stream
