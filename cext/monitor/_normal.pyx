"""The first stage of monitoring: what this channel should read in these conditions.

    normal.operate(step_s, rpm, power, ambient)    # at every reading, None for what it lacks
    normal.compare(level, days, wander)            # sets `expected`, `residual` and `doubt`
    normal.learn(noise)                            # if the bearing is believed sound

Levels are those of `edge_pf.prognosis.scales`, on which a quarter is a plain rise.
"""

from libc.math cimport exp, fmax, sqrt

cdef double WANDER_DAYS = 0.5  # how long a residual remembers itself: weather, oil temperature, grease


cdef class Normal:
    def __init__(self, int size):
        self.regression = Regression(size)
        self.terms[CONSTANT] = self.experience.reference[CONSTANT] = self.weight = 1

    @property
    def state(self):
        return {"regression": self.regression.state, "experience": self.experience}

    @state.setter
    def state(self, state):
        self.regression.state, self.experience = state["regression"], state["experience"]

    @property
    def healthy(self):
        """The level of the sound bearing in the conditions that its threshold refers to."""
        return self.healthy_level()

    def compare(self, double level, double days, double wander):
        """`days` have passed since the last comparison, and `wander` is the channel's standard deviation of it."""
        if self.experience.readings == 0:
            self.regression.coefficients[CONSTANT] += level - self.regression.effect(self.terms)
        self.regression.let_wander(exp(-days / WANDER_DAYS) if self.experience.readings else 0, wander)
        self.expected = self.regression.predict(self.terms)
        self.residual = level - self.expected
        self.doubt = sqrt(self.regression.variance + self.missing_spread() ** 2)

    def learn(self, double noise):
        cdef Experience *experience = &self.experience
        cdef int term, condition
        cdef double effects[<int>CONDITIONS]
        cdef double change
        self.regression.learn(self.residual, self.noise_variance(fmax(noise, self.missing_spread())))
        experience.readings += 1
        cdef double share = 1 / experience.readings
        effects[:] = [0, 0, 0]
        for term in range(CONSTANT + 1, self.regression.size):
            change = self.terms[term] - experience.reference[term]
            experience.reference[term] += share * change
            effects[<int>self.conditions[term]] += (1 - share) * change * self.regression.coefficients[term]
        for condition in range(<int>CONDITIONS):
            if not self.is_missing[condition]:
                experience.spreads[condition] += share * (effects[condition] ** 2 - experience.spreads[condition])

    cdef double missing_spread(self) noexcept nogil:
        """How far the conditions that this reading lacks have moved the level before."""
        cdef int condition
        cdef double total = 0
        for condition in range(<int>CONDITIONS):
            total += self.is_missing[condition] * sqrt(self.experience.spreads[condition])
        return total

    cdef double healthy_level(self) noexcept nogil:
        return self.regression.effect(self.experience.reference)

    cdef double noise_variance(self, double noise) noexcept nogil:
        return noise * noise
