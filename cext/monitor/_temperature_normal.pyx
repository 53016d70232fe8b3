"""Normal temperature: linear in the ambient, in power, in its square and in speed, each seen through two thermal lags.

The quick lag stands for the bearing and its oil, the slow one for the housing. Power and speed are shares of the
highest that has lasted, so their units do not matter.
"""

from libc.math cimport exp, fmax, fmin, isnan, log, NAN

from edge_pf._native._normal cimport CONSTANT, Normal, OF_AMBIENT, OF_POWER, OF_SPEED

cdef enum:  # each has its slow lag in the next term
    AMBIENT = 2
    POWER = 4
    POWER_SQUARED = 6
    SPEED = 8
    TERMS = 10

cdef double QUICK_S = 1800, SLOW_S = 9000
cdef double NACELLE_S = 21600  # the ambient's slow lag
cdef double SETTLING_S = 3600  # after a gap, in which nobody saw the load, the lags are trusted again in about this
cdef double GAP_STEPS = 2.5
cdef double LARGEST_SHARE = 1.2  # of full load or speed: more is a spike, or is about to be the new full load
cdef double NOISE = 0.1  # 2.5 K: thermostats and fans, which no term explains
cdef double LOAD_PRIOR = 1  # standard deviation of each term's rise at full load: 25 K
cdef double AMBIENT_SHARE = 0.3  # of a change of ambient that each of its lags passes on, give or take as much


cdef struct Load:
    double recent  # through the quick lag, which a spike hardly moves
    double full


cdef struct Heat:
    Load power, speed
    double first_ambient
    double usual_step_s
    double settled  # from 0 after a gap, toward 1
    double lags[TERMS]


cdef class TemperatureNormal(Normal):
    cdef Heat heat

    def __init__(self):
        super().__init__(TERMS)
        self.heat.first_ambient = NAN
        self.regression.loosen(CONSTANT, 3 * LOAD_PRIOR)
        for term in range(AMBIENT, TERMS):
            self.regression.loosen(term, AMBIENT_SHARE if term < POWER else LOAD_PRIOR)
            self.conditions[term] = OF_AMBIENT if term < POWER else OF_POWER if term < SPEED else OF_SPEED
        self.regression.coefficients[AMBIENT] = self.regression.coefficients[AMBIENT + 1] = AMBIENT_SHARE

    @property
    def state(self):
        return Normal.state.__get__(self) | {"heat": self.heat}

    @state.setter
    def state(self, state):
        Normal.state.__set__(self, state)
        self.heat = state["heat"]

    def operate(self, double step_s, rpm, power, ambient):
        """`ambient` is a level. A stopped machine cools, so its readings belong here too."""
        cdef Heat *heat = &self.heat
        cdef bint is_first = heat.usual_step_s == 0
        cdef double seen_s = step_s if is_first else fmin(step_s, GAP_STEPS * heat.usual_step_s)
        heat.usual_step_s += (1 if is_first else 0.1) * (seen_s - heat.usual_step_s)
        heat.settled += (1 - heat.settled) * (1 - exp(-seen_s / SETTLING_S))
        heat.settled *= exp((seen_s - step_s) / SETTLING_S)
        self.weight = heat.settled

        cdef double quick = 1 if is_first else 1 - exp(-step_s / QUICK_S)
        cdef double slow = 1 if is_first else 1 - exp(-step_s / SLOW_S)
        cdef double share = self.share_of_full(&heat.power, NAN if power is None else power, seen_s, POWER, SPEED)
        self.follow(POWER, share, quick, slow)
        self.follow(POWER_SQUARED, share * share, quick, slow)
        share = self.share_of_full(&heat.speed, NAN if rpm is None else rpm, seen_s, SPEED, TERMS)
        self.follow(SPEED, share, quick, slow)
        self.follow(AMBIENT, self.warming(NAN if ambient is None else ambient), quick, 1 - exp(-step_s / NACELLE_S))

    cdef double share_of_full(self, Load *load, double value, double step_s, int first, int end) noexcept nogil:
        """A new full load changes what the terms from `first` to `end` mean, so they are learned again that far."""
        cdef int term
        cdef double growth
        if isnan(value):
            return NAN
        value = fmax(value, 0) if load.full == 0 else fmin(fmax(value, 0), 3 * load.full)
        load.recent += (1 - exp(-step_s / QUICK_S)) * (value - load.recent)
        if load.recent > load.full:
            growth = fmin(log(load.recent / load.full), 1) if load.full else 1
            load.full = load.recent
            self.regression.loosen(CONSTANT, growth * LOAD_PRIOR)
            for term in range(first, end):
                self.regression.loosen(term, growth * LOAD_PRIOR)
        return fmin(value / load.full, LARGEST_SHARE) if load.full else 0

    cdef double warming(self, double ambient) noexcept nogil:
        if isnan(ambient):
            return NAN
        if isnan(self.heat.first_ambient):
            self.heat.first_ambient = ambient
            self.regression.loosen(CONSTANT, AMBIENT_SHARE)
        return ambient - self.heat.first_ambient

    cdef void follow(self, int term, double value, double quick, double slow) noexcept nogil:
        """What is missing is taken to be as it usually is."""
        cdef double *lags = &self.heat.lags[term]
        self.is_missing[<int>self.conditions[term]] = isnan(value)
        if isnan(value):
            value = self.experience.reference[term]
        lags[0] += quick * (value - lags[0])
        lags[1] += slow * (value - lags[1])
        self.terms[term], self.terms[term + 1] = lags[0], lags[1]

    cdef double healthy_level(self) noexcept nogil:
        """At lasting full load, in the mean ambient."""
        cdef double terms[TERMS]
        cdef int term
        for term in range(TERMS):
            terms[term] = self.experience.reference[term]
            if term >= POWER:
                terms[term] = (self.heat.power.full if term < SPEED else self.heat.speed.full) > 0
        return self.regression.effect(terms)

    cdef double noise_variance(self, double noise) noexcept nogil:
        noise = fmax(noise, NOISE) / fmax(self.weight, 0.03)
        return noise * noise
