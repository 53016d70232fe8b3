"""Operating time and duty cycle, from time stamps that may be uneven, far apart, late or wrong.

This is the one guard against late readings and set-back clocks in a stream.
"""

from libc.math cimport exp, fmax, fmin

from statistics import median_low

from edge_pf.times import DAY_S, YEAR_S

cdef int REMEMBERED_STEPS = 15
cdef double GAP_STEPS = 10  # a longer step is a gap: nobody saw the machine run
cdef double MEMORY_S = 30 * DAY_S  # of the duty cycle, and of times that might still come again
cdef double LARGEST_GAP_SHARE = 0.25  # so one outage cannot pass for the machine's habit, but regular gaps count
# So many old readings in a row, each later than the one before, mean that the clock was set back;
cdef int SET_BACK_READINGS = 12
cdef int BACKLOG_READINGS = 1000  # but so many if they fall in a gap, as that outage's backlog would


cdef class OperatingClock:
    cdef public object last_s, cadence_s  # None at first
    cdef public double step_s, seen_s  # by which the last reading moved it, and as far as that was no gap
    cdef public double operating_s, recent_operating_s, recent_calendar_s
    cdef public list steps_s, gaps_s  # the last few; a gap has its start and end
    cdef public object old_s  # the last of a run of times before `last_s`,
    cdef public list old_start_s  # and the run's first time and arrival
    cdef public int old_readings
    cdef public double behind_s  # how far a clock that was set back has to go to where it was
    STORED = {
        "last": "last_s", "cadence": "cadence_s", "step": "step_s", "seen": "seen_s", "operating": "operating_s",
        "recent_operating": "recent_operating_s", "recent_calendar": "recent_calendar_s", "steps": "steps_s",
        "gaps": "gaps_s", "old": "old_s", "old_start": "old_start_s", "old_readings": "old_readings",
        "behind": "behind_s",
    }

    def __init__(self):
        self.steps_s, self.gaps_s, self.old_start_s = [], [], []

    @property
    def duty_cycle(self):
        return self.recent_operating_s / self.recent_calendar_s if self.recent_operating_s else 1.0

    def advance(self, time_s, arrival_s, bint is_running):
        """Move to this time, or say why not."""
        previous_s, self.step_s, self.seen_s = self.last_s, 0, 0
        if time_s is None:
            return "no time"
        if previous_s is not None and time_s <= previous_s:
            if time_s == previous_s:
                return "same time as the last reading"
            before_s = self.old_s
            if not self.is_set_back(time_s, arrival_s, previous_s):
                return "time is before the last reading"
            self.behind_s, previous_s, self.gaps_s = fmin(previous_s - time_s, MEMORY_S), before_s, []
        self.last_s, self.old_s = time_s, None
        if previous_s is not None:
            self.count(previous_s, time_s, is_running)
        return None

    cdef bint is_set_back(self, time_s, arrival_s, last_s) except -1:
        follows_on = self.old_s is not None and time_s > self.old_s
        if follows_on and arrival_s is not None and self.old_start_s and last_s - time_s < YEAR_S:
            first_s, first_arrival_s = self.old_start_s  # a backlog arrives faster than it was measured
            follows_on = time_s - first_s <= 1.5 * (arrival_s - first_arrival_s)
        if not follows_on:
            self.old_readings, self.old_start_s = 0, [] if arrival_s is None else [time_s, arrival_s]
        self.old_s, self.old_readings = time_s, self.old_readings + 1
        if self.cadence_s is None:
            return follows_on
        # A gap that only the last reading ends may be that one reading's wrong time.
        is_backlog = any([start_s < time_s < end_s < last_s for start_s, end_s in self.gaps_s])
        return self.old_readings >= (BACKLOG_READINGS if is_backlog else SET_BACK_READINGS)

    cdef count(self, double previous_s, double time_s, bint is_running):
        cdef double step_s = time_s - previous_s, calendar_s = step_s
        self.step_s = step_s
        self.steps_s.append(step_s)
        if len(self.steps_s) > REMEMBERED_STEPS:
            del self.steps_s[0]
        if step_s != self.cadence_s and len(self.steps_s) >= 3:  # with fewer, a jump cannot be told from the cadence
            self.cadence_s = median_low(self.steps_s)
        if self.cadence_s is None:
            return
        cdef double cadence_s = self.cadence_s, memory_s = fmax(MEMORY_S, GAP_STEPS * GAP_STEPS * cadence_s)
        self.seen_s, self.behind_s = step_s, fmax(self.behind_s - step_s, 0)
        if step_s > GAP_STEPS * cadence_s:
            most_s = LARGEST_GAP_SHARE * self.recent_calendar_s if step_s < memory_s else 0.0
            self.seen_s, calendar_s = cadence_s, fmax(cadence_s, fmin(step_s, most_s))
            if step_s < YEAR_S:
                self.gaps_s = [*self.gaps_s[len(self.gaps_s) > 3:], [previous_s, time_s]]
        cdef double operating_s = self.seen_s if is_running else 0, kept = exp(-calendar_s / memory_s)
        self.operating_s += operating_s
        self.recent_operating_s = kept * self.recent_operating_s + operating_s
        self.recent_calendar_s = kept * self.recent_calendar_s + calendar_s
