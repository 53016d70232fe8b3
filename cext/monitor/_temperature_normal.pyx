"""Normal temperature: linear in the ambient, in power, in its square and in speed, each seen through two thermal lags.

The quick lag stands for the bearing and its oil, the slow one for the housing. Power and speed are shares of the
highest that has lasted, so their units do not matter.

Each *reference* temperature has the same regression. When it is warmer than load and weather explain, the bearing is
expected to be warmer too, by a share that is learned.
"""

from libc.math cimport exp, fmax, fmin, isnan, log, NAN, sqrt

from edge_pf._native._normal cimport CONSTANT, OF_AMBIENT, OF_POWER, OF_SPEED, RegressedNormal
from edge_pf._native._regression cimport Regression
from edge_pf._native._scale cimport Scale

from edge_pf.readings import MOST_REFERENCES

cdef enum:  # each has its slow lag in the next term
    AMBIENT = 2
    POWER = 4
    POWER_SQUARED = 6
    SPEED = 8
    TERMS = 10

cdef double KELVIN = 1 / 25.0  # in levels
cdef double QUICK_S = 1800, SLOW_S = 9000, NACELLE_S = 21600  # the last is the ambient's slow lag
cdef double NOISE = 2.5 * KELVIN  # thermostats and fans, which no term explains
cdef double AMBIENT_SHARE = 0.3  # of a change of ambient that each of its lags passes on, give or take as much
cdef double SEASON = 5 * KELVIN  # the uncertainty with no ambient, besides the weather that the residual shows
cdef double MOST_EXPLAINED = 5 * KELVIN  # by references: so they can neither hide a fault nor make one


cdef class Thermometer:
    """An ambient or a reference. One that is impossible or stuck is worse than none."""

    cdef public double last, unchanged_s
    STORED = {"last": "last", "unchanged": "unchanged_s"}

    def __init__(self):
        self.last = self.unchanged_s = NAN  # one that has never changed may be a hall's

    cdef double read(self, value, Scale scale, double step_s, double hottest, double stuck_s):
        """The level, or NaN."""
        cdef double level = NAN if value is None else (<double>value - scale.freezing_point) / scale.degrees_per_level
        if not -60 * KELVIN <= level <= hottest:
            return NAN
        if not isnan(self.last):
            self.unchanged_s = self.unchanged_s + step_s if level == self.last else 0
        self.last = level
        return NAN if self.unchanged_s >= stuck_s else level


cdef class Reference(Thermometer):
    cdef public str name
    cdef public Regression regression
    cdef public double share, squares, readings  # of its residual that reaches the bearing; and what that rests on
    cdef public double heat  # its residual, summed over the days of the bearing's present rise
    cdef double level, residual
    KIND, STORED = "reference", Thermometer.STORED | {
        "name": "name", "regression": "regression", "share": "share", "squares": "squares", "readings": "readings",
        "rise": "heat",
    }

    def __init__(self, name=""):
        super().__init__()
        self.name, self.regression = name, untaught()


cdef Regression untaught():
    cdef Regression regression = Regression()
    regression.coefficients = [0.0] * AMBIENT + [AMBIENT_SHARE] * 2 + [0.0] * (TERMS - POWER)
    regression.loosen(CONSTANT, 3)
    for term in range(AMBIENT, TERMS):
        regression.loosen(term, AMBIENT_SHARE if term < POWER else 1)
    return regression


cdef class TemperatureNormal(RegressedNormal):
    cdef public double lags[TERMS]
    cdef public double loads[2][2]  # of power and of speed: the recent one, which a spike hardly moves, and the full
    cdef public double first_ambient, usual_step_s
    cdef public Thermometer ambient
    cdef public list references
    cdef public double heat  # as that of a reference
    cdef public bint has_ambient, has_lost_reference
    KIND, STORED = "temperature", RegressedNormal.STORED | {
        "lags": "lags", "loads": "loads", "first_ambient": "first_ambient", "step": "usual_step_s",
        "settled": "weight", "ambient": "ambient", "references": "references", "has_ambient": "has_ambient",
        "has_lost_reference": "has_lost_reference", "rise": "heat",
    }

    def __init__(self):
        super().__init__(TERMS)
        self.regression, self.ambient, self.references = untaught(), Thermometer(), []
        self.first_ambient, self.weight = NAN, 0
        for term in range(AMBIENT, TERMS):
            self.conditions[term] = OF_AMBIENT if term < POWER else OF_POWER if term < SPEED else OF_SPEED

    def operate(self, double step_s, reading, Scale scale not None):
        # After a gap nobody knows the load, and the lags are trusted again as they fill.
        cdef bint is_first = self.usual_step_s == 0
        cdef double seen_s = step_s if is_first else fmin(step_s, 2.5 * self.usual_step_s)
        self.usual_step_s += (1 if is_first else 0.1) * (seen_s - self.usual_step_s)
        self.weight = (1 - (1 - self.weight) * exp(-seen_s / (2 * QUICK_S))) * exp((seen_s - step_s) / (2 * QUICK_S))

        cdef double quick = 1 if is_first else 1 - exp(-step_s / QUICK_S)
        cdef double slow = 1 if is_first else 1 - exp(-step_s / SLOW_S)
        cdef double power = self.share_of_full(self.loads[0], reading.power, seen_s, POWER, SPEED)
        self.follow(POWER, power, quick, slow)
        self.follow(POWER_SQUARED, power * power, quick, slow)
        self.follow(SPEED, self.share_of_full(self.loads[1], reading.rpm, seen_s, SPEED, TERMS), quick, slow)
        self.relevance = 1e-9 + self.terms[POWER + 1 if self.loads[0][1] else SPEED + 1] ** 8  # near full load

        cdef double ambient = self.ambient.read(reading.ambient, scale, seen_s, 65 * KELVIN, 8 * NACELLE_S)
        self.has_ambient = not isnan(ambient)
        if self.has_ambient and isnan(self.first_ambient):
            self.first_ambient = ambient
            self.loosen(CONSTANT, AMBIENT_SHARE)
        self.follow(AMBIENT, ambient - self.first_ambient, quick, 1 - exp(-step_s / NACELLE_S))
        if reading.references or self.references:
            self.read_references(reading.references or {}, scale, seen_s)

    cpdef void compare(self, double level, double days, double residual_sd) noexcept:
        cdef Reference reference
        cdef double explained = 0, lost_variance = 0 if self.has_ambient else SEASON**2 + (2 * residual_sd) ** 2
        RegressedNormal.compare(self, level, days, residual_sd)
        for reference in self.references:
            reference.regression.advance(days, residual_sd)
            reference.residual = reference.level - reference.regression.predict(self.terms)
            if isnan(reference.level):
                lost_variance += reference.share**2 * reference.squares / fmax(reference.readings, 1)
            elif reference.readings:
                explained += reference.share * reference.residual
        self.explained = fmin(fmax(explained, -MOST_EXPLAINED), MOST_EXPLAINED)
        self.expected += self.explained
        self.residual = self.departure = level - self.expected
        self.uncertainty = sqrt(self.uncertainty * self.uncertainty + lost_variance)

    cpdef void learn(self, double noise) noexcept:
        cdef Reference reference
        noise = fmax(noise, NOISE)
        for reference in self.references:
            if isnan(reference.level):
                continue
            if reference.regression.variance < NOISE * NOISE:  # until then, its residual is mostly its own model's
                reference.readings += 1
                reference.squares += reference.residual**2
                reference.share += reference.residual * self.residual / (reference.squares + 10 * NOISE * NOISE)
            reference.regression.learn(reference.residual, noise * noise)
        RegressedNormal.learn(self, noise)

    def shared_heat(self, double days, bint is_rising):
        """How far the warmest reference has risen during the present rise, as a share of how far the bearing has."""
        cdef Reference reference
        cdef double warmest = 0
        self.heat = self.heat + self.excess * days if is_rising else 0
        for reference in self.references:
            if reference.readings and not isnan(reference.level):
                reference.heat += reference.residual * days
            reference.heat = reference.heat if is_rising else 0
            warmest = fmax(warmest, reference.heat)
        return warmest / self.heat if self.heat > 0 else 0

    cdef void read_references(self, values, Scale scale, double step_s):
        cdef Reference reference
        known = {reference.name: reference for reference in self.references}
        if not values.keys() <= known.keys():
            self.references = [known.get(name) or Reference(name) for name in values][:MOST_REFERENCES]
        self.has_lost_reference = False
        for reference in self.references:
            reference.level = reference.read(values.get(reference.name), scale, step_s, 200 * KELVIN, 2 * NACELLE_S)
            self.has_lost_reference |= isnan(reference.level) and reference.name in values

    cdef double share_of_full(self, double *load, given, double step_s, int first, int end):
        """A new full load changes what the terms from `first` to `end` mean, so they are learned again that far."""
        if given is None:
            return NAN
        cdef double growth, value = fmin(fmax(given, 0), 3 * load[1]) if load[1] else fmax(given, 0)
        load[0] += (1 - exp(-step_s / QUICK_S)) * (value - load[0])
        if load[0] > load[1]:
            growth = fmin(log(load[0] / load[1]), 1) if load[1] else 1
            load[1] = load[0]
            self.total_relevance *= exp(-8 * growth)
            for term in (CONSTANT, *range(first, end)):
                self.loosen(term, growth)
        return fmin(value / load[1], 1.2) if load[1] else 0  # more is a spike, or is about to be the new full load

    cdef void loosen(self, int term, double deviation):
        cdef Reference reference
        self.regression.loosen(term, deviation)
        for reference in self.references:
            reference.regression.loosen(term, deviation)

    cdef void follow(self, int term, double value, double quick, double slow) noexcept nogil:
        """What is missing is taken to be as it usually is."""
        self.is_missing[<int>self.conditions[term]] = isnan(value)
        if isnan(value):
            value = self.mean_terms[term]
        self.lags[term] += quick * (value - self.lags[term])
        self.lags[term + 1] += slow * (value - self.lags[term + 1])
        self.terms[term], self.terms[term + 1] = self.lags[term], self.lags[term + 1]
