"""Operating time and duty cycle, from time stamps that may be uneven, far apart, late or wrong."""

import math
from dataclasses import dataclass, field
from statistics import median_low

from edge_pf.times import DAY_S, YEAR_S

REMEMBERED_STEPS = 15
STEPS_TO_JUDGE = 3  # with fewer, a clock that jumped cannot be told from the cadence
GAP_STEPS = 10  # a longer step is a gap: nobody saw the machine run
DUTY_MEMORY_S = 30 * DAY_S
DUTY_MEMORY_STEPS = 100
LARGEST_GAP_SHARE = 0.25  # so one outage cannot pass for the machine's habit, but regular gaps count in full

# So many old readings in a row, each later than the one before, mean that the clock was set back;
SET_BACK_READINGS = 12
BACKLOG_READINGS = 1000  # but so many if they fall in a gap, as that outage's backlog would
REMEMBERED_GAPS = 4
LONGEST_REWIND_S = 30 * DAY_S  # for which times that were seen before might still be a repeat


@dataclass(slots=True)
class OperatingClock:
    last_s: float | None = None
    step_s: float = 0.0  # by which the last reading moved it; 0 if it did not
    steps_s: list[float] = field(default_factory=list)
    cadence_s: float | None = None
    operating_s: float = 0.0
    recent_operating_s: float = 0.0
    recent_calendar_s: float = 0.0
    gaps_s: list[list[float]] = field(default_factory=list)  # the start and end of each
    rewound_s: float | None = None  # the last of a run of times before `last_s`
    rewound_readings: int = 0
    behind_s: float = 0.0  # how far a clock that was set back has to go to where it was

    @property
    def duty_cycle(self) -> float:
        return self.recent_operating_s / self.recent_calendar_s if self.recent_operating_s else 1.0

    @property
    def seen_s(self) -> float:
        """The last step, as far as it was no gap."""
        return min(self.step_s, GAP_STEPS * (self.cadence_s or 0.0))

    def advance(self, time_s: float, running: bool) -> str | None:
        """Move to this time, or say why not."""
        previous_s, self.step_s = self.last_s, 0.0
        if previous_s is not None and time_s <= previous_s:
            if time_s == previous_s:
                return "same time as the last reading"
            before_s = self.rewound_s
            if not self._is_set_back(time_s, previous_s):
                return "time is before the last reading"
            self.behind_s, previous_s, self.gaps_s = min(previous_s - time_s, LONGEST_REWIND_S), before_s, []
        self.last_s, self.rewound_s = time_s, None
        if previous_s is not None:
            self._count(previous_s, time_s, running)
        return None

    def _is_set_back(self, time_s: float, last_s: float) -> bool:
        follows_on = self.rewound_s is not None and time_s > self.rewound_s
        self.rewound_s, self.rewound_readings = time_s, self.rewound_readings + 1 if follows_on else 1
        if self.cadence_s is None:
            return follows_on
        # A gap that only the last reading ends may be that one reading's wrong time.
        is_backlog = any(start_s < time_s < end_s < last_s for start_s, end_s in self.gaps_s)
        return self.rewound_readings >= (BACKLOG_READINGS if is_backlog else SET_BACK_READINGS)

    def _count(self, previous_s: float, time_s: float, running: bool) -> None:
        self.step_s = step_s = time_s - previous_s
        self.steps_s.append(step_s)
        del self.steps_s[:-REMEMBERED_STEPS]
        if step_s != self.cadence_s and len(self.steps_s) >= STEPS_TO_JUDGE:
            self.cadence_s = median_low(self.steps_s)
        cadence_s = self.cadence_s
        if cadence_s is None:
            return
        if self.behind_s:
            self.behind_s = max(self.behind_s - step_s, 0.0)
        memory_s = max(DUTY_MEMORY_S, DUTY_MEMORY_STEPS * cadence_s)
        seen_s = calendar_s = step_s
        if step_s > GAP_STEPS * cadence_s:
            seen_s = cadence_s
            most_s = LARGEST_GAP_SHARE * self.recent_calendar_s if step_s < memory_s else 0.0
            calendar_s = max(cadence_s, min(step_s, most_s))
            if step_s < YEAR_S:
                self.gaps_s = [*self.gaps_s[1 - REMEMBERED_GAPS :], [previous_s, time_s]]
        operating_s = seen_s if running else 0.0
        kept = math.exp(-calendar_s / memory_s)
        self.operating_s += operating_s
        self.recent_operating_s = kept * self.recent_operating_s + operating_s
        self.recent_calendar_s = kept * self.recent_calendar_s + calendar_s
