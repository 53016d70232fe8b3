"""What a `Monitor` says about each reading."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from edge_pf.alarms import Alarm
from edge_pf.readings import Defect
from edge_pf.times import LATEST_TIME_S, iso_time

Health = Literal["learning", "healthy", "degrading", "failed"]

STOPPED = "machine is stopped"  # why a reading of a machine that is known to stand is skipped


class Quantiles(NamedTuple):
    """A duration in seconds with its 90 % interval. A quantile beyond the horizon is None."""

    p05: float | None
    p50: float | None
    p95: float | None


class Risk(NamedTuple):
    """The probability of reaching the threshold within a calendar time."""

    within_s: float
    probability: float


@dataclass(slots=True, unsafe_hash=True)  # freezing it would take a sixth of a reading's time
class Report:
    """No field is ever NaN or infinite. A skipped reading repeats the last estimate and forecast."""

    time_s: float | None
    value: float | None
    threshold: float | None  # None only while one is still to be derived
    health: Health
    estimate: float | None = (
        None  # the filtered indicator, at the reference speed and load; a temperature, at full load
    )
    healthy_level: float | None = None
    rul_s: Quantiles | None = None  # calendar time at the recent duty cycle; None with no trend to forecast
    operating_rul_s: Quantiles | None = None
    risks: tuple[Risk, ...] = ()
    defect: Defect | None = None
    flags: tuple[str, ...] = ()  # reasons to trust this report less
    skipped: str | None = None
    quantity: str = "vibration"
    unit: str | None = None
    expected: float | None = None  # what a healthy bearing would have read in this reading's conditions
    departure: float | None = None  # from that, smoothed: a ratio, or for a temperature, degrees
    suspected: Defect | None = None  # a part that shows in the spectra, too weakly to be named
    rpm: float | None = None
    power: float | None = None
    ambient: float | None = None

    @property
    def expected_time_s(self) -> float | None:
        """When the median forecast reaches the threshold."""
        if self.time_s is None or self.rul_s is None or self.rul_s.p50 is None:
            return None
        return min(round(self.time_s + self.rul_s.p50), LATEST_TIME_S)

    def as_dict(self) -> dict[str, Any]:
        """The line of `edge-pf replay --json`, and the report's own fields of the MQTT message."""
        expected_s = self.expected_time_s
        return {
            "time": None if self.time_s is None else iso_time(self.time_s),
            "value": self.value,
            "estimate": self.estimate,
            "health": self.health,
            "rul_s": self.rul_s and self.rul_s._asdict(),
            "skipped": self.skipped,
            "operating_rul_s": self.operating_rul_s and self.operating_rul_s._asdict(),
            "expected_date": None if expected_s is None else iso_time(expected_s),
            "risks": [risk._asdict() for risk in self.risks],
            "threshold": self.threshold,
            "healthy_level": self.healthy_level,
            "defect": self.defect,
            "flags": list(self.flags),
            "quantity": self.quantity,
            "unit": self.unit,
            "expected": self.expected,
            "departure": self.departure,
            "suspected": self.suspected,
            "rpm": self.rpm,
            "power": self.power,
            "ambient": self.ambient,
        }


class Update(NamedTuple):
    """The outcome of one reading."""

    report: Report
    alarms: tuple[Alarm, ...]  # changes only
