"""Readings gathered into spells, each of which is one observation for the filter.

A bearing in service declines over weeks, so a few observations a day lose nothing. A spell is shorter on a young
record, and ends early when a troubled bearing's level moves.
"""

import math
from dataclasses import dataclass

from edge_pf._native._departure import Departure
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.times import HOUR_S

LONGEST_SPELL_S = 6 * HOUR_S
FEWEST_SPELLS = 100  # in a record
LEAST_MOVE, MOVE_SIGMAS = 0.05, 2.0
CADENCE_MEMORY = 50  # spells
SHORTEST_STEP_S = 1e-3
LARGEST_LEVEL = 25.0  # keeps the filters' arithmetic finite


@dataclass(slots=True)
class Spells:
    count: int = 0
    ended_s: float = 0.0  # the bearing's age at the end of the last
    usual_s: float = 0.0
    unit: float | None = None  # the level that the filter calls 1
    last_excess: float = 0.0
    readings: int = 0  # of the open spell
    total_excess: float = 0.0

    def add(self, excess: float) -> None:
        self.readings += 1
        self.total_excess += excess

    def restart(self, age_s: float) -> None:
        self.ended_s, self.readings, self.total_excess = age_s, 0, 0.0

    def is_due(self, age_s: float) -> bool:
        return age_s - self.ended_s >= min(age_s / FEWEST_SPELLS, LONGEST_SPELL_S)

    def has_moved(self, departure: Departure) -> bool:
        return abs(departure.median - self.last_excess) > max(LEAST_MOVE, MOVE_SIGMAS * departure.noise)

    def end(self, age_s: float, healthy: float, departure: Departure) -> Observation:
        step_s = max(age_s - self.ended_s, SHORTEST_STEP_S)
        self.count += 1
        self.usual_s += (step_s - self.usual_s) / min(self.count, CADENCE_MEMORY)
        excess, noise = self.total_excess / self.readings, departure.noise
        if self.readings > 1:
            excess = excess if self.is_due(age_s) else departure.median
            noise = max(noise / math.sqrt(self.readings), departure.wander * min(step_s / LONGEST_SPELL_S, 1) / 2)
        self.restart(age_s)
        self.last_excess = excess
        self.unit = healthy if self.unit is None else self.unit
        return Observation(self.in_units(healthy + excess), noise, step_s, self.usual_s, self.in_units(healthy), age_s)

    def in_units(self, level: float) -> float:
        """A level on the filter's scale."""
        return math.exp(min(max(level - (self.unit or 0.0), -LARGEST_LEVEL), LARGEST_LEVEL))

    def from_units(self, level: float) -> float:
        return math.log(level) + (self.unit or 0.0)
