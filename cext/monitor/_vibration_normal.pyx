"""Normal vibration: its logarithm is quadratic in log speed and log power, plus a bump at any speed.

The bumps are triangles on a grid of speeds. Each is learned only at its own speed, so a resonance does not bend the
curve elsewhere, and a speed not met before is in doubt however long the others have been watched.
"""

from libc.math cimport floor, fmax, fmin, isnan, log, NAN

from edge_pf._native._normal cimport CONSTANT, Normal, OF_POWER, OF_SPEED

cdef enum:
    SPEED = 2  # and its square
    POWER = 4  # likewise
    FIRST_BUMP = 6
    BUMPS = 32  # the grid wraps round after a factor of 5 in speed, which is all that counts as running

cdef double BUMP_SPACING = 0.05  # in log speed
cdef double LOG_RANGE = 5  # a speed or power counts as at most 150 times from the first
# What is known beforehand, as standard deviations. Vibration goes about as speed, and far more weakly with power.
CURVE_PRIORS = {CONSTANT: 1.0, SPEED: 1.0, SPEED + 1: 0.3, POWER: 0.3, POWER + 1: 0.07}
BUMP_PRIOR = 0.15
cdef double LATE_CONDITION = 0.3  # how far the first speed or power that is told may be from the unseen usual one
cdef double LEAST_NOISE = 0.02, FIRST_NOISE = 0.05, FIRST_READINGS = 20  # the first few may agree by chance


cdef class VibrationNormal(Normal):
    cdef double anchors[2]  # the first log speed and log power

    def __init__(self):
        super().__init__(FIRST_BUMP + BUMPS)
        self.anchors[0] = self.anchors[1] = NAN
        for term in range(CONSTANT, FIRST_BUMP + BUMPS):
            self.regression.loosen(term, CURVE_PRIORS.get(term, BUMP_PRIOR))
            self.conditions[term] = OF_POWER if POWER <= term < FIRST_BUMP else OF_SPEED

    @property
    def state(self):
        return Normal.state.__get__(self) | {"anchors": self.anchors}

    @state.setter
    def state(self, state):
        Normal.state.__set__(self, state)
        self.anchors = state["anchors"]

    def operate(self, double step_s, rpm, power, ambient):
        cdef double speed = rpm or 0
        cdef double load = power or 0
        self.is_missing[<int>OF_SPEED], self.is_missing[<int>OF_POWER] = speed <= 0, load <= 0
        self.place_on_curve(SPEED, &self.anchors[0], speed)
        self.place_on_curve(POWER, &self.anchors[1], load)
        self.place_among_bumps(speed)

    cdef void place_on_curve(self, int term, double *anchor, double condition) noexcept nogil:
        if condition <= 0:
            self.terms[term] = self.experience.reference[term]
            self.terms[term + 1] = self.experience.reference[term + 1]
            return
        if isnan(anchor[0]):
            anchor[0] = log(condition)
            self.regression.loosen(CONSTANT, LATE_CONDITION)
        self.terms[term] = fmin(fmax(log(condition) - anchor[0], -LOG_RANGE), LOG_RANGE)
        self.terms[term + 1] = self.terms[term] * self.terms[term]

    cdef void place_among_bumps(self, double speed) noexcept nogil:
        cdef int term
        for term in range(FIRST_BUMP, FIRST_BUMP + BUMPS):
            self.terms[term] = 0 if speed > 0 else self.experience.reference[term]
        if speed <= 0:
            return
        cdef double place = log(speed) / BUMP_SPACING
        place -= BUMPS * floor(place / BUMPS)
        cdef int below = <int>place
        self.terms[FIRST_BUMP + below % BUMPS] = 1 - (place - below)
        self.terms[FIRST_BUMP + (below + 1) % BUMPS] = place - below

    cdef double noise_variance(self, double noise) noexcept nogil:
        noise = fmax(noise, FIRST_NOISE if self.experience.readings < FIRST_READINGS else LEAST_NOISE)
        return noise * noise
