"""One measurement of a bearing's health indicator: what sources and readers hand to a `Monitor`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from edge_pf.times import iso_time

Defect = Literal["outer", "inner", "ball", "cage"]

MOST_REFERENCES = 4  # of one channel


@dataclass(frozen=True, slots=True)
class Suspicion:
    """A finding too weak to name a defect by itself: healthy bearings give such too."""

    defect: Defect
    strength: float  # 1 is the least that is reported


@dataclass(frozen=True, slots=True)
class OrderSpectrum:
    """An envelope spectrum by orders of the shaft, small enough to store and to send."""

    time_s: float | None
    rpm: float
    orders: dict[Defect, float]  # where each part's first line belongs
    order_step: float
    levels_db: list[int]  # over the noise, at orders 0, order_step, 2 * order_step ...

    def as_dict(self) -> dict[str, Any]:
        return {
            "time": None if self.time_s is None else iso_time(self.time_s),
            "rpm": self.rpm,
            "order_step": self.order_step,
            "levels_db": self.levels_db,
        }


@dataclass(frozen=True, slots=True)
class Reading:
    """A row that could not be read is still a reading: `problem` says why, and the monitor skips it."""

    time_s: float | None  # since 1970 UTC, or since any fixed start; a `Monitor` also takes a datetime
    value: float | None  # in the threshold's unit
    rpm: float | None = None
    power: float | None = None  # in the unit of `Settings.rated_power`
    defect: Defect | None = None  # what the waveform behind this value showed, if anything
    problem: str | None = None
    ambient: float | None = None  # the air's temperature, in the unit of `value`; for temperature channels
    suspicion: Suspicion | None = None
    spectrum: OrderSpectrum | None = field(default=None, hash=False, repr=False)  # if defects were sought in a waveform
    # Other temperatures of the machine by name, such as its oil's, in the unit of `value`; for temperature channels.
    references: Mapping[str, float | None] | None = field(default=None, hash=False)
    # When a live source received it, by the gateway's clock. It tells a sender's backlog from a clock set back.
    arrival_s: float | None = field(default=None, compare=False, repr=False)
