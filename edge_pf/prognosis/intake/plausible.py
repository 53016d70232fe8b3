"""The vibration that a running machine can give: more than its sensor's floor, and less than a logger's stand-in.

With no speed or power, a standstill shows only as a level far under the running one. A gateway that is installed at
a standstill has yet to see that, and would take the first run for a failure. Two things give such a floor away:
a reading stuck on the sensor's last few digits, and a leap to a level that is still far from failure.
"""

import math
from dataclasses import dataclass

from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.intake.sensor import Repeats

DEAD = math.log(0.15)  # of the healthy level, where speed or power says that the machine runs
STOPPED = math.log(0.25)  # where nothing says so
ABOVE_FLOOR = math.log(3)  # a neighbouring machine shakes a stopped one this much
FAR_FROM_THRESHOLD = math.log(20)  # thresholds are set at a few times the running level
FAR_FROM_FAILURE = math.log(2)
FLOOR_REPEATS = 12
WILD = math.log(100)  # of the healthy level: a fault takes time to get there, and then does not hold still
SMALLEST_VALUE = 1e-30


@dataclass(slots=True)
class Plausibility:
    floor: float | None = None  # the level at a standstill
    wild_value: float | None = None  # the last reading, if it was wild

    def is_quiet(self, value: float, healthy: float | None, running: bool | None, criteria: Criteria) -> bool:
        if criteria.is_temperature:
            return False
        if value <= SMALLEST_VALUE:
            return True
        level = math.log(value)
        if running is None and self.floor is not None and level < self.floor + ABOVE_FLOOR:
            return True
        return healthy is not None and level < healthy + (STOPPED if running is None else DEAD)

    def impossibility(self, value: float, healthy: float | None, criteria: Criteria) -> str | None:
        if (reason := criteria.scale.impossibility(value)) or criteria.is_temperature:
            return reason
        usual = healthy
        if criteria.threshold is not None:  # so that the first run from a floor is not wild
            usual = criteria.threshold if healthy is None else max(healthy, criteria.threshold - FAR_FROM_THRESHOLD)
        is_wild = usual is not None and value > 0 and math.log(value) > usual + WILD
        last, self.wild_value = self.wild_value, value if is_wild else None
        return "value is hundreds of times the level" if is_wild and last in (None, value) else None

    def finds_floor(self, healthy: float, leap: float, repeats: Repeats, has_stood: bool, criteria: Criteria) -> bool:
        """Whether the level that has been taken for healthy was a standstill's. `leap` is the latest rise from it."""
        threshold = criteria.threshold
        if has_stood and (self.floor is None or healthy > self.floor - DEAD):
            return False
        if threshold is None:
            is_floor = leap > -DEAD
        else:
            has_started = -STOPPED < leap < threshold - healthy - FAR_FROM_FAILURE
            is_stuck_low = self.floor is None and repeats.run >= FLOOR_REPEATS and repeats.is_coarse
            is_floor = healthy < threshold - FAR_FROM_THRESHOLD and (has_started or is_stuck_low)
        if is_floor:
            self.floor = healthy
        return is_floor
