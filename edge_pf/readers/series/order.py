"""Why time runs backwards in a table: rows that repeat, rows out of order, swapped dates, or a clock that was set.

Rows that are merely out of order fit into the gaps between the others. Rows from a clock that was set back do not:
they fall on times that already have other values, or far from all the rest.
"""

from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge_pf.errors import InputError
from edge_pf.readers.options import option
from edge_pf.times import DAY_S, is_date

Numbers = NDArray[np.float64]
Indices = NDArray[np.intp]

_ROUNDING = 0.005  # two downloads may give one value to different digits
_FEW_STEPS = 3  # back; with more, one step says little by itself
_SCRAMBLED_SHARE = 0.05  # of the steps go back: no clock is set that often
_GAP_STEPS = 10  # rows that lie further apart do not join up
_LEVEL_ROWS = 5
_LEAP_S = 20 * DAY_S  # a swapped date is off by about a month or more


class Timeline:
    """The times and values of a series' rows, in the file's order. NaN is a time or a value that is not known."""

    def __init__(self, times_s: Numbers, values: Numbers) -> None:
        self.is_timed = ~np.isnan(times_s)
        self.times_s, self.values = times_s[self.is_timed], values[self.is_timed]
        steps_s = np.diff(self.times_s)
        self.rises = bool((steps_s > 0).all())
        self._backs = np.flatnonzero(steps_s < 0) + 1
        self._step_s = float(np.quantile(steps_s[steps_s > 0], 0.5, method="lower")) if (steps_s > 0).any() else 0.0

    @cached_property
    def by_time(self) -> Indices:
        return np.argsort(self.times_s, kind="stable")

    @cached_property
    def ties(self) -> NDArray[np.bool_]:
        """Whether each row has the time of an earlier one."""
        ties = np.zeros(len(self.times_s), bool)
        ties[self.by_time[1:]] = np.diff(self.times_s[self.by_time]) == 0
        return ties

    @cached_property
    def repeats(self) -> NDArray[np.bool_]:
        """Whether each row has the time and the value of an earlier one."""
        values, alike = self.values[self.by_time], np.zeros(len(self.values), bool)
        alike[self.by_time[1:]] = np.isclose(values[1:], values[:-1], rtol=_ROUNDING, atol=0, equal_nan=True)
        return alike & self.ties

    @cached_property
    def clock_sets(self) -> list[int]:
        """The timed rows that are the first after a clock was set back."""
        is_scrambled = len(self._backs) > max(_FEW_STEPS, _SCRAMBLED_SHARE * len(self.times_s))
        if is_scrambled and np.mean(self.ties & ~self.repeats) < 0.2:
            return []
        runs = pairwise([*self._backs.tolist(), len(self.times_s)])
        return [start for start, end in runs if self._is_clock_set(start, end)]

    def places(self, clock_sets: list[int]) -> Indices:
        """Each row's place when sorted between these. A row with no time stays behind the one above it."""
        above = np.maximum(np.cumsum(self.is_timed) - 1, 0)
        eras = np.searchsorted(clock_sets, above, side="right")
        return np.argsort(np.lexsort((self.times_s[above], eras)))

    def refuse_swapped_dates(self, zone: tzinfo | None) -> None:
        """Refuses a table in which some dates have day and month swapped.

        A spreadsheet that expects the other order swaps the dates that allow it, and leaves the rest as text.
        """
        leaps = np.flatnonzero(np.abs(np.diff(self.times_s)) > _LEAP_S)[:200]
        pairs = [(float(self.times_s[leap]), float(self.times_s[leap + 1])) for leap in leaps]
        near_s = 1.5 * DAY_S + (2 * self._step_s if self._step_s < _LEAP_S else 7 * DAY_S)
        healed = [pair for pair in pairs if _closes_when_swapped(*pair, zone or UTC, near_s)]
        backwards = [pair for pair in healed if pair[1] < pair[0]]
        if backwards and len(healed) >= 0.7 * len(pairs):
            before, after = (f"{datetime.fromtimestamp(time_s, zone or UTC):%d %B %Y}" for time_s in backwards[0])
            raise InputError(
                f"its dates leap by months and back, as from {before} to {after}: day and month are swapped in some "
                f"rows, as a spreadsheet does; export it again with dates like 2025-03-14, or if they are right, give "
                f"{option('row_order', 'time')}"
            )

    @cached_property
    def _distinct_s(self) -> Numbers:
        return np.unique(self.times_s)

    def _is_clock_set(self, start: int, end: int) -> bool:
        """Whether a step back is a clock that was set, judged by the rows until time catches up or steps back again."""
        end = start + int(np.searchsorted(self.times_s[start:end], self.times_s[start - 1], side="right"))
        if self.repeats[start:end].mean() >= 0.8 or self._echoes(start, end):
            return False
        is_lone = len(self._backs) <= _FEW_STEPS
        ranks = np.searchsorted(self._distinct_s, self.times_s[start:end])
        if end - start >= (3 if is_lone else 5):
            stride = np.median(np.diff(ranks))
            if self.ties[start:end].mean() >= 0.5 or (stride >= 2 and (is_lone or stride <= 4)):
                return True
        next_s = self._distinct_s[min(ranks[-1] + 1, len(self._distinct_s) - 1)]
        gap_s = next_s - self.times_s[end - 1]
        if gap_s > self._step_s * max(len(self._distinct_s), _GAP_STEPS):
            return True
        return bool(is_lone and gap_s > _GAP_STEPS * self._step_s) and not self._level_joins(start, end, next_s)

    def _echoes(self, start: int, end: int) -> bool:
        """Whether the rows follow the very noise of earlier ones, as a download with fewer digits does."""
        firsts = self.by_time[np.searchsorted(self.times_s, self.times_s[start:end], sorter=self.by_time)]
        misses = np.abs(self.values[start:end] - self.values[firsts])[self.ties[start:end]]
        moves = np.abs(np.diff(self.values[firsts]))
        misses, moves = misses[~np.isnan(misses)], moves[~np.isnan(moves)]
        return min(len(misses), len(moves)) >= 2 * _LEVEL_ROWS and bool(misses.mean() < 0.5 * moves.mean())

    def _level_joins(self, start: int, end: int, next_s: float) -> bool:
        """Whether the level leaps at the step back, and would not if the rows were sorted. No clock moves a level."""
        following = int(np.argmax(self.times_s == next_s))
        ends = (start - _LEVEL_ROWS, start, max(start, end - _LEVEL_ROWS), following)
        parts = [self.values[max(first, 0) : first + _LEVEL_ROWS] for first in ends]
        if any(np.isnan(part).all() for part in parts):
            return False
        before, after, last, successor = map(np.nanmedian, parts)
        scatter = max(np.nanmedian(np.abs(part - np.nanmedian(part))) for part in parts)
        return bool(abs(after - before) > max(2 * abs(successor - last), 5 * scatter))


def _closes_when_swapped(earlier_s: float, later_s: float, zone: tzinfo, near_s: float) -> bool:
    return any(0 <= b_s - a_s <= near_s for a_s in _readings(earlier_s, zone) for b_s in _readings(later_s, zone))


def _readings(time_s: float, zone: tzinfo) -> list[float]:
    """The time, and what it is with day and month swapped, where that is a date."""
    with suppress(ValueError, OverflowError):
        if is_date(time_s):
            moment = datetime.fromtimestamp(time_s, zone)
            return [time_s, moment.replace(month=moment.day, day=moment.month).timestamp()]
    return [time_s]
