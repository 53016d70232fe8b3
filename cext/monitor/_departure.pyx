"""The second stage of monitoring: how unusual the lasting departure from normal is.

Residuals from one hour to the next are much alike, so evidence is counted in days and not in readings, and the
yardstick is how far this channel's own smoothed residual wanders. Beyond a margin of a few such wanders, and of the
doubt about what is normal, the excess is summed over time (Page's CUSUM). A large rise is confirmed within hours, a
slight one only when it persists.
"""

from libc.math cimport exp, fabs, fmax, fmin, sqrt

cdef enum:
    RECENT = 5  # readings whose median tells a spike
    ABRUPT = 4  # readings in a row that make a jump, or that a rise needs at the least

cdef double SMOOTHING_DAYS = 0.06
cdef double LEAST_SHARE = 0.05, LARGEST_SHARE = 0.4  # that one reading has in the smoothed departure
cdef double DRIFT_DAYS = 5  # wander is what is quicker than this, so a slow fault does not widen its own margin
cdef double PRIOR_DAYS = 2  # the weight of the wander that is assumed at first
cdef double SENSOR_NOISE = 0.02  # what changes more from one reading to the next is the machine's doing
cdef double SWING_DAYS = 0.25  # in which wind or work takes a level from one end of its range to the other
cdef double MARGIN_DOUBTS = 1.5
# Of the way to the threshold: what the least margin shrinks to where that is near, and the most that any margin is.
cdef double NEAR_GAP_SHARE = 0.35, LARGEST_GAP_SHARE = 0.75
cdef double PLAIN_GAP_SHARE = 0.5, PLAIN_NEAR_MARGINS = 2
cdef double SUSPECT_DRIFT = 0.4  # of the margin: a bearing that has drifted this far teaches nothing about normal

cdef double LEAST_NOISE = 0.005, NOISE_READINGS = 50
cdef double SIGMA_PER_MEAN_CHANGE = 0.886  # √π/2, for white Gaussian noise
cdef double SPIKE_SIGMAS = 5, LEAST_SPIKE = 0.2
cdef double JUMP_SIGMAS = 4


cdef struct Tolerance:  # edge_pf.prognosis.tolerances describes these
    double least_margin, margin_wanders, learned_rise, first_wander, wander_per_noise
    double lasting_days, full_excess, plain_margins, least_jump


cdef struct Record:
    double readings
    double recent[RECENT]  # residuals, spikes included, newest first
    double earlier[ABRUPT]  # `smooth` before each of those
    double noise  # standard deviation from one reading to the next
    double smooth, doubt  # the residual and its doubt, smoothed alike
    double drift  # `smooth`, smoothed again over days
    double sound_days, squares  # the time sound, and the integral over it of (smooth - drift)²
    double passed_crest  # the highest rise that was called and then went away
    double margin, evidence
    double run  # of readings that are above half the margin


cdef class Departure:
    cdef Record record
    cdef public Tolerance tolerance
    cdef readonly bint is_spike  # of the last residual

    def __init__(self):
        self.record.noise = LEAST_NOISE

    @property
    def state(self):
        return self.record

    @state.setter
    def state(self, state):
        self.record = state

    @property
    def readings(self):
        return self.record.readings

    @property
    def sound_days(self):
        return self.record.sound_days

    @property
    def noise(self):
        return self.record.noise

    @property
    def smooth(self):
        return self.record.smooth

    @property
    def doubt(self):
        return self.record.doubt

    @property
    def margin(self):
        return self.record.margin

    @property
    def evidence(self):
        """From 0 to 1, where a rise is confirmed."""
        return self.record.evidence

    @property
    def wander(self):
        return self.usual_wander()

    @property
    def median(self):
        """Of the last few residuals: free of spikes, and quicker than `smooth`."""
        return self.recent_median()

    @property
    def is_confirmed(self):
        return self.record.evidence >= 1 and self.record.run >= ABRUPT - 1

    @property
    def is_ordinary(self):
        """Whether the last reading may teach what is normal."""
        cdef double most_drift = fmax(SUSPECT_DRIFT * self.record.margin, self.tolerance.learned_rise)
        most_drift += MARGIN_DOUBTS * self.record.doubt
        return not self.is_spike and self.is_within_wander() and self.record.drift < most_drift

    @property
    def jump(self):
        """How far the last few readings all are above those before, if that is more than noise or doubt; else 0."""
        cdef Record *record = &self.record
        if record.run < ABRUPT:
            return 0.0
        cdef double rise = self.least_of(ABRUPT) - fmax(record.earlier[ABRUPT - 1], 0)
        cdef double least = fmax(fmax(self.tolerance.least_jump, record.margin), JUMP_SIGMAS * record.noise)
        return rise if rise > least + MARGIN_DOUBTS * record.doubt else 0.0

    @property
    def leap(self):
        """The least of the last three residuals: a rise that is known one reading before it is a jump."""
        return self.least_of(ABRUPT - 1)

    def add(self, double residual, double doubt, double days, double gap, bint is_sound):
        """The residual stands for so many `days`, and the threshold is `gap` above normal."""
        cdef Record *record = &self.record
        self.is_spike = self.is_lone(residual)
        self.remember(residual)
        record.margin = self.margin_within(gap)
        record.run = record.run + 1 if residual > record.margin / 2 + doubt else 0
        if self.is_spike:
            return
        cdef double share = fmin(fmax(1 - exp(-days / SMOOTHING_DAYS), LEAST_SHARE), LARGEST_SHARE)
        record.smooth += share * (residual - record.smooth)
        # New conditions are in doubt at once, and the doubt passes only as their residuals leave the average.
        record.doubt = fmax(doubt, record.doubt + share * (doubt - record.doubt))
        cdef double excess = (record.smooth - MARGIN_DOUBTS * record.doubt) / record.margin - 1
        cdef double pace = fmin(fmax(excess, -1) / self.tolerance.full_excess, 1)
        record.evidence = fmin(fmax(record.evidence + pace * days / self.tolerance.lasting_days, 0), 1)
        if record.run >= ABRUPT and self.least_of(ABRUPT) - MARGIN_DOUBTS * record.doubt > self.plain_rise(gap):
            record.evidence = 1
        if is_sound:
            self.measure_wander(days)

    def withdraw(self, double crest):
        """A confirmed rise has passed, so the next must go higher: up to twice the least margin."""
        self.record.evidence = self.record.drift = 0
        self.record.passed_crest = fmax(self.record.passed_crest, fmin(crest, 2 * self.tolerance.least_margin))

    cdef double usual_wander(self) noexcept nogil:
        """Until days have shown it, a channel that is restless from reading to reading is taken to wander far too.
        Readings that are far apart have that wander in their noise already."""
        cdef double readings_in_swing = SWING_DAYS * self.record.readings / fmax(self.record.sound_days, 1e-9)
        cdef double per_noise = fmin(self.tolerance.wander_per_noise, sqrt(readings_in_swing))
        cdef double assumed = fmax(self.tolerance.first_wander, per_noise * (self.record.noise - SENSOR_NOISE))
        return sqrt((self.record.squares + PRIOR_DAYS * assumed * assumed) / (self.record.sound_days + PRIOR_DAYS))

    cdef double reach_of_wander(self) noexcept nogil:
        return self.tolerance.margin_wanders * self.usual_wander()

    cdef double margin_within(self, double gap) noexcept nogil:
        cdef double shown = fmax(self.reach_of_wander(), self.record.passed_crest)
        return fmax(fmin(self.tolerance.least_margin, NEAR_GAP_SHARE * gap), fmin(shown, LARGEST_GAP_SHARE * gap))

    cdef bint is_within_wander(self) noexcept nogil:
        cdef double usual = fmax(self.reach_of_wander(), self.tolerance.learned_rise)
        return self.record.smooth < MARGIN_DOUBTS * self.record.doubt + fmin(usual, self.record.margin)

    cdef double plain_rise(self, double gap) noexcept nogil:
        """One that need not last to be believed, as it is many margins or well on the way to the threshold."""
        cdef double margin = self.record.margin
        return fmin(self.tolerance.plain_margins * margin, fmax(PLAIN_GAP_SHARE * gap, PLAIN_NEAR_MARGINS * margin))

    cdef void measure_wander(self, double days) noexcept nogil:
        cdef Record *record = &self.record
        record.drift += fmin(days / DRIFT_DAYS, 1) * (record.smooth - record.drift)
        # A rise beyond the wander counts as one that just reaches it, or a fault would widen its own margin.
        cdef double swing = fmin(fabs(record.smooth - record.drift), record.margin)
        swing = swing if self.is_within_wander() else fmin(swing, self.reach_of_wander())
        record.squares += days * swing * swing
        record.sound_days += days

    cdef bint is_lone(self, double residual) noexcept nogil:
        """Far from those before it. If the next is as far out, that one counts."""
        if self.record.readings == 0:
            return False
        cdef double middle = self.recent_median(), reach = fmax(SPIKE_SIGMAS * self.record.noise, LEAST_SPIKE)
        cdef double last = self.record.recent[0] - middle if residual > middle else middle - self.record.recent[0]
        return fabs(residual - middle) > reach and (last <= reach / 2 or self.record.readings < 3)

    cdef void remember(self, double residual) noexcept nogil:
        cdef Record *record = &self.record
        cdef int index
        cdef double change = SIGMA_PER_MEAN_CHANGE * fabs(residual - record.recent[0])
        if record.readings == 0:
            for index in range(RECENT):
                record.recent[index] = residual
        else:
            # A spike makes two large changes, so none counts for more than a few times the noise so far.
            change = fmin(change, 3 * fmax(record.noise, LEAST_SPIKE / SPIKE_SIGMAS / record.readings))
            record.noise += (change - record.noise) / fmin(record.readings, NOISE_READINGS)
            record.noise = fmax(record.noise, LEAST_NOISE)
        for index in range(RECENT - 1, 0, -1):
            record.recent[index] = record.recent[index - 1]
        for index in range(ABRUPT - 1, 0, -1):
            record.earlier[index] = record.earlier[index - 1]
        record.recent[0], record.earlier[0] = residual, record.smooth
        record.readings += 1

    cdef double least_of(self, int count) noexcept nogil:
        cdef int index
        cdef double least = self.record.recent[0]
        for index in range(1, count):
            least = fmin(least, self.record.recent[index])
        return least

    cdef double recent_median(self) noexcept nogil:
        """Before there are enough, the first stands in for the others."""
        cdef int index, other, below, above
        for index in range(RECENT):
            below = above = 0
            for other in range(RECENT):
                below += self.record.recent[other] < self.record.recent[index]
                above += self.record.recent[other] > self.record.recent[index]
            if below <= RECENT // 2 and above <= RECENT // 2:
                break
        return self.record.recent[index]
