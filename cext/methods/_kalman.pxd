# Proposals that run a Kalman filter in every particle. A subclass says where to probe the model and how the probes
# count; the update is the same for all.

from edge_pf._native._memory cimport Cloud
from edge_pf._native._model cimport Model
from edge_pf._native._swarm cimport Proposal, Swarm


# Each particle keeps Cholesky's factor of its covariance, packed, in the first of the part's extra rows.
# The first kept value says that they have been set.
cdef class KalmanProposal(Proposal):
    cdef Py_ssize_t count, dimension, channels
    cdef Py_ssize_t blocks  # probes for each particle
    cdef Cloud probes  # block after block of `count` states with no padding between, as a model may see them all
    cdef double* weights  # of each block in the mean
    cdef double* scales  # of each block's deviation from the mean: the root of its weight in the covariance

    # The joint Gaussian of the measurement and the state, in that order. Rows are at the swarm's stride.
    cdef double* means
    cdef double* deviations  # `blocks` rows for each of the means
    cdef double* factor

    cdef int reserve(self, Model model, Py_ssize_t count, Py_ssize_t blocks) except -1  # from `prepare`
    cdef bint start(self, Swarm swarm) noexcept nogil  # set the covariances if this is the first step, and say so
    cdef double* factor_entry(self, Swarm swarm, Py_ssize_t line, Py_ssize_t column) noexcept nogil  # a row
    cdef double* probe(self, Py_ssize_t component, Py_ssize_t block) noexcept nogil
    # Set a block to the particles, plus `reach` times one column of their covariances' factors.
    cdef void probe_belief(self, Swarm swarm, Py_ssize_t block, Py_ssize_t column, double reach) noexcept nogil
    # Set a block to the first one, plus `reach` times the process noise of one component.
    cdef void probe_noise(self, Swarm swarm, Py_ssize_t block, Py_ssize_t component, double reach) noexcept nogil
    cdef int drift(self, Swarm swarm, Py_ssize_t blocks) except -1 nogil  # the first so many
    cdef int summarise(self, Swarm swarm) except -1 nogil  # observe the probes, and set `means` and `deviations`
    cdef void correct(self, Swarm swarm) noexcept nogil  # the posterior means become the particles
