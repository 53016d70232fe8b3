"""A finished table of a health indicator over time, as readings.

The table is read through once before the first reading, since any row may show a second series or belong at the top.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby, islice
from operator import eq, gt, itemgetter
from typing import Any, BinaryIO

import numpy as np

from edge_pf.errors import InputError
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.cells.units import in_scale, is_scale
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.columns import number_columns
from edge_pf.readers.files.spool import Spool, dealt, scratch_file
from edge_pf.readers.files.table import FilePath, Record, Table, open_table, under_headers
from edge_pf.readers.options import NO_OPTIONS, TableOptions, option
from edge_pf.readers.series.census import Census, find_candidates
from edge_pf.readers.series.conditions import Sample, nearest_values
from edge_pf.readers.series.labels import listed_labels
from edge_pf.readers.series.order import Timeline
from edge_pf.readers.series.parser import Fields, RowParser, as_readings
from edge_pf.readers.series.roles import CONDITIONS, Condition, Roles, names_temperature
from edge_pf.readers.series.selection import MOST_SERIES, Labels, Selection, keys_of, tag_column
from edge_pf.readings import Reading

REPEAT = "repeats an earlier row"

_PARSED_AT_ONCE = 128
_SORTED_AT_ONCE = 50_000
_NO_CONDITIONS: dict[str, Any] = {f"{condition}_column": "none" for condition in CONDITIONS} | {"reference_columns": ()}
_SPOKEN: dict[Condition, str] = {"rpm": "speed", "power": "power", "ambient": "ambient"}


@dataclass
class Trend:
    """One series, oldest first: a reading for each of its rows. It can be gone through any number of times."""

    name: str  # of its column, or of its tag in a long table
    unit: str | None  # a temperature's is °C, °F or K
    span_s: float  # from its earliest time to its latest
    notes: list[str]  # what was done to its rows, for the user to read
    _roles: Roles
    _rows: Spool[Fields]
    _apart: dict[Condition, "Trend"] = field(default_factory=dict)  # conditions that have rows or times of their own

    @property
    def is_temperature(self) -> bool:
        """By its unit or its name."""
        return is_scale(self.unit) or (self.unit is None and names_temperature(tag_column(self.name)))

    @property
    def has_ambient(self) -> bool:
        return "ambient" in self._roles.conditions or "ambient" in self._apart

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Reading]:
        return self._with_conditions() if self._apart else chain.from_iterable(map(as_readings, self._rows.batches()))

    def _with_conditions(self) -> Iterator[Reading]:
        streams = [self._condition(*pair) for pair in zip(CONDITIONS, (2, 3, 6), strict=True)]
        for row, rpm, power, ambient in zip(self._rows, *streams, strict=True):
            yield Reading(row[0], row[1], rpm, power, row[4], row[5], ambient, references=row[7])

    def _condition(self, condition: Condition, index: int) -> Iterator[float | None]:
        if (other := self._apart.get(condition)) is None:
            return map(itemgetter(index), self._rows)
        samples: Iterator[Sample] = (
            (row[0], row[1]) for row in other._rows if row[0] is not None and row[1] is not None
        )
        values = nearest_values(map(itemgetter(0), self._rows), samples)
        return (in_scale(value, other.unit, self.unit) for value in values)


def read_trend(path: FilePath, options: TableOptions = NO_OPTIONS) -> Iterator[Reading]:
    """One reading for each row of the series, oldest first. A bad row is a reading with a `problem`."""
    with open_trend(path, options) as trend:
        yield from trend


def read_indicators(path: FilePath, options: TableOptions) -> dict[str, list[float]]:
    """The usable values of each column of numbers, oldest first."""
    bare = replace(options, **_NO_CONDITIONS)
    return {
        column.reference: [
            reading.value
            for reading in read_trend(path, replace(bare, column=str(column.index + 1)))
            if reading.problem is None and reading.value is not None
        ]
        for column in number_columns(path, options)
    }


@contextmanager
def open_trend(path: FilePath, options: TableOptions = NO_OPTIONS) -> Iterator[Trend]:
    with scratch_file() as scratch:
        with open_table(path, options) as table:
            trend = Trends(table, options, None, scratch).read()
        yield trend


@contextmanager
def open_trends(path: FilePath, options: TableOptions = NO_OPTIONS, each: str | None = None) -> Iterator["Trends"]:
    """A series for `each` label in that column."""
    with scratch_file() as scratch, open_table(path, options) as table:
        yield Trends(table, options, each, scratch)


class Trends:
    """The series of one table."""

    def __init__(self, table: Table, options: TableOptions, each: str | None, scratch: BinaryIO) -> None:
        self._table, self._options, self._each, self._scratch = table, options, each, scratch
        self._spellings: dict[Labels, Labels] = {}
        where = self._where("each")  # only its columns count here
        self._records = dealt(scratch, self._labelled(where)) if Selection(table, where).columns else {}

    def labels(self) -> list[str]:
        """Those of the column `each`, without tags that are the others' speed, power or ambient."""
        selections = {labels: Selection(self._table, self._where(labels[-1])) for labels in self._records}
        own = {labels: each for labels, each in selections.items() if labels[-1] and each.is_own(labels)}
        if not own:
            raise InputError(Selection(self._table, self._options.where).no_match(self._records))
        used = {tag for each in own.values() for tag in each.condition_tags(self._records, self._options).values()}
        return [labels[-1] for labels in [labels for labels in own if labels not in used] or own]

    def read(self, label: str = "") -> Trend:
        options = replace(self._options, where=self._where(label))
        selection = Selection(self._table, options.where)
        own = self._spellings.get(keys_of(selection.wanted))
        if selection.columns and own is None:
            raise InputError(selection.no_match(self._records))
        records = None if own is None else self._records[own]
        trend = self._series(records, options, selection.tag)
        bare = replace(options, **_NO_CONDITIONS)
        for condition, column in trend._roles.conditions_apart.items():
            trend._apart[condition] = self._series(records, replace(bare, column=str(column.index + 1)), None)
        for condition, labels in selection.condition_tags(self._records, options).items():
            if condition not in trend._roles.conditions and (tags := selection.other_tag(labels)):
                trend._apart[condition] = self._series(self._records[labels], bare, tags[0])
                trend.notes.append(f"the {_SPOKEN[condition]} is the tag {shown(tags[0])}")
        for condition, wanted in trend._roles.tags.items():
            if condition not in trend._apart:
                others = {tags[0] for labels in self._records if (tags := selection.other_tag(labels))}
                raise InputError(
                    f"no column or tag {shown(wanted)}" + f"; there are {listed_labels(others)}" * bool(others)
                )
        return trend

    def _where(self, label: str) -> tuple[tuple[str, str], ...]:
        return self._options.where if self._each is None else (*self._options.where, (self._each, label))

    def _labelled(self, where: tuple[tuple[str, str], ...]) -> Iterator[tuple[Labels, Record]]:
        """With the first spelling of each label."""
        records = under_headers(self._table, self._table.records(), lambda table: Selection(table, where))
        for record, selection in records:
            labels = selection.labels(record[0])
            yield self._spellings.setdefault(keys_of(labels), labels), record
            if len(self._spellings) > MOST_SERIES:
                names = " and ".join(map(str, selection.columns))
                raise InputError(f"{names} has more than {MOST_SERIES:,} values, so it does not name the series")

    def _series(self, selected: Spool[Record] | None, options: TableOptions, tag: str | None) -> Trend:
        table, learned = self._table, Learned()
        first = next(iter(selected or table.records()))
        bind = partial(RowParser, options=options, learned=learned, tag=tag)
        [(_, parser)] = under_headers(table, [first], bind)
        is_reversed = parser.clock.is_newest_first(record[0] for record in selected or table.records())
        if is_reversed and selected is None:
            selected = Spool(self._scratch, table.records())

        def records() -> Iterable[Record]:
            every = table.records() if selected is None else reversed(selected) if is_reversed else selected
            return (each for each in every if not parser.is_padding(each[0])) if parser.roles.has_own_time else every

        course = _Course()
        parsers = under_headers(table, records(), bind)
        rows = Spool(self._scratch, chain.from_iterable(course.following(parsers)))
        candidates = find_candidates(table, parser.roles.others, has_collisions=course.ties + course.backs > 0)
        census = Census(table, candidates, records())
        notes: list[str] = []
        if census.has_choice or course.backs:
            timeline = Timeline(*(np.fromiter(map(itemgetter(index), rows), float, len(rows)) for index in (0, 1)))
            census.refuse_several_series(timeline)
            if course.backs and options.row_order is None:
                timeline.refuse_swapped_dates(parser.clock.zone)
            if course.backs and options.row_order != "file":
                rows, notes = self._sorted(rows, timeline, options)
        if course.ties + course.backs:
            rows = Spool(self._scratch, _marking_repeats(rows))
        name = tag if tag and _is_generic(parser.roles) else str(parser.roles.indicator)
        span_s = max(0.0, course.latest_s - course.earliest_s)
        return Trend(name, parser.unit(first[0]), span_s, notes, parser.roles, rows)

    def _sorted(
        self, rows: Spool[Fields], timeline: Timeline, options: TableOptions
    ) -> tuple[Spool[Fields], list[str]]:
        clock_sets, notes = [] if options.row_order else timeline.clock_sets, []
        if clock_sets:
            row = np.flatnonzero(timeline.is_timed)[clock_sets[0]] + 1
            more = f" and {len(clock_sets) - 1:,} more" * (len(clock_sets) > 1)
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
        parts = dealt(self._scratch, ((each[0] // _SORTED_AT_ONCE, each) for each in placed))
        ordered = chain.from_iterable(sorted(parts[part]) for part in sorted(parts))
        return Spool(self._scratch, map(itemgetter(1), ordered)), notes


@dataclass
class _Course:
    """How time runs through the rows, noted while they are parsed."""

    ties: int = 0
    backs: int = 0
    earliest_s: float = math.inf
    latest_s: float = -math.inf
    last_s: float = -math.inf

    def following(self, records: Iterable[tuple[Record, RowParser]]) -> Iterator[list[Fields]]:
        for parser, pairs in groupby(records, itemgetter(1)):
            while batch := list(map(itemgetter(0), islice(pairs, _PARSED_AT_ONCE))):
                yield (rows := parser.parse_all(batch))
                if times_s := [row[0] for row in rows if row[0] is not None]:
                    self.ties += sum(map(eq, [self.last_s, *times_s], times_s))
                    self.backs += sum(map(gt, [self.last_s, *times_s], times_s))
                    self.earliest_s, self.latest_s = min(self.earliest_s, *times_s), max(self.latest_s, *times_s)
                    self.last_s = times_s[-1]


def _marking_repeats(rows: Iterable[Fields]) -> Iterator[Fields]:
    last: Fields | None = None
    for row in rows:
        if row[0] is not None and last is not None and row[:2] == last[:2]:
            yield row[0], None, row[2], row[3], None, REPEAT, row[6], row[7]
        else:
            last = last if row[0] is None else row
            yield row


def _is_generic(roles: Roles) -> bool:
    """Whether the indicator's name says nothing, as `VarValue` does in a long table."""
    return not roles.indicator.name or bool(roles.indicator.words & {"value", "val", "v", "wert", "reading", "state"})
