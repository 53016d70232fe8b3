"""A finished table of a health indicator over time, as readings.

The table is read through once before the first reading, since any row may show a second series or belong at the top.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import BinaryIO

import numpy as np

from edge_pf.errors import InputError
from edge_pf.readers.advice import Advisor
from edge_pf.readers.cells.meanings import names_temperature
from edge_pf.readers.cells.units import in_scale, is_scale
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.columns import number_columns
from edge_pf.readers.files.spool import Spool, dealt, scratch_file
from edge_pf.readers.files.table import FilePath, Record, Table, open_table, under_headers
from edge_pf.readers.join import AsOfJoin, Sample, values_at
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.series.census import Census, find_candidates
from edge_pf.readers.series.order import Timeline
from edge_pf.readers.series.parser import Fields, RowParser, as_readings
from edge_pf.readers.series.roles import Role
from edge_pf.readers.series.selection import MOST_SERIES, Labels, Selection, keys_of, tag_column
from edge_pf.readers.series.signals import find_signals, require_tags, with_joined, without_signals
from edge_pf.readers.series.sorter import REPEAT, TimeSteps, marking_repeats, sort_rows
from edge_pf.readers.taken import Taken
from edge_pf.readings import Reading

_PARSED_AT_ONCE = 128


@dataclass
class Trend:
    """One series, oldest first: a reading for each of its rows. It can be gone through any number of times."""

    name: str  # of its column, or of its tag in a long table
    unit: str | None  # a temperature's is °C, °F or K
    span_s: float  # from its earliest time to its latest
    notes: list[str]  # what was done to its rows, for the user to read
    taken: Taken
    _rows: Spool[Fields]
    _apart: dict[Role, "Trend"] = field(default_factory=dict)  # signals that have rows or times of their own
    _advisor: Advisor | None = None

    @property
    def is_temperature(self) -> bool:
        """By its unit or its name."""
        return is_scale(self.unit) or (self.unit is None and names_temperature(tag_column(self.name)))

    @property
    def has_ambient(self) -> bool:
        return "ambient" in self.taken.conditions

    def advice(self, is_temperature: bool) -> list[str]:
        """On a condition that was not found, a unit that is a guess, and garbled names. Each names the flag to pass."""
        return list(self._advisor.advice(is_temperature=is_temperature)) if self._advisor else []

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Reading]:
        return chain.from_iterable(map(as_readings, self._joined() if self._apart else self._rows.batches()))

    def _joined(self) -> Iterator[list[Fields]]:
        streams = {role: self._values_of(role, other) for role, other in self._apart.items()}
        for rows in self._rows.batches():
            yield with_joined(rows, {role: list(islice(stream, len(rows))) for role, stream in streams.items()})

    def _values_of(self, role: Role, other: "Trend") -> Iterator[float | None]:
        samples: Iterator[Sample] = (row[:2] for row in other._rows if row[0] is not None and row[5] != REPEAT)
        values = values_at(AsOfJoin(role.quantity), map(itemgetter(0), self._rows), samples)
        return (in_scale(value, other.unit, self.unit) for value in values) if role.is_temperature else values


def read_trend(path: FilePath, options: TableOptions = NO_OPTIONS) -> Iterator[Reading]:
    """One reading for each row of the series, oldest first. A bad row is a reading with a `problem`."""
    with open_trend(path, options) as trend:
        yield from trend


def read_indicators(path: FilePath, options: TableOptions) -> dict[str, list[float]]:
    """The usable values of each column of numbers, oldest first."""
    bare = without_signals(options)
    return {
        column.reference: [
            reading.value
            for reading in read_trend(path, replace(bare, column=str(column.index + 1)))
            if reading.problem is None and reading.value is not None
        ]
        for column in number_columns(path, options)
    }


def columns_taken(path: FilePath, options: TableOptions = NO_OPTIONS) -> Taken:
    """Which columns or tags of the table are the value, the speed, the power, the ambient and the references."""
    with open_trend(path, options) as trend:
        return trend.taken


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
        trend, parser = self._series(records, options, selection.tag)
        require_tags(parser.roles, selection, self._records)
        signals = find_signals(self._table, parser.roles, selection, self._records, options)
        for signal in signals:
            rows = self._records[signal.labels] if signal.tag else records
            trend._apart[signal.role], _ = self._series(rows, signal.options(options), signal.tag, is_signal=True)
        apart = [(role.quantity, other.taken.value) for role, other in trend._apart.items()]
        trend.taken = Taken.of(trend.taken.value, parser.named_beside() + apart)
        tags = {tag: self._records[labels] for labels, tag in selection.other_tags(self._records).items()}
        trend._advisor = Advisor(self._table, options, parser.roles, trend.taken)
        trend._advisor.look_at(records or self._table.records(), tags)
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

    def _series(
        self, selected: Spool[Record] | None, options: TableOptions, tag: str | None, *, is_signal: bool = False
    ) -> tuple[Trend, RowParser]:
        """A signal in a column leaves out the rows in which it was not logged."""
        table, learned = self._table, Learned()
        first = next(iter(selected or table.records()))
        bind = partial(RowParser, options=options, learned=learned, tag=tag)
        [(_, parser)] = under_headers(table, [first], bind)
        is_reversed = parser.clock.is_newest_first(record[0] for record in selected or table.records())
        if is_reversed and selected is None:
            selected = Spool(self._scratch, table.records())

        def records() -> Iterable[Record]:
            every = table.records() if selected is None else reversed(selected) if is_reversed else selected
            if is_signal and tag is None:
                return (each for each in every if not parser.is_blank(each[0]))
            if parser.roles.has_own_time or parser.roles.sparse:
                return (each for each in every if not parser.is_for_others(each[0]))
            return every

        steps = TimeSteps()
        batches = map(steps.noted, _parsed(under_headers(table, records(), bind)))
        rows = Spool(self._scratch, chain.from_iterable(batches))
        candidates = find_candidates(table, parser.roles.others, has_collisions=steps.ties + steps.backs > 0)
        census = Census(table, candidates, records())
        notes = parser.notes
        if census.has_choice or steps.backs:
            timeline = Timeline(*(np.fromiter(map(itemgetter(index), rows), float, len(rows)) for index in (0, 1)))
            census.refuse_several_series(timeline)
            if steps.backs and options.row_order is None:
                timeline.refuse_swapped_dates(parser.clock.zone)
            if steps.backs and options.row_order != "file":
                rows, of_order = sort_rows(rows, timeline, options, self._scratch)
                notes += of_order
        if steps.ties + steps.backs:
            rows = Spool(self._scratch, marking_repeats(rows))
        taken = Taken(parser.named(first[0]))
        return Trend(parser.name, parser.unit(first[0]), steps.span_s, notes, taken, rows), parser


def _parsed(records: Iterable[tuple[Record, RowParser]]) -> Iterator[list[Fields]]:
    for parser, pairs in groupby(records, itemgetter(1)):
        while batch := list(map(itemgetter(0), islice(pairs, _PARSED_AT_ONCE))):
            yield parser.parse_all(batch)
