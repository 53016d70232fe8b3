"""Vibration and temperature on one scale of *levels*, so that all that follows is the same for both.

Damage multiplies vibration and adds to temperature. So the level is the logarithm of the one, and a share of the
other: on either, a quarter is a clear rise, and a failure is one or two above health.
"""

import math

from edge_pf._native import _scale
from edge_pf.figures import spoken_level

KELVIN_PER_LEVEL = 25.0
FAHRENHEIT_NAMES = ("°f", "ºf", "f", "degf", "deg f", "fahrenheit")
KELVIN_NAMES = ("k", "kelvin")
HOTTEST_LIMIT_C = 150.0  # no bearing is allowed more, so a higher threshold with no unit is in °F,
COLDEST_LIMIT_K = 300.0  # or, from here, in kelvin
POSSIBLE_C = (-70.0, 250.0)  # beyond these, the sensor's circuit is shorted or open
LARGEST_VIBRATION = 1e30  # beyond it are loggers' sentinels


class VibrationScale(_scale.Scale):
    name = "Vibration"
    derived_gap = math.log(4)  # the middle of the thresholds that the default model learned from
    least_gap = 0.1  # a bearing that vibrates at its threshold is not healthy there

    def __init__(self, unit: str | None) -> None:
        self.unit = unit

    def impossibility(self, value: float) -> str | None:
        if value < 0:
            return "value is negative"
        return "value is too large to be a measurement" if value > LARGEST_VIBRATION else None

    def spoken(self, value: float) -> str:
        return f"{spoken_level(value)} {self.unit or ''}".rstrip()

    def spoken_rise(self, excess: float) -> str:
        return f"by a factor of {self.departure(excess):.1f}"


class TemperatureScale(_scale.Scale):
    name = "Temperature"
    derived_gap = 30 / KELVIN_PER_LEVEL  # healthy generator bearings have run 20 K warm for a day
    least_gap = 15 / KELVIN_PER_LEVEL  # but a hot day may take a healthy one to a low threshold

    def __init__(self, unit: str | None, threshold: float | None) -> None:
        limit = threshold or 0.0
        self.unit = unit or ("K" if limit >= COLDEST_LIMIT_K else "°F" if limit > HOTTEST_LIMIT_C else "°C")
        if self.unit.lower() in FAHRENHEIT_NAMES:
            super().__init__(1.8 * KELVIN_PER_LEVEL, 32.0)
        else:
            super().__init__(KELVIN_PER_LEVEL, 273.15 if self.unit.lower() in KELVIN_NAMES else 0.0)
        self._coldest, self._hottest = (self.value(celsius / KELVIN_PER_LEVEL, 12) for celsius in POSSIBLE_C)

    def impossibility(self, value: float) -> str | None:
        return None if self._coldest <= value <= self._hottest else "value is not a possible temperature"

    def spoken(self, value: float) -> str:
        return f"{spoken_level(value)} {self.unit}"

    def spoken_rise(self, excess: float) -> str:
        return f"by {self.departure(excess):.0f} {self.unit}"


Scale = VibrationScale | TemperatureScale
