"""Normal vibration with no speed or power: how loud the machine gets on a day when it runs.

The *loud level* is that of the machine's loudest regime in the last three hours, and a day's *peak* is its highest
loud level. The peaks of the first running days are the distribution of normal. Their median is the healthy level, and
a rise must pass all but their highest 5 %. A standstill or a quiet regime changes no peak, so neither needs a rule.
"""

from libc.math cimport fmax, fmin, INFINITY, log

from edge_pf._native._normal cimport Normal

from statistics import median

from edge_pf.times import DAY_S, HOUR_S

cdef enum:
    SLOTS = 18  # in three hours: readings that come faster are sampled, so the cadence does not matter

cdef double WINDOW_DAYS = 3 * HOUR_S / DAY_S
LEARNING_PEAKS, MOST_PEAKS = 5, 30  # after that many running days the baseline stands, or it would follow a slow fault
LONGEST_STANDSTILL_DAYS = 45
REGIME = log(2)  # levels within this of each other are of one regime,
STANDSTILL = log(4)  # and one this far under the running level is of a machine that stands


cdef class LoudHours(Normal):
    cdef public double levels[SLOTS]  # newest first,
    cdef public double spans[SLOTS]  # with the days that each stands for
    cdef public double unsampled_days, day_s
    cdef public double loud, quietest  # the loud level now, and the lowest ever
    cdef public double peak, last_peak, healthy_peak  # of today, of the running day before, and of today while healthy
    cdef public list peaks  # highest first
    cdef public double loudest  # of the peaks from which the machine has come back
    cdef public double seen_once, seen_once_days  # a level that the machine stepped up to once and left; and its age
    cdef public int learning_peaks
    KIND, STORED = "loud_hours", Normal.STORED | {
        "levels": "levels", "spans": "spans", "unsampled": "unsampled_days", "day": "day_s", "loud": "loud",
        "quietest": "quietest", "peak": "peak", "last_peak": "last_peak", "healthy_peak": "healthy_peak",
        "peaks": "peaks", "loudest": "loudest", "seen_once": "seen_once", "seen_once_days": "seen_once_days",
        "learning_peaks": "learning_peaks",
    }

    def __init__(self, learning_peaks=LEARNING_PEAKS):
        self.peaks, self.learning_peaks, self.weight, self.quietest = [], learning_peaks, 1, INFINITY
        self.peak = self.last_peak = self.healthy_peak = self.seen_once = -INFINITY

    @classmethod
    def around(cls, double mean, double deviation, double days):
        """From the mean and the standard deviation of so many days' levels. A few days are learned again."""
        normal = cls()
        if days >= LEARNING_PEAKS:
            normal.healthy, normal.loudest = mean, mean + 3 * deviation
            normal.peaks = [normal.loudest] + [mean] * (LEARNING_PEAKS - 1)
        return normal

    @property
    def is_learning(self):
        return len(self.peaks) < self.learning_peaks

    def begin_at(self, double level):
        """Forget the last hours and days, but not what was learned."""
        self.spans[0] = 0
        self.peak = self.last_peak = self.healthy_peak = -INFINITY
        self.compare(level, 0, 0)

    def operate(self, double step_s, reading, scale):
        self.day_s += step_s
        if self.day_s >= DAY_S:
            self.end_day()

    def compare(self, double level, double days, double residual_sd):
        self.unsampled_days += days
        if self.unsampled_days > 0.9 * WINDOW_DAYS / SLOTS:
            self.sample(level)
        elif self.spans[0] == 0:
            self.loud = level
        if not self.peaks:
            self.healthy = self.loudest = self.loud
        self.expected, self.residual, self.departure = self.healthy, level - self.healthy, self.loud - self.healthy
        # A few days do not show every regime.
        self.uncertainty = self.loudest - self.healthy + REGIME * max(1 - len(self.peaks) / float(LEARNING_PEAKS), 0)
        # For the forecast, a quiet regime is no improvement: the level stays near the last days' peak.
        self.excess = fmax(self.loud, fmax(self.peak, self.last_peak) - REGIME / 5) - self.healthy

    def learn(self, double noise):
        if self.quietest < INFINITY:  # a window was full
            self.healthy_peak = fmax(self.healthy_peak, self.loud)

    cdef end_day(self):
        self.seen_once_days += self.day_s / DAY_S
        if self.seen_once_days > LONGEST_STANDSTILL_DAYS:
            self.seen_once = -INFINITY
        if self.healthy_peak > -INFINITY and len(self.peaks) < MOST_PEAKS:
            self.learn_peak(self.healthy_peak)
        if self.peak > -INFINITY:
            self.last_peak = self.peak
        self.peak, self.healthy_peak, self.day_s = -INFINITY, -INFINITY, 0

    cdef learn_peak(self, double new):
        may_raise = self.is_learning or new <= self.healthy  # a growing fault never comes back to the median
        peaks = sorted([*self.peaks, new], reverse=True)
        running = min(peaks[:2])  # one day proves nothing
        self.peaks = [peak for peak in peaks if peak > running - STANDSTILL]
        ordinary = [peak for peak in self.peaks if peak < running + STANDSTILL]
        self.healthy = median(ordinary)
        self.loudest = ordinary[len(ordinary) // 20] if may_raise else max(self.loudest, self.healthy)

    cdef void sample(self, double level):
        """Put the level in the window. The window's upper quartile names the loud regime, and the loud level is the
        one that a third of that regime's readings pass."""
        cdef int slot, count = 0
        cdef double days = 0, floor
        cdef double ranked[SLOTS]
        for slot in range(SLOTS - 1, 0, -1):
            self.levels[slot], self.spans[slot] = self.levels[slot - 1], self.spans[slot - 1]
        self.levels[0], self.spans[0], self.unsampled_days = level, fmin(self.unsampled_days, WINDOW_DAYS / 3), 0
        while count < SLOTS and self.spans[count] > 0 and days < 0.99 * WINDOW_DAYS:
            days += self.spans[count]
            slot = count
            while slot > 0 and ranked[slot - 1] < self.levels[count]:
                ranked[slot] = ranked[slot - 1]
                slot -= 1
            ranked[slot] = self.levels[count]
            count += 1
        floor = ranked[min(max(count // 4, 1), count - 1)] - REGIME
        while ranked[count - 1] < floor:
            count -= 1
        self.loud = ranked[min(max(count // 3, 1), count - 1)]
        if days > WINDOW_DAYS * 0.75:  # a window that has only begun is too noisy for a peak
            self.peak, self.quietest = fmax(self.peak, self.loud), fmin(self.quietest, self.loud)
