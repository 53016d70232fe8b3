"""A load that varies, on a channel with no speed or power to correct by.

Wind takes the level up and back down every day or two, from the first day on. Wear does neither. Once such swings are
seen, the bearing is judged by its level at full load, which the turbine shows of its own accord on most days.
"""

import math
from dataclasses import dataclass, field

from edge_pf.times import DAY_S

SMOOTHING_SHARE = 0.2
LEAST_SWING, SWING_SIGMAS = math.log(1.4), 2.5
NEAR_HEALTHY = 0.07
FEWEST_SWINGS = 2  # and one more for each day of the longest spell without any
FEWEST_SWINGING_DAYS = 2  # rigs and bursts of damage swing within hours
PEAK_DAYS = 14  # longer than nearly every calm
LEARNING_DAYS = 7


@dataclass(slots=True)
class Swings:
    """Counts the times that the level has risen, and come all the way back."""

    count: int = 0
    smooth: float = 0.0
    trough: float = 0.0
    crest: float | None = None  # once the level is a swing above the trough
    turned_s: float = 0.0
    longest_spell_s: float = 0.0

    @property
    def are_the_load(self) -> bool:
        is_habit = self.count >= FEWEST_SWINGS + self.longest_spell_s / DAY_S
        return is_habit and self.turned_s >= FEWEST_SWINGING_DAYS * DAY_S

    def add(self, rise: float, noise: float, operating_s: float) -> None:
        """`rise` is the log level over the healthy one."""
        if self.are_the_load:
            return
        self.smooth += SMOOTHING_SHARE * (rise - self.smooth)
        swing = max(LEAST_SWING, SWING_SIGMAS * noise)
        self.longest_spell_s = max(self.longest_spell_s, operating_s - self.turned_s)
        if self.crest is None:
            self.trough = min(self.trough, self.smooth)
            if self.smooth > self.trough + swing:
                self.crest, self.turned_s = self.smooth, operating_s
        elif self.smooth < min(self.crest - swing, NEAR_HEALTHY):
            self.count += 1
            self.trough, self.crest, self.turned_s = self.smooth, None, operating_s
        else:
            self.crest = max(self.crest, self.smooth)


@dataclass(slots=True)
class DailyPeaks:
    """The highest level of each of the last running days."""

    levels: list[float] = field(default_factory=list)
    day: int = -1

    @property
    def is_learning(self) -> bool:
        return len(self.levels) < LEARNING_DAYS

    @property
    def full_load(self) -> float:
        """The second highest, so that one burst does not stand for a fortnight."""
        return min(sorted(self.levels)[-2:])

    def add(self, level: float, age_s: float) -> None:
        if (day := int(age_s // DAY_S)) != self.day:
            self.day, self.levels = day, [*self.levels[1 - PEAK_DAYS :], level]
        self.levels[-1] = max(self.levels[-1], level)
