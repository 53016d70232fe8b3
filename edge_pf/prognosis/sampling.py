"""Readings averaged into observations for the filter.

A bearing in service declines over weeks, so a few observations a day lose nothing. They come sooner on a young record,
and in a rise.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from edge_pf.prognosis.trackers.base import Observation
from edge_pf.times import HOUR_S

LONGEST_SPAN_S = 6 * HOUR_S
FEWEST_OBSERVATIONS = 100  # in a record
LEAST_MOVE = 0.05
LARGEST_LEVEL = 25.0  # keeps the filters' arithmetic finite


@dataclass(slots=True)
class Sampler:
    count: Annotated[int, "count"] = 0
    ended_s: Annotated[float, "ended"] = 0.0  # the bearing's age at the last observation
    usual_s: Annotated[float, "usual"] = 0.0
    unit: Annotated[float | None, "unit"] = None  # the level that the filter calls 1
    readings: Annotated[int, "readings"] = 0  # since then
    total_excess: Annotated[float, "total_excess"] = 0.0
    recent_excess: Annotated[float, "recent_excess"] = 0.0  # smoothed over a few readings

    def add(self, excess: float) -> None:
        self.readings += 1
        self.total_excess += excess
        self.recent_excess += (excess - self.recent_excess) / 3

    def restart(self, age_s: float) -> None:
        self.ended_s, self.readings, self.total_excess = age_s, 0, 0.0

    def is_due(self, age_s: float, raised_days: float = math.inf) -> bool:
        """Whether the next observation is due. A rise that is a few days old is observed every few hours."""
        span_s = age_s - self.ended_s
        if span_s >= LONGEST_SPAN_S or span_s * FEWEST_OBSERVATIONS >= age_s:
            return True
        return span_s >= 2 * HOUR_S and span_s >= raised_days * HOUR_S

    def observe(self, age_s: float, healthy: float, noise: float, residual_sd: float) -> Observation:
        step_s = max(age_s - self.ended_s, 1e-3)
        self.count += 1
        self.usual_s += (step_s - self.usual_s) / min(self.count, FEWEST_OBSERVATIONS / 2)
        excess = self.total_excess / self.readings
        if self.readings > 1:
            if abs(self.recent_excess - excess) > max(LEAST_MOVE, 2 * noise):  # the mean is out of date
                excess = self.recent_excess
            noise = max(noise / math.sqrt(self.readings), residual_sd * min(step_s / LONGEST_SPAN_S, 1) / 2)
        self.restart(age_s)
        self.unit = healthy if self.unit is None else self.unit
        return Observation(self.in_units(healthy + excess), noise, step_s, self.usual_s, self.in_units(healthy), age_s)

    def in_units(self, level: float) -> float:
        """A level on the filter's scale."""
        return math.exp(min(max(level - (self.unit or 0.0), -LARGEST_LEVEL), LARGEST_LEVEL))

    def from_units(self, level: float) -> float:
        return math.log(level) + (self.unit or 0.0)
