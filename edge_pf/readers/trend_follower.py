"""The readings of a table that is still being written.

They cannot be sorted, so they come in the file's order, and the monitor's clock skips those that are late.
"""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import compress, islice
from typing import Any

import numpy as np

from edge_pf.errors import InputError
from edge_pf.readers.cells.numbers import CellError
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.files.follower import Follower
from edge_pf.readers.files.lines import Position
from edge_pf.readers.files.table import FilePath, Record, Table, cell, under_headers
from edge_pf.readers.join import SAME_MOMENT_S, is_stray
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.census import Census, find_candidates
from edge_pf.readers.series.labels import SeriesWatch
from edge_pf.readers.series.order import Timeline
from edge_pf.readers.series.parser import Fields, RowParser, as_readings
from edge_pf.readers.series.roles import Role
from edge_pf.readers.series.selection import MOST_SERIES, Labels, Selection
from edge_pf.readers.series.signals import find_signals, require_tags, with_joined
from edge_pf.readers.signal_follower import SignalFollower
from edge_pf.readers.taken import Taken
from edge_pf.readings import Reading
from edge_pf.times import HOUR_S

WINDOW_ROWS = 20_000  # looked at to judge a new file, and on either side of a step back in time
_ROWS_FOR_TAGS = 1_000_000  # looked at in a new file, whose tags may come one after the other


class _Header:
    """All that depends on the header in force."""

    def __init__(self, table: Table, options: TableOptions, learned: Learned) -> None:
        self.table = table
        self.selection = Selection(table, options.where)
        self.parser = RowParser(table, options, learned, self.selection.tag)
        self.labels = [each.column for each in find_candidates(table, self.parser.roles.others, has_collisions=False)]

    def is_own(self, cells: list[str]) -> bool:
        return self.selection.is_own(self.selection.labels(cells)) and not self.parser.is_for_others(cells)


class TrendFollower(Follower[Reading]):
    """Gives the rows of one series with their signals, but not rows that only repeat earlier ones of the file."""

    def __init__(
        self,
        name: FilePath,
        options: TableOptions,
        state: dict[str, Any] | None = None,
        *,
        now_s: Callable[[], float] = time.time,
    ) -> None:
        self._now_s = now_s
        self._header: _Header | None = None  # of the last row
        self._own_cells: list[str] | None = None  # of the last row of the series
        self._watch = SeriesWatch()
        self._signals: dict[Role, SignalFollower] = {}
        self._saved_signals: list[dict[str, Any]] = []  # until a header says which they are
        self._present: set[Labels] = set()
        self._newest_s: float | None = None
        self._repeats: dict[int, bool] = {}  # by the offset of each row's end, around the last step back
        super().__init__(name, options, state)

    @property
    def problem(self) -> str | None:
        """What the user should know although reading goes on: a second series, or a label that no row has."""
        problem = self._watch.problem
        if (header := self._header) and self._options.where:
            if self._own_cells is None and self._newest_s is None:
                return f"{self._name}: {header.selection.no_match(self._present)}"
            try:
                require_tags(header.parser.roles, header.selection, self._present)
            except InputError as error:
                problem = problem or str(error)
        return problem and f"{self._name}: {problem}"

    @property
    def taken(self) -> Taken | None:
        """The columns or tags that it reads, once a row of the series was read."""
        if self._header is None or self._own_cells is None:
            return None
        parser = self._header.parser
        apart = [(role.quantity, each.named) for role, each in self._signals.items()]
        return Taken.of(parser.named(self._own_cells), parser.named_beside() + apart)

    @property
    def conditions(self) -> set[str]:
        """The operating conditions that the file gives, once a row was read."""
        roles = [*self._signals, *(self._header.parser.roles.beside if self._header else ())]
        return {role.quantity for role in roles} - {"reference"}

    def restart(self) -> None:
        super().restart()
        self._repeats = {}
        for each in self._signals.values():
            each.restart()
        self._saved_signals = [state | {"position": None} for state in self._saved_signals]

    def save(self) -> dict[str, Any]:
        series = {
            "where": self._where,
            "watch": deepcopy(self._watch.state),
            "signals": [each.save() for each in self._signals.values()] or self._saved_signals,
            "newest_s": self._newest_s,
        }
        return super().save() | {"series": series}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        series = state.get("series")  # format 1 has none
        self._newest_s = series["newest_s"] if series else self._learned.last_time_s
        if series and series["where"] == self._where:
            self._watch = SeriesWatch(deepcopy(series["watch"]))
            self._saved_signals = series.get("signals", [])
            tags = series.get("tags", {}).values()  # format 2 has only these; they are read again from the top
            self._present = {tuple(each["labels"]) for each in (*self._saved_signals, *tags)}
        elif series:  # another series is wanted now
            self._newest_s, self._learned = None, Learned()

    @property
    def _where(self) -> list[list[str]]:
        return [list(pair) for pair in self._options.where]

    def _results(self, table: Table) -> Iterator[Reading]:
        if self._layout is None:
            self._survey(table)
        self.is_waiting = False
        for record, header in self._rows(table, table.records(self._position), self._learned):
            labels = header.selection.labels(record[0])
            if (self._meet(labels) and self._may_be_signal(labels, header)) or header is not self._header:
                self._use(header)
            row = self._own_row(record, header) if header.is_own(record[0]) else None
            if self.is_waiting:
                return
            self._pass(record)
            if row:
                yield from as_readings([row])
        for each in self._signals.values():
            each.read_on(table)

    def _rows(self, table: Table, records: Iterable[Record], learned: Learned) -> Iterator[tuple[Record, _Header]]:
        return under_headers(table, records, lambda table: _Header(table, self._options, learned))

    def _meet(self, labels: Labels) -> bool:
        """Whether these labels are new."""
        is_new = labels not in self._present and len(self._present) < MOST_SERIES
        if is_new:
            self._present.add(labels)
        return is_new

    def _may_be_signal(self, labels: Labels, header: _Header) -> bool:
        signals = find_signals(header.table, header.parser.roles, header.selection, [labels], self._options)
        return any(signal.is_tag for signal in signals)

    def _use(self, header: _Header) -> None:
        """Follow the signals that are logged apart under this header, each from where it was."""
        states = [each.save() for each in self._signals.values()] or self._saved_signals
        signals = find_signals(
            header.table, header.parser.roles, header.selection, sorted(self._present), self._options
        )
        self._header, self._saved_signals = header, []
        self._signals = {each.role: SignalFollower(self._name, each, self._options, states) for each in signals}

    def _own_row(self, record: Record, header: _Header) -> Fields | None:
        """The row's fields; None for a row of a second series, for a repeat, and for one that must wait."""
        last_s, self._own_cells = self._learned.last_time_s, record[0]
        row = header.parser.parse(record)
        time_s = row[0]
        labels = {column.reference: cell(record[0], column) for column in header.labels}
        is_joined = time_s is not None and bool(self._signals) and not self._is_stray(time_s, record, header)
        self.is_waiting = is_joined and time_s is not None and self._must_wait(time_s, header.table)
        if self.is_waiting or (labels and self._watch.stranger(labels, time_s)):
            self._learned.last_time_s = last_s
            return None
        if time_s is not None:
            if self._is_repeat(time_s, record, header.table):
                return None
            self._newest_s = time_s
        if not self._signals:
            return row
        unit = header.parser.unit(record[0])
        values = {role: [each.at(time_s if is_joined else None, unit)] for role, each in self._signals.items()}
        return with_joined([row], values)[0]

    def _must_wait(self, time_s: float, table: Table) -> bool:
        """Reads the signals up to this time. A row that was just written waits for those that usually follow it."""
        due_s = max(each.read_to(time_s, table) for each in self._signals.values())
        return not table.ended and time_s - SAME_MOMENT_S < self._now_s() < due_s

    def _is_stray(self, time_s: float, record: Record, header: _Header) -> bool:
        """Whether this row's time alone is far in the future. Such a row must not use up the signals."""
        if self._newest_s is None or time_s - self._newest_s < HOUR_S:
            return False
        _, line, end, _ = record
        below = (cells for cells, *_ in header.table.records(Position(end, line)) if header.is_own(cells))
        with suppress(StopIteration, CellError, InputError):
            return is_stray(self._newest_s, time_s, header.parser.clock.face_value_s(next(below)))
        return False

    def _survey(self, table: Table) -> None:
        """What is in a new file is judged as a finished one is."""
        header = _Header(table, self._options, Learned())
        ends, timeline = self._timeline(table, islice(table.records(), WINDOW_ROWS))
        candidates = find_candidates(table, header.parser.roles.others, has_collisions=not timeline.rises)
        own = (record for record in islice(table.records(), WINDOW_ROWS) if record[2] in ends)
        Census(table, candidates, own).refuse_several_series(timeline)
        if self._options.row_order is None:
            timeline.refuse_swapped_dates(header.parser.clock.zone)
        for cells in islice(table.rows(), _ROWS_FOR_TAGS if header.selection.tag else 0):
            self._meet(header.selection.labels(cells))

    def _is_repeat(self, time_s: float, record: Record, table: Table) -> bool:
        """Whether the row repeats an earlier one, as in a download that overlaps the last.

        By their times alone, such rows look like a clock set back.
        """
        if self._newest_s is None or time_s >= self._newest_s or self._options.row_order == "file":
            return False
        _, line, end, layout = record
        if end not in self._repeats:
            start = end - WINDOW_ROWS * (end // line) // 4 * 4  # in mid-line, which costs a row, but not in mid-letter
            window = table.records(max(Position(start, line), layout.start))
            ends, timeline = self._timeline(table, islice(window, 2 * WINDOW_ROWS))
            self._repeats = dict(zip(compress(ends, timeline.is_timed), timeline.repeats.tolist(), strict=True))
        return self._repeats.get(end, False)

    def _timeline(self, table: Table, records: Iterable[Record]) -> tuple[Collection[int], Timeline]:
        """Where the own rows among these end, and what they hold. A bad one is reported in its turn."""
        rows = {}
        with suppress(InputError):
            for record, header in self._rows(table, records, replace(deepcopy(self._learned), last_time_s=None)):
                if header.is_own(record[0]):
                    rows[record[2]] = header.parser.parse(record)[:2]
        return rows.keys(), Timeline(*np.array(list(rows.values()), float).reshape(-1, 2).T)
