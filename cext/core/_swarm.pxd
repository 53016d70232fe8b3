# A weighted cloud, and the parts of a filter that work on it.

from libc.stdint cimport int32_t

from edge_pf._native._memory cimport Cloud, Memory
from edge_pf._native._model cimport Likelihood, Model
from edge_pf._native._random cimport Random


# All that a filter remembers. Between steps the largest log weight is 0 and `weights` follows from `log_weights`.
cdef class Swarm:
    cdef Memory memory
    cdef Model model
    cdef Likelihood likelihood
    cdef Cloud cloud
    cdef Random random
    cdef double* log_weights
    cdef double* log_priors  # the log weights before this step's measurement
    cdef double* weights  # sum to 1
    cdef double* spare  # one row that `select` overwrites
    cdef double effective_size  # 1 / sum(weights²)
    cdef double log_total  # log(sum(exp(log_weights)))
    cdef double* kept  # what parts remember from step to step; starts as zeros
    cdef Py_ssize_t kept_count

    # This step's arguments.
    cdef double* inputs
    cdef double* measurement
    cdef double* noise_sd  # one for each channel; a proposal may replace them

    # Add to `log_weights` the log likelihood of this step's measurement for each particle of any cloud.
    cdef int score(self, Cloud* cloud, double* log_weights) except -1 nogil
    # Set the log weights to `log_priors` plus the score, and normalise. Call it again after moving particles.
    # Gives the log of their sum, or -inf if no particle can explain the measurement, which is then ignored.
    cdef double weigh(self) except? -1 nogil
    cdef double update(self) except? -1 nogil  # take the log weights as the priors, and `weigh`
    # Restore the invariants after writing `log_weights`, where NaN counts as -inf. Gives the log of their sum.
    cdef double normalise(self) noexcept nogil
    cdef void equalise(self) noexcept nogil
    # Replace particle i, in all its rows, by particle ancestors[i], and equalise.
    cdef void select(self, const int32_t* ancestors) noexcept nogil
    cdef double mean_of(self, const double* values) noexcept nogil  # weighted, over one row
    cdef void copy_from(self, Swarm other) noexcept nogil


cdef Swarm new_swarm(Model model, Likelihood likelihood, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t kept_count)


# A part serves one filter. Its own buffers are scratch: what must outlast a step belongs in the swarm, where it
# is saved, restored and safe from forecasts.
cdef class Part:
    cdef Memory memory
    cdef bint taken
    # Set these in `prepare` ...
    cdef Py_ssize_t extra_rows  # values for each particle, which follow it through resampling; start as zeros
    cdef Py_ssize_t kept_count  # values for the whole filter
    # ... and find them at row(&swarm.cloud, first_row) and swarm.kept + first_kept.
    cdef Py_ssize_t first_row
    cdef Py_ssize_t first_kept

    # Called once: take buffers from `self.memory`, or raise InputError for a model that does not suit.
    cdef int prepare(self, Model model, Py_ssize_t count) except -1


cdef class Proposal(Part):
    # Move the particles one step, knowing the measurement, and add any importance correction to `log_weights`.
    # This base class is the bootstrap proposal: the model's own `propagate`.
    cdef int propose(self, Swarm swarm) except -1 nogil


cdef class Move(Part):
    # Runs at every step, between weighing and estimating. Must leave the swarm normalised.
    cdef int move(self, Swarm swarm) except -1 nogil


cdef class Resampler(Part):
    cdef readonly double below  # runs when the effective size is below this share of the count; 1 is every step

    cdef bint is_due(self, Swarm swarm) noexcept nogil
    # Must leave the swarm normalised.
    cdef int resample(self, Swarm swarm) except -1 nogil
