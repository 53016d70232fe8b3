"""The vibration that a running machine can give: more than next to nothing, and less than a logger's stand-in."""

import math
from dataclasses import dataclass

from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.intake.first_start import FAR_FROM_THRESHOLD

DEAD = math.log(0.15)  # of the healthy level, where speed or power says that the machine runs
STOPPED = math.log(0.25)  # where nothing says so
WILD = math.log(100)  # of the healthy level: a fault takes time to get there, and then does not hold still
SMALLEST_VALUE = 1e-30


def is_near_zero(value: float, healthy: float | None, running: bool | None) -> bool:
    if value <= SMALLEST_VALUE:
        return True
    return healthy is not None and math.log(value) < healthy + (STOPPED if running is None else DEAD)


@dataclass(slots=True)
class Plausibility:
    wild_value: float | None = None  # the last reading, if it was wild

    def impossibility(self, value: float, healthy: float | None, criteria: Criteria) -> str | None:
        if (reason := criteria.scale.impossibility(value)) or criteria.is_temperature:
            return reason
        usual = healthy
        if criteria.threshold is not None:  # so that the first run from a floor is not wild
            usual = criteria.threshold if healthy is None else max(healthy, criteria.threshold - FAR_FROM_THRESHOLD)
        is_wild = usual is not None and value > 0 and math.log(value) > usual + WILD
        last, self.wild_value = self.wild_value, value if is_wild else None
        return "value is hundreds of times the level" if is_wild and last in (None, value) else None
