"""Operating time and duty cycle, from time stamps that may be uneven, far apart or wrong."""

import math
from dataclasses import dataclass, field
from statistics import median_low

from edge_pf.times import DAY_S

REMEMBERED_STEPS = 15
STEPS_TO_JUDGE = 3  # with fewer, a clock that jumped cannot be told from the cadence
GAP_STEPS = 10  # a longer step is a gap: nobody saw the machine run
DUTY_MEMORY_S = 30 * DAY_S
DUTY_MEMORY_STEPS = 100
LARGEST_GAP_SHARE = 0.25  # so one outage cannot pass for the machine's habit, but regular gaps count in full


@dataclass(slots=True)
class OperatingClock:
    last_s: float | None = None
    rewound_s: float | None = None  # a time before `last_s`, believed once the next one follows on from it
    steps_s: list[float] = field(default_factory=list)
    operating_s: float = 0.0
    recent_operating_s: float = 0.0
    recent_calendar_s: float = 0.0

    @property
    def cadence_s(self) -> float | None:
        return median_low(self.steps_s) if len(self.steps_s) >= STEPS_TO_JUDGE else None

    @property
    def duty_cycle(self) -> float:
        return self.recent_operating_s / self.recent_calendar_s if self.recent_operating_s else 1.0

    def advance(self, time_s: float, running: bool) -> str | None:
        """Move to this time, or say why not."""
        previous_s = self.last_s
        if previous_s is not None and time_s <= previous_s:
            if time_s == previous_s:
                return "same time as the last reading"
            previous_s, self.rewound_s = self.rewound_s, time_s
            if previous_s is None or time_s <= previous_s:
                return "time is before the last reading"
        self.last_s, self.rewound_s = time_s, None
        if previous_s is not None:
            self._count(time_s - previous_s, running)
        return None

    def _count(self, step_s: float, running: bool) -> None:
        self.steps_s = [*self.steps_s[1 - REMEMBERED_STEPS :], step_s]
        cadence_s = self.cadence_s
        if cadence_s is None:
            return
        memory_s = max(DUTY_MEMORY_S, DUTY_MEMORY_STEPS * cadence_s)
        seen_s = calendar_s = step_s
        if step_s > GAP_STEPS * cadence_s:
            seen_s = cadence_s
            most_s = LARGEST_GAP_SHARE * self.recent_calendar_s if step_s < memory_s else 0.0
            calendar_s = max(cadence_s, min(step_s, most_s))
        operating_s = seen_s if running else 0.0
        kept = math.exp(-calendar_s / memory_s)
        self.operating_s += operating_s
        self.recent_operating_s = kept * self.recent_operating_s + operating_s
        self.recent_calendar_s = kept * self.recent_calendar_s + calendar_s
