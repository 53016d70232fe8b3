"""A Kalman filter on the coefficients of `level = terms @ coefficients + slow error + noise`.

The slow error is a state of its own that fades and is renewed. So a thousand readings in one afternoon count as one
afternoon's evidence of the level, though they fix the response to whatever changed in that afternoon.
"""

from libc.math cimport exp, fabs, fmax, sqrt

cdef double CORRELATION_DAYS = 0.5  # of the slow error: weather, oil temperature, grease
cdef double OUTLIER_SIGMAS = 3  # a larger surprise teaches only as much as this one (Huber)


cdef inline int pair(int row, int column) noexcept nogil:
    return row * (row + 1) // 2 + column if row >= column else column * (column + 1) // 2 + row


cdef class Regression:
    STORED = {"coefficients": "coefficients", "covariance": "covariance"}

    @property
    def coefficients(self):
        return [self.weights[term] for term in range(self.size)]

    @coefficients.setter
    def coefficients(self, values):
        self.weights = list(values) + [0.0] * (MOST_TERMS - len(values))
        self.size = len(values)

    @property
    def covariance(self):
        return [self.triangle[index] for index in range(pair(self.size, 0))]

    @covariance.setter
    def covariance(self, values):
        self.triangle = list(values) + [0.0] * (MOST_PAIRS - len(values))

    cdef double predict(self, const double *terms) noexcept nogil:
        cdef int row, term, size = self.size
        cdef double value, total = 0, variance = 0
        cdef const double *entry
        for row in range(size):
            self.gain[row] = 0
        for term in range(SLOW_ERROR + 1, size):
            value = terms[term]
            if value == 0:
                continue
            entry = self.triangle + pair(term, 0)  # along its row of the triangle, and then down its column
            for row in range(term):
                self.gain[row] += entry[row] * value
            entry += term
            for row in range(term, size):
                self.gain[row] += entry[0] * value
                entry += row + 1
        for term in range(SLOW_ERROR + 1, size):
            variance += self.gain[term] * terms[term]
            total += self.weights[term] * terms[term]
        self.variance = fmax(variance, 0)
        return total

    cdef void learn(self, double residual, double noise_variance) noexcept nogil:
        """From the level minus what `predict` has just returned."""
        cdef int row, column
        cdef double *entries = self.triangle
        cdef double surprise = residual - self.weights[SLOW_ERROR]
        cdef double variance = fmax(self.variance + 2 * self.gain[SLOW_ERROR] + entries[0], 0) + noise_variance
        variance = fmax(variance, fabs(surprise) * sqrt(variance) / OUTLIER_SIGMAS)
        for row in range(self.size):
            self.gain[row] += entries[pair(row, SLOW_ERROR)]
        cdef double share
        for row in range(self.size):
            if self.gain[row] != 0:
                share = self.gain[row] / variance
                self.weights[row] += share * surprise
                for column in range(row + 1):
                    entries[column] -= share * self.gain[column]
            entries += row + 1

    cdef void advance(self, double days, double residual_sd) noexcept nogil:
        """Let the slow error fade for so long, toward a new one with this standard deviation."""
        cdef int row
        cdef double kept = exp(-days / CORRELATION_DAYS)
        self.weights[SLOW_ERROR] *= kept
        for row in range(SLOW_ERROR + 1, self.size):
            self.triangle[pair(row, SLOW_ERROR)] *= kept
        self.triangle[0] = kept * kept * self.triangle[0] + (1 - kept * kept) * residual_sd * residual_sd

    cdef void loosen(self, int term, double deviation) noexcept nogil:
        self.triangle[pair(term, term)] += deviation * deviation
