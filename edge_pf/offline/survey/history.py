"""A bearing's course over time, as means over equal periods, so that memory does not grow with the rows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_pf.times import DAY_S

FEWEST_PERIODS = 200  # a record of fewer days gets periods shorter than a day
RECENT_S = DAY_S

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class History:
    """One value for each period that has readings. `expected` is NaN while the monitor learns."""

    period_s: float
    times_s: Numbers  # the periods' starts, rising
    measured: Numbers
    expected: Numbers

    def daily(self) -> dict[int, float]:
        """The measured mean of each day since 1970."""
        days, places = np.unique(self.times_s // DAY_S, return_inverse=True)
        means = np.bincount(places, self.measured) / np.bincount(places)
        return dict(zip(map(int, days), means.tolist(), strict=True))

    def judged_between(self, start_s: float, end_s: float) -> Numbers:
        """The periods in this time that have an expected value."""
        is_within = (self.times_s + self.period_s > start_s) & (self.times_s < end_s)
        return self.times_s[is_within & ~np.isnan(self.expected)]


class Recorder:
    """Builds a `History` from batches of readings."""

    def __init__(self, span_s: float) -> None:
        halvings = math.ceil(math.log2(FEWEST_PERIODS * DAY_S / max(span_s, 1.0)))
        self._period_s = DAY_S / 2.0 ** max(halvings, 0)
        self._recent_s = min(RECENT_S, max(span_s, 1.0) / 10)
        self._sums: list[Numbers] = []  # rows of period, readings, measured; then judged readings, measured, expected
        self._recent: Numbers = np.empty((0, 3))

    def add(self, points: Numbers) -> None:
        """Adds rows of time, measured value and expected value. The last is NaN while the monitor learns."""
        if not len(points):
            return
        times_s, values, expected = points.T
        is_judged = ~np.isnan(expected)
        parts = (np.ones(len(values)), values, is_judged, values * is_judged, np.nan_to_num(expected))
        self._sums.append(_summed(np.column_stack([np.floor(times_s / self._period_s), *parts])))
        recent = np.vstack([self._recent, points])
        self._recent = recent[np.abs(recent[:, 0] - times_s[-1]) < self._recent_s]

    def history(self) -> History:
        periods, count, measured, judged, judged_measured, expected = _summed(
            np.vstack([np.empty((0, 6)), *self._sums])
        ).T
        with np.errstate(invalid="ignore"):
            means = np.where(judged > 0, judged_measured / judged, measured / count)
            return History(self._period_s, periods * self._period_s, means, expected / judged)

    def recent(self) -> tuple[float | None, float | None]:
        """The measured and the expected mean of the last day, or of the last tenth of a short record."""
        if not len(self._recent):
            return None, None
        if np.isnan(self._recent[-1, 2]):
            return float(self._recent[:, 1].mean()), None
        _, measured, expected = self._recent[~np.isnan(self._recent[:, 2])].mean(axis=0)
        return float(measured), float(expected)


def _summed(rows: Numbers) -> Numbers:
    """One row for each value of the first column, with the sums of the others."""
    periods, places = np.unique(rows[:, 0], return_inverse=True)
    return np.column_stack([periods, *(np.bincount(places, column, len(periods)) for column in rows.T[1:])])
