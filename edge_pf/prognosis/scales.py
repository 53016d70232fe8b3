"""Vibration and temperature on one scale of *levels*, so that all that follows is the same for both.

Damage multiplies vibration and adds to temperature. So the level is the logarithm of the one, and a share of the
other: on either, a quarter is a clear rise, and a failure is one or two above health.
"""

import math
import sys
from dataclasses import dataclass
from typing import ClassVar

from edge_pf.figures import spoken_level

KELVIN_PER_LEVEL = 25.0
FAHRENHEIT_NAMES = ("°f", "ºf", "f", "degf", "deg f", "fahrenheit")
KELVIN_NAMES = ("k", "kelvin")
HOTTEST_LIMIT_C = 150.0  # no bearing is allowed more, so a higher threshold with no unit is in °F,
COLDEST_LIMIT_K = 300.0  # or, from here, in kelvin
POSSIBLE_C = (-70.0, 250.0)  # beyond these, the sensor's circuit is shorted or open
LARGEST_VIBRATION = 1e30  # beyond it are loggers' sentinels
LARGEST_LEVEL = 700.0  # whose exponential is finite


@dataclass(frozen=True, slots=True)
class VibrationScale:
    unit: str | None

    name: ClassVar = "Vibration"
    derived_gap: ClassVar = math.log(4)  # the middle of the thresholds that the default model learned from
    least_gap: ClassVar = 0.1  # a bearing that vibrates at its threshold is not healthy there

    def level(self, value: float) -> float:
        return math.log(value)

    def value(self, level: float) -> float:
        return math.exp(level) if level < LARGEST_LEVEL else sys.float_info.max

    departure = value  # as a ratio

    def impossibility(self, value: float) -> str | None:
        if value < 0:
            return "value is negative"
        return "value is too large to be a measurement" if value > LARGEST_VIBRATION else None

    def spoken(self, value: float) -> str:
        return f"{spoken_level(value)} {self.unit or ''}".rstrip()

    def spoken_rise(self, excess: float) -> str:
        return f"by a factor of {self.departure(excess):.1f}"


@dataclass(frozen=True, slots=True)
class TemperatureScale:
    unit: str
    degrees_per_level: float = KELVIN_PER_LEVEL
    freezing_point: float = 0.0

    name: ClassVar = "Temperature"
    derived_gap: ClassVar = 30 / KELVIN_PER_LEVEL  # healthy generator bearings have run 20 K warm for a day
    least_gap: ClassVar = 15 / KELVIN_PER_LEVEL  # but a hot day may take a healthy one to a low threshold

    @classmethod
    def of(cls, unit: str | None, threshold: float | None) -> "TemperatureScale":
        if unit is None:
            limit = threshold or 0.0
            unit = "K" if limit >= COLDEST_LIMIT_K else "°F" if limit > HOTTEST_LIMIT_C else "°C"
        if unit.lower() in FAHRENHEIT_NAMES:
            return cls(unit, 1.8 * KELVIN_PER_LEVEL, 32.0)
        return cls(unit, KELVIN_PER_LEVEL, 273.15 if unit.lower() in KELVIN_NAMES else 0.0)

    def level(self, value: float) -> float:
        return (value - self.freezing_point) / self.degrees_per_level

    def value(self, level: float) -> float:
        return level * self.degrees_per_level + self.freezing_point

    def departure(self, excess: float) -> float:
        return excess * self.degrees_per_level

    def impossibility(self, value: float) -> str | None:
        is_possible = POSSIBLE_C[0] <= self.level(value) * KELVIN_PER_LEVEL <= POSSIBLE_C[1]
        return None if is_possible else "value is not a possible temperature"

    def spoken(self, value: float) -> str:
        return f"{spoken_level(value)} {self.unit}"

    def spoken_rise(self, excess: float) -> str:
        return f"by {self.departure(excess):.0f} {self.unit}"


Scale = VibrationScale | TemperatureScale
