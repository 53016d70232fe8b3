# A linear regression that is learned one reading at a time, from readings whose errors are correlated in time.

cdef enum:
    MOST_TERMS = 38
    MOST_PAIRS = 741  # of terms, each also with itself
    SLOW_ERROR = 0  # the first coefficient belongs to no regressor: it is the present value of the correlated error


cdef class Regression:
    cdef int size
    cdef double weights[MOST_TERMS]  # the coefficients
    cdef double triangle[MOST_PAIRS]  # their covariance: the lower triangle, row by row
    # Of the terms last given to `predict`:
    cdef double gain[MOST_TERMS]  # each coefficient's covariance with the prediction
    cdef double variance  # of the prediction, without the correlated error

    cdef double predict(self, const double *terms) noexcept nogil
    cdef void learn(self, double residual, double noise_variance) noexcept nogil
    cdef void advance(self, double days, double residual_sd) noexcept nogil
    cdef void loosen(self, int term, double deviation) noexcept nogil
