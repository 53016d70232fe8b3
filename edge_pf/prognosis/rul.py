"""A forecast of the remaining useful life, as a report gives it."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from edge_pf.figures import significant
from edge_pf.prognosis.report import Quantiles, Risk
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import RulSamples
from edge_pf.times import YEAR_S

LEVELS = (0.05, 0.5, 0.95)
HORIZON_S = 25 * YEAR_S  # a turbine's design life


@dataclass(slots=True)
class Rul:
    operating_s: Annotated[list[float | None], "operating_s"]
    calendar_s: Annotated[list[float | None], "calendar_s"]
    risks: Annotated[list[list[float]], "risks"]
    extrapolated: Annotated[bool, "extrapolated"]

    @classmethod
    def of(
        cls, samples: RulSamples, duty_cycle: float, settings: Settings, belief: float = 1.0, highest_risk: float = 1.0
    ) -> "Rul | None":
        """Summarise samples that come true with the chance `belief`. None if even the earliest quantile is beyond the
        horizon. With a `highest_risk` under a half there is no median, and the lower risks stay as they are."""
        order = np.argsort(samples.times_s)
        times_s = np.concatenate((samples.times_s[order], [np.inf]))
        reached = belief * np.concatenate(([0.0], samples.weights[order].cumsum()))
        # Where the end may well never come, the earliest time is that of an end that does.
        chance = reached[times_s.searchsorted(HORIZON_S, side="right")]
        levels = LEVELS if chance >= 0.5 or settings.accelerated else (LEVELS[0] * chance, *LEVELS[1:])
        reached = np.minimum(reached, highest_risk)
        quantiles_s = times_s[reached[1:].searchsorted(levels)].tolist()
        if not quantiles_s[0] <= HORIZON_S:
            return None
        horizons_s = settings.risk_horizons_s
        risks = reached[np.searchsorted(times_s, np.multiply(horizons_s, duty_cycle), side="right")].tolist()
        return cls(
            [_seconds(time_s) for time_s in quantiles_s],
            [_seconds(time_s / duty_cycle) for time_s in quantiles_s],
            [[within_s, round(risk, 3)] for within_s, risk in zip(horizons_s, risks, strict=True)],
            samples.extrapolated,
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


REACHED = RulSamples(np.zeros(1), np.ones(1))


def _seconds(time_s: float) -> float | None:
    """Four figures are more than any forecast deserves."""
    return significant(time_s, 4) if time_s <= HORIZON_S else None
