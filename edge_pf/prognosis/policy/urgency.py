"""How urgent the forecast has been, steadied so that the short-RUL alarm does not follow its every swing."""

from dataclasses import dataclass

from edge_pf.prognosis.report import Quantiles
from edge_pf.prognosis.settings import Settings
from edge_pf.times import DAY_S

URGENT_READINGS = 3
URGENT_LIFE_SHARE = 0.15  # waiting this share of the remaining life to be sure costs little
RELIEVED_READINGS = 100
RELIEVED_TIMES = 2.0


@dataclass(slots=True)
class Urgency:
    rank: int = 0  # 1 within the warning time, 2 within the critical time
    higher_run: int = 0
    higher_s: float = 0.0
    lower_run: int = 0

    def add(self, rul_s: Quantiles, step_s: float, settings: Settings) -> None:
        """It rises on the median. It stops being critical only when the median has long been beyond twice the critical
        time, and clears only when the earliest quantile has."""
        likely, earliest = _rank(rul_s.p50, settings), _rank(rul_s.p05, settings)
        is_near = rul_s.p50 is not None and rul_s.p50 <= RELIEVED_TIMES * settings.rul_critical_days * DAY_S
        relieved = 0 if not earliest else 2 if is_near else 1
        self.higher_run, self.higher_s = (self.higher_run + 1, self.higher_s + step_s) if likely > self.rank else (0, 0)
        self.lower_run = self.lower_run + 1 if relieved < self.rank else 0
        if self.higher_run >= URGENT_READINGS and self.higher_s >= URGENT_LIFE_SHARE * (rul_s.p50 or 0):
            self.rank, self.higher_run, self.higher_s = likely, 0, 0
        elif self.lower_run >= RELIEVED_READINGS:
            self.rank, self.lower_run = relieved, 0


def _rank(rul_s: float | None, settings: Settings) -> int:
    if rul_s is None:
        return 0
    return (rul_s <= settings.rul_warning_days * DAY_S) + (rul_s <= settings.rul_critical_days * DAY_S)
