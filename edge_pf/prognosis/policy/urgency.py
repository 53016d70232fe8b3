"""How urgent the forecast has been, steadied so that the short-RUL alarm does not follow its every swing."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from edge_pf._native._timer import Timer
from edge_pf.prognosis.settings import Settings
from edge_pf.times import DAY_S

WAITING_SHARE = 0.15  # waiting this share of the remaining life to be sure costs little
LEAST_WAIT_S = 2 * DAY_S  # in service, where a gale or a greasing lasts a day on a steady channel


@dataclass(slots=True)
class Urgency:
    rank: Annotated[int, "rank"] = 0  # 1 within the warning time, 2 within the critical time
    rising: Annotated[Timer, "rising"] = field(default_factory=Timer)
    easing: Annotated[Timer, "easing"] = field(default_factory=Timer)

    def add(self, median_s: float | None, step_s: float, days: float, restlessness: float, settings: Settings) -> None:
        """The end is more likely than not within a time that the median is under. The rank rises when that has been so
        for long enough, and eases when the median has been beyond twice the time for a day."""
        median_s = math.inf if median_s is None else median_s
        rank, eased = _rank(median_s, settings), _rank(median_s / 2, settings)
        waiting_s = max(WAITING_SHARE * median_s, 1.0 if settings.accelerated else restlessness * LEAST_WAIT_S)
        if self.rising.hold(rank > self.rank, step_s / waiting_s):
            self.rank, self.rising = rank, Timer()
        if self.easing.hold(eased < self.rank, days):
            self.rank, self.easing = eased, Timer()


def _rank(rul_s: float, settings: Settings) -> int:
    return sum(rul_s <= days * DAY_S for days in (settings.rul_warning_days, settings.rul_critical_days))
