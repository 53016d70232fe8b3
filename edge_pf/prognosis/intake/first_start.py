"""Finding out that a gateway was installed at a standstill, which no speed or power told of.

It has then learned the sensor's floor as normal, and would take the first run for a failure. Two things give a floor
away: a reading stuck on the sensor's last digits, and a lasting leap to a level that is still far from failure. Either
counts only early on, and only from a level that is far under the threshold or has a floor's coarse digits.
"""

import math
from dataclasses import dataclass

from edge_pf.prognosis.intake.sensor import Repeats
from edge_pf.times import HOUR_S

FIRST_START_DAYS = 60.0  # a level that has lasted longer is the running one
FAR_FROM_THRESHOLD = math.log(30)  # thresholds are set at a few times the running level
FAR_FROM_FAILURE = math.log(2)
LEAP, BARE_LEAP = math.log(4), math.log(15)  # from a level that looks like a floor; with nothing else to go by
LASTING_S, LASTING_READINGS = 2 * HOUR_S, 3  # a shorter leap is a burst
ABOVE_FLOOR = math.log(3)  # a neighbouring machine shakes a stopped one this much,
NEAR_FLOOR = math.log(6)  # and at worst this much, which may have passed for the first run
STUCK_READINGS = 12


@dataclass(slots=True)
class FirstStart:
    floor: float | None = None  # the level at a standstill
    has_run: bool = False  # for certain, so that no later level is a floor
    leap_s: float = 0.0
    leap_readings: int = 0

    @property
    def is_leaping(self) -> bool:
        return self.leap_readings > 0

    def is_at_floor(self, level: float) -> bool:
        return self.floor is not None and level < self.floor + ABOVE_FLOOR

    def finds_floor(
        self, level: float, healthy: float, threshold: float | None, repeats: Repeats, step_s: float
    ) -> bool:
        """Whether this reading shows that the level taken for healthy is the floor."""
        is_coarse = repeats.is_coarse or self.floor is not None
        is_far = threshold is not None and healthy < threshold - FAR_FROM_THRESHOLD
        if threshold is None:
            leaps = level - healthy > (LEAP if is_coarse else BARE_LEAP)
        else:
            leaps = is_far and healthy + LEAP < level < threshold - FAR_FROM_FAILURE
        leaps = leaps and (self.floor is None or healthy < self.floor + NEAR_FLOOR)
        self.leap_s, self.leap_readings = (self.leap_s + step_s, self.leap_readings + 1) if leaps else (0.0, 0)
        is_stuck_low = is_far and is_coarse and self.floor is None and repeats.run >= STUCK_READINGS
        if not (is_stuck_low or (self.leap_s >= LASTING_S and self.leap_readings >= LASTING_READINGS)):
            return False
        self.floor, self.leap_s, self.leap_readings = healthy, 0.0, 0
        return True
