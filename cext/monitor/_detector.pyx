"""The detector: whether the departure from normal is a rise, by its size and by how long it has lasted.

The *margin* is a multiple of the standard deviation of the channel's own smoothed departure. It is counted above the
uncertainty of the expected level. Time near the margin or above it adds to the *evidence*, and time below subtracts
(Page's CUSUM, with the steps limited). So a slight rise must persist. A large rise needs less time, and is a *jump* if
it came all at once.
"""

from libc.math cimport exp, fabs, fmax, fmin, sqrt

from edge_pf._native._normal cimport Normal
from edge_pf._native._spikes cimport SpikeFilter
from edge_pf._native._timer cimport Timer

cdef double SMOOTHING_DAYS = 0.06, BEFORE_DAYS = 0.25  # of the departure, and of the level that a jump is from
cdef double DRIFT_DAYS = 5  # the standard deviation is of what is quicker, so a slow fault does not widen its margin
cdef double PRIOR_DAYS = 2  # the weight of the standard deviation that is assumed at first
cdef double ORDINARY_SDS = 3
cdef double MOST_RESTLESS = 2.5, CLEAR_MARGINS = 2.5  # a rise under that many waits longer on a restless channel
cdef double SURE_JUMP = 0.8  # in levels: one so high confirms the rise too
cdef double NEAR_GAP_SHARE = 0.3  # of the way to the threshold: the least margin is no more, nor any margin twice


cdef struct Tolerance:  # edge_pf.prognosis.criteria describes these
    double least_margin, margin_sds, first_sd, lasting_days, steady_sd, counted_from, full_excess
    double large_margins, least_jump, sudden_days, learned_rise


cdef class Detector:
    cdef public Tolerance tolerance
    cdef public double smooth, uncertainty  # the smoothed departure, and the last reading's uncertainty
    cdef public double drift  # `smooth`, smoothed again over days
    cdef public double healthy_days, squares  # the time healthy, and the integral over it of (smooth - drift)²
    cdef public double widening  # of the least margin, by rises that were called and then passed
    cdef public double margin
    cdef public double evidence  # from 0 to 1, where a rise is confirmed
    cdef public double before  # the level that a jump is counted from
    cdef public SpikeFilter spikes
    cdef public Timer large, abrupt
    cdef readonly double jump  # its size, or 0
    cdef readonly bint is_raised  # whether there is any sign of a rise
    STORED = {
        "smooth": "smooth", "uncertainty": "uncertainty", "drift": "drift", "days": "healthy_days",
        "widening": "widening", "margin": "margin", "evidence": "evidence", "before": "before", "large": "large",
        "abrupt": "abrupt", "spikes": "spikes", "squares": "squares",
    }

    def __init__(self):
        self.large, self.abrupt, self.margin = Timer(), Timer(), 1
        self.spikes = SpikeFilter()

    @property
    def residual_sd(self):
        return self.deviation()

    @property
    def is_ordinary(self):
        """Whether the bearing is so near normal that it may teach what normal is."""
        cdef double learned = self.tolerance.learned_rise
        if self.drift > fmax(self.tolerance.margin_sds * self.deviation(), learned) + self.uncertainty:
            return False
        return self.smooth < fmax(ORDINARY_SDS * self.deviation(), learned) + self.uncertainty

    def judge(self, Normal normal, double offset, double days, double calendar_days, double gap, bint is_healthy):
        """Judge the reading that `normal` has just compared, whose healthy level is `offset` above the true one."""
        cdef SpikeFilter spikes = self.spikes
        cdef double departure = normal.departure + offset
        spikes.add(normal.residual + offset)
        # A rise that is there before and after a stop has lasted through it, for a part of the time that it needs.
        cdef double lasted = fmax(days, fmin(calendar_days, self.tolerance.lasting_days / 8))
        self.add(spikes.median if spikes.is_spike else departure, normal.uncertainty, lasted, gap, is_healthy)
        self.add_sudden(departure + normal.explained - normal.uncertainty, days, gap, normal.weight < 0.5)
        self.is_raised = self.evidence > 0 or departure > self.margin / 2

    cpdef void add(self, double departure, double uncertainty, double days, double gap, bint is_healthy) noexcept:
        """Judge a departure that stands for so many days. The threshold is `gap` above normal."""
        cdef Tolerance *tolerance = &self.tolerance
        cdef double least = fmin(tolerance.least_margin, NEAR_GAP_SHARE * gap) + self.widening
        self.margin = fmin(fmax(tolerance.margin_sds * self.deviation(), least), 2 * NEAR_GAP_SHARE * gap)
        cdef double share = fmin(fmax(1 - exp(-days / SMOOTHING_DAYS), 0.05), 0.4)  # so it spans 3 to 20 readings
        if self.healthy_days == 0:  # it may begin far from a healthy level that was given
            self.smooth = self.drift = departure
        self.smooth += share * (departure - self.smooth)
        self.uncertainty = uncertainty
        cdef double margins = (self.smooth - uncertainty) / self.margin
        cdef double wait = self.restlessness() if margins < CLEAR_MARGINS else 1
        cdef double pace = fmin(fmax(margins / tolerance.counted_from - 1, -1) / tolerance.full_excess, 1)
        # The smoothed departure lags, so the last reading must agree with it.
        cdef bint has_passed = departure - uncertainty < tolerance.counted_from * self.margin / 2
        cdef double gain = fmin(pace * days / (wait * tolerance.lasting_days), 0 if has_passed else 0.5)
        cdef bint is_high = margins > 1 and departure - uncertainty > self.margin
        self.evidence = fmin(fmax(self.evidence + gain, 0), 1 if is_high else 0.99)
        if is_healthy:
            self.learn_spread(days)

    cdef void add_sudden(self, double rise, double days, double gap, bint follows_a_gap) noexcept:
        """Judge the same reading for a rise that is too large to wait for. One that came unseen is no jump."""
        cdef Tolerance *tolerance = &self.tolerance
        cdef double share = days / tolerance.sudden_days, near = fmax(2 * NEAR_GAP_SHARE * gap, 2 * self.margin)
        cdef double large = fmin(tolerance.large_margins * self.margin, fmax(near, tolerance.least_jump))
        if follows_a_gap and not self.abrupt.progress:
            self.before = fmax(self.before, rise)
        cdef bint is_abrupt = rise - fmax(self.before, 0) > fmax(tolerance.least_jump, self.margin)
        self.jump = rise - fmax(self.before, 0) if self.abrupt.hold(is_abrupt, share) else 0
        if self.jump or not is_abrupt:
            self.before += fmin(days / BEFORE_DAYS, 0.4) * (rise - self.before)
        if self.large.hold(rise > large, share) or self.jump > SURE_JUMP:
            self.evidence = 1

    def withdraw(self, double crest):
        """A confirmed rise of this height has passed, so the next must go higher."""
        self.evidence = self.drift = 0
        self.widening += fmin(crest / 2, self.tolerance.least_margin)

    cpdef double restlessness(self) noexcept:
        """How many times longer than usual a swing of this channel may last, since wide swings also last long."""
        return fmin(fmax(self.deviation() / self.tolerance.steady_sd, 1), MOST_RESTLESS)

    cdef double deviation(self) noexcept nogil:
        cdef double assumed = fmax(self.tolerance.first_sd, 0.7 * self.spikes.noise)
        return sqrt((self.squares + PRIOR_DAYS * assumed * assumed) / (self.healthy_days + PRIOR_DAYS))

    cdef void learn_spread(self, double days) noexcept nogil:
        self.drift += fmin(days / DRIFT_DAYS, 1) * (self.smooth - self.drift)
        # A rise beyond the ordinary counts as one that just reaches it, or a fault would widen its own margin.
        cdef double swing = fmin(fabs(self.smooth - self.drift), ORDINARY_SDS * self.deviation())
        self.squares += days * swing * swing
        self.healthy_days += days
