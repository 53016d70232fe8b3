"""One measurement of a bearing's health indicator: what sources and readers hand to a `Monitor`."""

from dataclasses import dataclass
from typing import Literal

Defect = Literal["outer", "inner", "ball", "cage"]


@dataclass(frozen=True, slots=True)
class Reading:
    """A row that could not be read is still a reading: `problem` says why, and the monitor skips it."""

    time_s: float | None  # since 1970 UTC, or since any fixed start
    value: float | None  # in the threshold's unit
    rpm: float | None = None
    power: float | None = None  # in the unit of `Settings.rated_power`
    defect: Defect | None = None  # what the waveform behind this value showed, if anything
    problem: str | None = None
    ambient: float | None = None  # the air's temperature, in the unit of `value`; for temperature channels
