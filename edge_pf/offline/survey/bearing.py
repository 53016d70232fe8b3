"""What a survey knows of one bearing's column."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.offline.survey.episodes import Episode, find_episodes
from edge_pf.offline.survey.history import History, Numbers
from edge_pf.prognosis import Quantiles, Report
from edge_pf.readers.taken import Taken
from edge_pf.times import DAY_S
from edge_pf.wire.messages import EQUIPMENT_KINDS

STATES = ("failed", "degrading", "cooling", "watched", "healthy", "learning")  # the most urgent first
TREND_DAYS = 30
RISK_DAYS = 30
KELVIN_LIKE_A_DOUBLING = 10.0  # puts temperatures and vibration on one scale

_FEWEST_TREND_PERIODS = 5
_LEAST_TREND, _NEAR_NORMAL = 0.25, 0.1  # doublings


@dataclass(frozen=True)
class Comparison:
    """A comparison with the same bearing of the farm's other turbines, on the same days."""

    neighbours: int
    level: float  # their median
    difference: float  # degrees, or a ratio
    stands_out: bool


@dataclass
class Bearing:
    turbine: str
    column: str
    files: list[Path]
    taken: Taken
    notes: list[str]
    rows: int
    skipped: int
    first_s: float
    last_s: float  # of its rows, used or not
    last: Report  # the monitor's, on the last reading that it used
    alarms: list[Alarm]  # every change, as `replay` lists them
    open_alarms: tuple[Alarm, ...]  # about the bearing, not its sensor
    resets_s: list[float]
    history: History
    days: set[int]  # since 1970, that have rows
    measured: float | None  # the mean of the last day
    expected: float | None
    at_start: Comparison | None = None
    now: Comparison | None = None

    @property
    def name(self) -> str:
        return self.column if self.column.startswith(self.turbine) else f"{self.turbine} {self.column}"

    @property
    def is_temperature(self) -> bool:
        return self.last.quantity == "temperature"

    @property
    def state(self) -> str:
        health, flags = self.last.health, self.last.flags
        if health == "degrading" and {alarm.kind for alarm in self.open_alarms} == {"cooling"}:
            return "cooling"
        if health in ("healthy", "learning") and (self.open_alarms or "rise_unconfirmed" in flags):
            return "watched"
        return health

    @property
    def stood_out_from_the_start(self) -> bool:
        return self.at_start is not None and self.at_start.stands_out

    @property
    def needs_a_visit(self) -> bool:
        return bool(self.open_alarms) or self.state in ("failed", "degrading") or self.stood_out_from_the_start

    @property
    def is_of_concern(self) -> bool:
        return self.needs_a_visit or self.state == "watched"

    @cached_property
    def episodes(self) -> list[Episode]:
        return find_episodes((alarm for alarm in self.alarms if alarm.kind not in EQUIPMENT_KINDS), self.resets_s)

    @cached_property
    def sensor_episodes(self) -> list[Episode]:
        return find_episodes(alarm for alarm in self.alarms if alarm.kind in EQUIPMENT_KINDS)

    @property
    def since_s(self) -> float | None:
        """When the open warning began."""
        return self.episodes[-1].start_s if self.episodes and self.episodes[-1].is_open else None

    @property
    def rul_s(self) -> Quantiles | None:
        """The remaining useful life, but only for a rise that is confirmed."""
        return self.last.rul_s if self.state == "degrading" else None

    @property
    def risk(self) -> float | None:
        """The probability of reaching the threshold within the horizon that is nearest to `RISK_DAYS`."""
        if self.rul_s is None or not self.last.risks:
            return None
        return min(self.last.risks, key=lambda risk: abs(risk.within_s - RISK_DAYS * DAY_S)).probability

    @property
    def departure(self) -> float | None:
        """How far the last day's mean is from the expected one."""
        return None if self.measured is None or self.expected is None else self.against(self.measured, self.expected)

    @property
    def is_near_normal(self) -> bool:
        return self.departure is not None and self.doublings(self.departure) < _NEAR_NORMAL

    @cached_property
    def trend_times_s(self) -> Numbers:
        """The periods of the last `TREND_DAYS`, since any replacement."""
        end_s = self.last.time_s or 0.0
        return self.history.judged_between(max([end_s - TREND_DAYS * DAY_S, *self.resets_s]), end_s)

    @cached_property
    def trend(self) -> float | None:
        """How much the departure changed over those periods, by a straight line: degrees, or a ratio."""
        history, times_s = self.history, self.trend_times_s
        if len(times_s) < _FEWEST_TREND_PERIODS:
            return None
        is_used = np.isin(history.times_s, times_s)
        departures = list(map(self.against, history.measured[is_used], history.expected[is_used]))
        shares = (times_s - times_s[0]) / (times_s[-1] - times_s[0])
        change = float(np.polyfit(shares, departures if self.is_temperature else np.log(departures), 1)[0])
        return change if self.is_temperature else math.exp(change)

    @property
    def direction(self) -> str | None:
        if self.trend is None:
            return None
        change = self.doublings(self.trend)
        return "steady" if abs(change) < _LEAST_TREND else "rising" if change > 0 else "falling"

    @property
    def urgency(self) -> tuple[float, ...]:
        """The sort key, most urgent first: by state, then by risk and remaining life, then by departure."""
        rul_s = self.rul_s.p50 if self.rul_s else None
        departure = -math.inf if self.departure is None else self.doublings(self.departure)
        return STATES.index(self.state), -(self.risk or 0.0), math.inf if rul_s is None else rul_s, -departure

    def against(self, level: float, other: float) -> float:
        """A temperature's difference, or a vibration's ratio."""
        return level - other if self.is_temperature else max(level, 1e-30) / max(other, 1e-30)

    def doublings(self, departure: float) -> float:
        if not self.is_temperature:
            return math.log2(departure)
        return departure / (1.8 if self.last.unit == "°F" else 1.0) / KELVIN_LIKE_A_DOUBLING
