"""Puts the rows of a finished table in the order of time, in flat memory. `order` judges where that is right."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from operator import eq, gt, itemgetter, lt
from typing import BinaryIO

import numpy as np

from edge_pf.readers.files.spool import Spool, dealt
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.series.order import Timeline
from edge_pf.readers.series.parser import Fields

REPEAT = "repeats an earlier row"

_SORTED_AT_ONCE = 50_000


@dataclass
class TimeSteps:
    """How time runs through the rows, noted while they are parsed."""

    ties: int = 0
    backs: int = 0
    earliest_s: float = math.inf
    latest_s: float = -math.inf
    last_s: float = -math.inf

    @property
    def span_s(self) -> float:
        return max(0.0, self.latest_s - self.earliest_s)

    def noted(self, rows: list[Fields]) -> list[Fields]:
        times_s = [row[0] for row in rows if row[0] is not None]
        if not times_s:
            return rows
        before_s, in_order = [self.last_s, *times_s], times_s
        if not all(map(lt, before_s, times_s)):
            self.ties += sum(map(eq, before_s, times_s))
            self.backs += sum(map(gt, before_s, times_s))
            in_order = sorted(times_s)
        self.earliest_s, self.latest_s = min(self.earliest_s, in_order[0]), max(self.latest_s, in_order[-1])
        self.last_s = times_s[-1]
        return rows


def sort_rows(
    rows: Spool[Fields], timeline: Timeline, options: TableOptions, scratch: BinaryIO
) -> tuple[Spool[Fields], list[str]]:
    """The rows, sorted between the places where a clock was set back, and notes for the user."""
    clock_sets, notes = [] if options.row_order else timeline.clock_sets, []
    if clock_sets:
        row = np.flatnonzero(timeline.is_timed)[clock_sets[0]] + 1
        more = f" and {len(clock_sets) - 1:,} more" if len(clock_sets) > 1 else ""
        notes.append(
            f"time steps back at row {row:,}{more}, which is taken for a clock that was set; "
            f"if the rows are only out of order, give {option('row_order', 'time')}"
        )
    places = timeline.places(clock_sets)
    if not (np.diff(places) < 0).any():
        return rows, notes
    if (np.diff(places[timeline.is_timed][~timeline.repeats]) < 0).any():
        notes.append("the rows were out of order, and are sorted by time")
    placed = zip(map(int, places), rows, strict=True)
    parts = dealt(scratch, ((each[0] // _SORTED_AT_ONCE, each) for each in placed))
    ordered = chain.from_iterable(sorted(parts[part]) for part in sorted(parts))
    return Spool(scratch, map(itemgetter(1), ordered)), notes


def marking_repeats(rows: Iterable[Fields]) -> Iterator[Fields]:
    last: Fields | None = None
    for row in rows:
        if row[0] is not None and last is not None and row[:2] == last[:2]:
            yield row[0], None, row[2], row[3], None, REPEAT, row[6], row[7]
        else:
            last = last if row[0] is None else row
            yield row
