"""A Kalman filter on the coefficients of `level = terms @ coefficients + wander + noise`.

The wander is a state of its own that fades and is renewed. So a thousand readings in one afternoon count as one
afternoon's evidence of the level, though they fix the response to whatever changed in that afternoon.
"""

from libc.math cimport fabs, fmax, sqrt

cdef double OUTLIER_SIGMAS = 3  # a larger surprise teaches only as much as this one (Huber)


cdef inline int pair(int row, int column) noexcept nogil:
    return row * (row + 1) // 2 + column if row >= column else column * (column + 1) // 2 + row


cdef class Regression:
    def __init__(self, int size):
        if not 0 < size <= MOST_TERMS:
            raise ValueError(f"a regression has 1 to {MOST_TERMS} terms")
        self.size = size

    @property
    def state(self):
        return {
            "coefficients": [self.coefficients[term] for term in range(self.size)],
            "covariance": [self.covariance[index] for index in range(pair(self.size, 0))],
        }

    @state.setter
    def state(self, state):
        if (len(state["coefficients"]), len(state["covariance"])) != (self.size, pair(self.size, 0)):
            raise ValueError("the state is of another regression")
        for index, value in enumerate(state["coefficients"]):
            self.coefficients[<int>index] = value
        for index, value in enumerate(state["covariance"]):
            self.covariance[<int>index] = value

    cdef double effect(self, const double *terms) noexcept nogil:
        cdef int term
        cdef double total = 0
        for term in range(WANDER + 1, self.size):
            total += self.coefficients[term] * terms[term]
        return total

    cdef double predict(self, const double *terms) noexcept nogil:
        cdef int row, term
        for row in range(self.size):
            self.gain[row] = 0
        for term in range(WANDER + 1, self.size):
            if terms[term] != 0:
                for row in range(self.size):
                    self.gain[row] += self.covariance[pair(row, term)] * terms[term]
        self.variance = 0
        for term in range(WANDER + 1, self.size):
            self.variance += self.gain[term] * terms[term]
        self.variance = fmax(self.variance, 0)
        return self.effect(terms)

    cdef void learn(self, double residual, double noise_variance) noexcept nogil:
        """From the level minus what `predict` has just returned."""
        cdef int row, column
        cdef double *entries = self.covariance
        cdef double surprise = residual - self.coefficients[WANDER]
        cdef double variance = fmax(self.variance + 2 * self.gain[WANDER] + entries[WANDER], 0) + noise_variance
        variance = fmax(variance, fabs(surprise) * sqrt(variance) / OUTLIER_SIGMAS)
        for row in range(self.size):
            self.gain[row] += entries[pair(row, WANDER)]
        cdef double share
        for row in range(self.size):
            if self.gain[row] != 0:
                share = self.gain[row] / variance
                self.coefficients[row] += share * surprise
                for column in range(row + 1):
                    entries[column] -= share * self.gain[column]
            entries += row + 1

    cdef void let_wander(self, double kept, double deviation) noexcept nogil:
        cdef int row
        self.coefficients[WANDER] *= kept
        for row in range(WANDER + 1, self.size):
            self.covariance[pair(row, WANDER)] *= kept
        self.covariance[WANDER] = kept * kept * self.covariance[WANDER] + (1 - kept * kept) * deviation * deviation

    cdef void loosen(self, int term, double deviation) noexcept nogil:
        self.covariance[pair(term, term)] += deviation * deviation
