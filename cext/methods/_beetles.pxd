# The beetle swarm search, which leaves the judging to its caller:
#
#     set `best`, `merit` and `lengths`
#     for iteration in range(search.iterations):
#         search.reach(random, iteration)
#         add the merit of each of `antennae` to `merits`
#         search.keep_best()

from edge_pf._native._memory cimport Cloud, Memory
from edge_pf._native._random cimport Random


cdef class BeetleSearch:
    cdef Memory memory
    cdef Py_ssize_t beetles, iterations
    cdef double* steps  # of each iteration, as a share of `lengths`
    cdef double* lengths  # the first step along each component; one of zero stays as it is
    cdef double* low  # the bounds of each component; infinite unless set
    cdef double* high
    cdef double* best
    cdef double merit  # of `best`; more is better
    cdef Cloud antennae  # the right ones of all beetles, then the left ones
    cdef double* merits  # for each antenna
    cdef double* directions  # a unit vector for each beetle, one component after another

    cdef void reach(self, Random* random, Py_ssize_t iteration) noexcept nogil  # set `antennae`, and zero `merits`
    cdef void keep_best(self) noexcept nogil
