# A linear regression that is learned one reading at a time, from residuals that wander.

cdef enum:
    MOST_TERMS = 38
    MOST_PAIRS = 741  # of terms, each also with itself
    WANDER = 0  # the first term is no regressor, but the wander's present value


cdef class Regression:
    cdef int size
    cdef double coefficients[MOST_TERMS]
    cdef double covariance[MOST_PAIRS]  # the lower triangle, row by row
    # Of the terms last given to `predict`:
    cdef double gain[MOST_TERMS]  # each coefficient's covariance with the prediction
    cdef double variance  # of the prediction, without the wander

    cdef double effect(self, const double *terms) noexcept nogil
    cdef double predict(self, const double *terms) noexcept nogil
    cdef void learn(self, double residual, double noise_variance) noexcept nogil
    cdef void let_wander(self, double kept, double deviation) noexcept nogil
    cdef void loosen(self, int term, double deviation) noexcept nogil
