"""The readings of a table that is still being written. They cannot be sorted, so old rows are left out."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from edge_pf.errors import InputError
from edge_pf.readers.cells.units import in_scale
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.files.follower import Follower
from edge_pf.readers.files.lines import Position
from edge_pf.readers.files.table import FilePath, Record, Table, cell, under_headers
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.census import Census, find_candidates
from edge_pf.readers.series.conditions import Sample, nearest
from edge_pf.readers.series.labels import SeriesWatch
from edge_pf.readers.series.order import Timeline
from edge_pf.readers.series.parser import RowParser, as_readings
from edge_pf.readers.series.roles import Condition
from edge_pf.readers.series.selection import MOST_SERIES, Labels, Selection, keys_of
from edge_pf.readings import Reading

WINDOW_ROWS = 20_000  # looked at to judge a new file, and on either side of a step back in time
_MOST_LATE_READS = 20  # rows that go on coming behind time, look after look, are the present after all


@dataclass(slots=True)
class _Tag:
    """Another tag of a long table, which holds a condition."""

    labels: list[str]
    learned: Learned = field(default_factory=Learned)
    last: Sample | None = None
    unit: str | None = None


class _Held(NamedTuple):
    reading: Reading
    unit: str | None
    before: dict[Condition, Sample | None]  # each condition's last value above it


class _Header:
    """All that depends on the header in force."""

    def __init__(self, table: Table, options: TableOptions, learned: Learned) -> None:
        self.table, self._options = table, options
        self._tag_parsers: dict[Labels, RowParser] = {}
        self.selection = Selection(table, options.where)
        self.parser = RowParser(table, options, learned, self.selection.tag)
        self.labels = [each.column for each in find_candidates(table, self.parser.roles.others, has_collisions=False)]

    def is_own(self, cells: list[str]) -> bool:
        return self.selection.is_own(self.selection.labels(cells)) and not self.parser.is_padding(cells)

    def tag_parser(self, labels: Labels, learned: Learned) -> RowParser:
        if labels not in self._tag_parsers:
            tag, _ = self.selection.other_tag(labels) or (None, None)
            self._tag_parsers[labels] = RowParser(self.table, self._options, learned, tag)
        return self._tag_parsers[labels]


class TrendFollower(Follower[Reading]):
    """Gives the rows of one series, without those that the file itself shows to be repeats or a backlog."""

    def __init__(self, name: FilePath, options: TableOptions, state: dict[str, Any] | None = None) -> None:
        self._header: _Header | None = None  # of the last row
        self._watch = SeriesWatch()
        self._tags: dict[Condition, _Tag] = {}
        self._present: set[Labels] = set()
        self._has_matched = False
        self._newest_s: float | None = None
        self._late: dict[int, bool] = {}  # by the offset of each row's end, around the last step back
        self._is_behind = False  # whether the last row was late
        self._late_reads = 0
        super().__init__(name, options, state)

    @property
    def problem(self) -> str | None:
        """What the user should know although reading goes on: a second series, or a `where` that selects nothing."""
        problem = self._watch.problem
        if self._header and self._options.where and not self._has_matched and self._newest_s is None:
            problem = self._header.selection.no_match(self._present)
        return problem and f"{self._name}: {problem}"

    @property
    def conditions(self) -> set[Condition]:
        """Those that the file gives, once a row was read."""
        return {*self._tags, *(self._header.parser.roles.conditions if self._header else ())}

    def restart(self) -> None:
        super().restart()
        self._late = {}

    def save(self) -> dict[str, Any]:
        tags = {condition: asdict(tag) for condition, tag in self._tags.items()}
        series = {"where": self._where, "watch": deepcopy(self._watch.state), "tags": tags, "newest_s": self._newest_s}
        return super().save() | {"series": series}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        series = state.get("series")  # format 1 has none
        self._newest_s = series["newest_s"] if series else self._learned.last_time_s
        if series and series["where"] == self._where:
            self._watch = SeriesWatch(deepcopy(series["watch"]))
            for condition, tag in series["tags"].items():
                self._tags[condition] = _Tag(**tag | {"learned": Learned(**tag["learned"])})
            self._present = {tuple(tag.labels) for tag in self._tags.values()}
        elif series:  # another series is wanted now
            self._newest_s, self._learned = None, Learned()

    @property
    def _where(self) -> list[list[str]]:
        return [list(pair) for pair in self._options.where]

    def _results(self, table: Table) -> Iterator[Reading]:
        """In a long table a reading waits for the rows below it, which may hold the conditions at its time."""
        if self._layout is None:
            self._survey(table)
        self._late_reads += self._is_behind
        held: list[_Held] = []
        try:
            for record, header in self._rows(table, table.records(self._position), self._learned):
                self._header = header
                if not header.is_own(record[0]):
                    self._note_other(record, header)
                    self._pass(record)
                    continue
                yield from self._released(held)
                reading = self._own_reading(record, header)
                self._pass(record)
                if reading and self._tags:
                    before = {condition: tag.last for condition, tag in self._tags.items()}
                    held.append(_Held(reading, header.parser.unit(record[0]), before))
                elif reading:
                    yield reading
        except InputError:
            yield from self._released(held)
            raise
        yield from self._released(held)

    def _rows(self, table: Table, records: Iterable[Record], learned: Learned) -> Iterator[tuple[Record, _Header]]:
        return under_headers(table, records, lambda table: _Header(table, self._options, learned))

    def _own_reading(self, record: Record, header: _Header) -> Reading | None:
        """None for a row of a second series, and for one that is late."""
        last_s, self._has_matched = self._learned.last_time_s, True
        reading = as_readings([header.parser.parse(record)])[0]
        labels = {column.reference: cell(record[0], column) for column in header.labels}
        if labels and self._watch.stranger(labels, reading.time_s):
            self._learned.last_time_s = last_s
            return None
        if reading.time_s is not None:
            self._is_behind = self._is_late(reading.time_s, record, header.table)
            if self._is_behind:
                return None
            self._newest_s, self._late_reads = reading.time_s, 0
        return reading

    def _note_other(self, record: Record, header: _Header) -> None:
        labels = header.selection.labels(record[0])
        self._meet(labels, header)
        for tag in self._tags.values():
            if keys_of(labels) == keys_of(tuple(tag.labels)):
                parser = header.tag_parser(labels, tag.learned)
                time_s, value, *_ = parser.parse(record)
                if time_s is not None and value is not None:
                    tag.last, tag.unit = (time_s, value), parser.unit(record[0])

    def _meet(self, labels: Labels, header: _Header) -> None:
        """A tag that was not seen before may be a better one for a condition."""
        if labels in self._present or len(self._present) >= MOST_SERIES:
            return
        self._present.add(labels)
        rivals = [*(tuple(tag.labels) for tag in self._tags.values()), labels]
        for condition, chosen in header.selection.condition_tags(rivals, self._options).items():
            is_new = condition not in self._tags or tuple(self._tags[condition].labels) != chosen
            if is_new and condition not in header.parser.roles.conditions:
                self._tags[condition] = _Tag(list(chosen))

    def _released(self, held: list[_Held]) -> Iterator[Reading]:
        while held:
            reading, unit, before = held.pop()
            values: dict[str, Any] = {
                condition: in_scale(nearest(reading.time_s, (before.get(condition), tag.last)), tag.unit, unit)
                for condition, tag in self._tags.items()
            }
            yield replace(reading, **values)

    def _survey(self, table: Table) -> None:
        """What is in a new file is judged as a finished one is."""
        parser = _Header(table, self._options, Learned()).parser
        ends, timeline = self._timeline(table, islice(table.records(), WINDOW_ROWS))
        candidates = find_candidates(table, parser.roles.others, has_collisions=not timeline.rises)
        own = (record for record in islice(table.records(), WINDOW_ROWS) if record[2] in ends)
        Census(table, candidates, own).refuse_several_series(timeline)
        if self._options.row_order is None:
            timeline.refuse_swapped_dates(parser.clock.zone)

    def _is_late(self, time_s: float, record: Record, table: Table) -> bool:
        if self._newest_s is None or time_s >= self._newest_s:
            return False
        if self._options.row_order == "file" or self._late_reads >= _MOST_LATE_READS:
            return False
        _, line, end, layout = record
        if end not in self._late:
            start = end - WINDOW_ROWS * (end // line) // 4 * 4  # in mid-line, which costs a row, but not in mid-letter
            window = table.records(max(Position(start, line), layout.start))
            ends, timeline = self._timeline(table, islice(window, 2 * WINDOW_ROWS))
            self._late = dict(zip(ends, timeline.late().tolist(), strict=True))
        return self._late.get(end, False)

    def _timeline(self, table: Table, records: Iterable[Record]) -> tuple[Collection[int], Timeline]:
        """Where the own rows among these end, and what they hold. A bad one is reported in its turn."""
        rows = {}
        with suppress(InputError):
            for record, header in self._rows(table, records, replace(deepcopy(self._learned), last_time_s=None)):
                if header.is_own(record[0]):
                    rows[record[2]] = header.parser.parse(record)[:2]
                self._meet(header.selection.labels(record[0]), header)
        return rows.keys(), Timeline(*np.array(list(rows.values()), float).reshape(-1, 2).T)
