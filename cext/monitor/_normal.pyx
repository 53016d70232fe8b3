"""The model of normal behaviour: what a healthy bearing reads. Each kind of it is called in the same way.

    normal.operate(step_s, reading, scale)      # at every reading, also while the machine stands
    normal.compare(level, days, residual_sd)    # at each reading that counts; sets the fields of `Normal`
    normal.learn(noise)                         # if the bearing is believed healthy

Levels are those of `edge_pf.prognosis.scales`, on which a quarter is a clear rise.
"""

from libc.math cimport fmax, INFINITY, sqrt

cdef double STANDARD_ERRORS = 1.5  # in the uncertainty


cdef class Normal:
    STORED = {"healthy": "healthy", "expected": "expected", "departure": "departure"}


cdef class RegressedNormal(Normal):
    """A regression on speed, power and ambient. A subclass turns those into its terms."""

    STORED = Normal.STORED | {
        "regression": "regression", "readings": "readings", "mean_terms": "mean_terms", "variances": "variances",
        "relevance": "total_relevance",
    }

    def __init__(self, int size):
        self.regression = Regression()
        self.regression.size = size
        self.terms[CONSTANT] = self.mean_terms[CONSTANT] = self.weight = self.relevance = 1

    cpdef void compare(self, double level, double days, double residual_sd) noexcept:
        if self.readings == 0:
            self.regression.weights[CONSTANT] += level - self.regression.predict(self.terms)
            self.healthy = level
        self.regression.advance(days if self.readings else INFINITY, residual_sd)
        self.expected = self.regression.predict(self.terms)
        self.residual = self.departure = self.excess = level - self.expected
        self.uncertainty = STANDARD_ERRORS * sqrt(self.regression.variance + self.missing_sd() ** 2)

    cpdef void learn(self, double noise) noexcept:
        cdef int term, condition
        cdef double effects[<int>CONDITIONS]
        cdef double change
        self.regression.learn(self.excess, fmax(noise, self.missing_sd()) ** 2)
        self.readings += 1
        self.total_relevance += self.relevance
        self.healthy += (self.expected + self.residual - self.healthy) * self.relevance / self.total_relevance
        cdef double share = 1 / self.readings
        effects[:] = [0, 0, 0]
        for term in range(CONSTANT + 1, self.regression.size):
            change = self.terms[term] - self.mean_terms[term]
            self.mean_terms[term] += share * change
            effects[<int>self.conditions[term]] += (1 - share) * change * self.regression.weights[term]
        for condition in range(<int>CONDITIONS):
            if not self.is_missing[condition]:
                self.variances[condition] += share * (effects[condition] ** 2 - self.variances[condition])

    cdef double missing_sd(self) noexcept nogil:
        """How far the conditions that this reading lacks have moved the level before."""
        cdef int condition
        cdef double total = 0
        for condition in range(<int>CONDITIONS):
            if self.is_missing[condition]:
                total += sqrt(self.variances[condition])
        return total
