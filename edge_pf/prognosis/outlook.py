"""A filter's forecast as a report gives it, and how urgent it has been."""

from dataclasses import dataclass

import numpy as np

from edge_pf.prognosis.report import Quantiles, Risk
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Passage
from edge_pf.times import DAY_S, YEAR_S

LEVELS = (0.05, 0.5, 0.95)
HORIZON_S = 25 * YEAR_S  # a turbine's design life
URGENT_READINGS = 3
RELIEVED_READINGS = 100


@dataclass(slots=True)
class Outlook:
    operating_s: list[float | None]
    calendar_s: list[float | None]
    risks: list[list[float]]
    extrapolated: bool

    @classmethod
    def of(cls, passage: Passage, duty_cycle: float, settings: Settings, belief: float = 1.0) -> "Outlook | None":
        """The passage comes true with the chance `belief`. None if even the earliest quantile is beyond the horizon."""
        order = np.argsort(passage.times_s)
        times_s = np.concatenate((passage.times_s[order], [np.inf]))
        reached = belief * np.concatenate(([0.0], passage.weights[order].cumsum()))
        quantiles_s = times_s[reached[1:].searchsorted(LEVELS)].tolist()
        if not quantiles_s[0] <= HORIZON_S:
            return None
        horizons_s = settings.risk_horizons_s
        risks = reached[np.searchsorted(times_s, np.multiply(horizons_s, duty_cycle), side="right")].tolist()
        return cls(
            [_seconds(time_s) for time_s in quantiles_s],
            [_seconds(time_s / duty_cycle) for time_s in quantiles_s],
            [[within_s, round(risk, 3)] for within_s, risk in zip(horizons_s, risks, strict=True)],
            passage.extrapolated,
        )

    @property
    def rul_s(self) -> Quantiles:
        return Quantiles(*self.calendar_s)

    @property
    def operating_rul_s(self) -> Quantiles:
        return Quantiles(*self.operating_s)

    @property
    def risk_list(self) -> tuple[Risk, ...]:
        return tuple(Risk(*risk) for risk in self.risks)


REACHED = Passage(np.zeros(1), np.ones(1))


def _seconds(time_s: float) -> float | None:
    """Four figures are more than any forecast deserves."""
    return float(f"{time_s:.4g}") if time_s <= HORIZON_S else None


@dataclass(slots=True)
class Urgency:
    """0, 1 within the warning time, 2 within the critical time. It rises on the median, and falls only when even
    the earliest quantile has long been beyond the limit."""

    rank: int = 0
    higher_run: int = 0
    lower_run: int = 0

    def add(self, rul_s: Quantiles, settings: Settings) -> None:
        likely, earliest = _rank(rul_s.p50, settings), _rank(rul_s.p05, settings)
        self.higher_run = self.higher_run + 1 if likely > self.rank else 0
        self.lower_run = self.lower_run + 1 if earliest < self.rank else 0
        if self.higher_run >= URGENT_READINGS:
            self.rank, self.higher_run = likely, 0
        elif self.lower_run >= RELIEVED_READINGS:
            self.rank, self.lower_run = earliest, 0


def _rank(rul_s: float | None, settings: Settings) -> int:
    if rul_s is None:
        return 0
    return (rul_s <= settings.rul_warning_days * DAY_S) + (rul_s <= settings.rul_critical_days * DAY_S)
