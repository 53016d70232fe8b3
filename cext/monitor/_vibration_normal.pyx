"""Normal vibration at a known speed or power: its logarithm is quadratic in their logarithms, plus a bump at any speed.

The bumps are triangles on a grid of speeds. Each is learned only at its own speed, so a resonance does not bend the
curve elsewhere, and a speed not met before is uncertain however long the others have been watched.
"""

from libc.math cimport floor, fmax, fmin, isnan, log, NAN

from edge_pf._native._normal cimport CONSTANT, OF_POWER, OF_SPEED, RegressedNormal

cdef enum:
    SPEED = 2  # and its square
    POWER = 4  # likewise
    FIRST_BUMP = 6
    BUMPS = 32  # the grid wraps round after a factor of 5 in speed, which is all that counts as running

cdef double BUMP_SPACING = 0.05  # in log speed
cdef double LOG_RANGE = 5  # a speed or power counts as at most 150 times from the first
# What is known beforehand, as standard deviations. Vibration goes about as speed, and far more weakly with power.
PRIORS = [0.0, 1.0, 1.0, 0.3, 0.3, 0.07] + [0.15] * BUMPS
cdef double LEAST_NOISE = 0.04  # the first few readings may agree by chance


cdef class VibrationNormal(RegressedNormal):
    cdef public double anchors[2]  # the first log speed and log power
    KIND, STORED = "vibration", RegressedNormal.STORED | {"anchors": "anchors"}

    def __init__(self):
        super().__init__(len(PRIORS))
        self.anchors = [NAN, NAN]
        for term, prior in enumerate(PRIORS):
            self.regression.loosen(term, prior)
            self.conditions[<int>term] = OF_POWER if POWER <= term < FIRST_BUMP else OF_SPEED

    def operate(self, double step_s, reading, scale):
        cdef double speed = reading.rpm or 0
        cdef double load = reading.power or 0
        self.is_missing[<int>OF_SPEED], self.is_missing[<int>OF_POWER] = speed <= 0, load <= 0
        self.place_on_curve(SPEED, &self.anchors[0], speed)
        self.place_on_curve(POWER, &self.anchors[1], load)
        self.place_among_bumps(speed)

    cpdef void learn(self, double noise) noexcept:
        RegressedNormal.learn(self, fmax(noise, LEAST_NOISE))

    cdef void place_on_curve(self, int term, double *anchor, double condition) noexcept:
        if condition <= 0:
            self.terms[term], self.terms[term + 1] = self.mean_terms[term], self.mean_terms[term + 1]
            return
        if isnan(anchor[0]):  # it need not be the usual one, at which any earlier readings were taken
            anchor[0] = log(condition)
            self.regression.loosen(CONSTANT, PRIORS[POWER])
        self.terms[term] = fmin(fmax(log(condition) - anchor[0], -LOG_RANGE), LOG_RANGE)
        self.terms[term + 1] = self.terms[term] * self.terms[term]

    cdef void place_among_bumps(self, double speed) noexcept nogil:
        cdef int term
        for term in range(FIRST_BUMP, FIRST_BUMP + BUMPS):
            self.terms[term] = 0 if speed > 0 else self.mean_terms[term]
        if speed <= 0:
            return
        cdef double place = log(speed) / BUMP_SPACING
        place -= BUMPS * floor(place / BUMPS)
        cdef int below = <int>place
        self.terms[FIRST_BUMP + below % BUMPS] = 1 - (place - below)
        self.terms[FIRST_BUMP + (below + 1) % BUMPS] = place - below
