"""A finished table of a health indicator over time, as readings.

The table is read through once before the first reading, since any row may show a second series or belong at the top.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise
from operator import itemgetter
from statistics import median
from typing import Any, BinaryIO

from edge_pf.errors import InputError
from edge_pf.readers.advice import Advisor
from edge_pf.readers.cells.meanings import names_temperature
from edge_pf.readers.cells.units import in_scale, is_scale
from edge_pf.readers.columns import number_columns
from edge_pf.readers.files.spool import Spool, dealt, scratch_file
from edge_pf.readers.files.table import FilePath, Record, Table, open_table, under_headers
from edge_pf.readers.join import AsOfJoin, Sample, values_at
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.series.drafts import Draft, read_drafts
from edge_pf.readers.series.parser import Fields, as_readings
from edge_pf.readers.series.roles import Role
from edge_pf.readers.series.selection import MOST_SERIES, Labels, Selection, keys_of, tag_column
from edge_pf.readers.series.signals import find_signals, require_tags, with_joined, without_signals
from edge_pf.readers.series.sorter import REPEAT
from edge_pf.readers.taken import Taken
from edge_pf.readings import Reading
from edge_pf.times import DAY_S

_ROWS_AT_AN_END = 12
_LEAP_S, _LEAP_STEPS = 20 * DAY_S, 100  # a step that is longer than both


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

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle, without the advisor, which needs the open table."""
        return vars(self) | {"_advisor": None}

    @property
    def is_temperature(self) -> bool:
        """Whether its unit or its name says that it is a temperature."""
        return is_scale(self.unit) or (self.unit is None and names_temperature(tag_column(self.name)))

    @property
    def has_ambient(self) -> bool:
        return "ambient" in self.taken.conditions

    def ends_s(self) -> tuple[float, float]:
        """Its first and its last time, without a few that lie far from all the rest. Infinite if no row has a time."""
        first, last = (
            list(islice((row[0] for row in rows if row[0] is not None), _ROWS_AT_AN_END))
            for rows in (iter(self._rows), reversed(self._rows))
        )
        return (_inner_end(first), _inner_end(last)) if first else (math.inf, -math.inf)

    def advice(self, is_temperature: bool) -> list[str]:
        """Advice on a condition that was not found, a guessed unit, or garbled names. Each names the flag to pass."""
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
    """Opens a table that has a series for each label in the column `each`."""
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
        """The labels in the column `each`, without tags that are the others' speed, power or ambient."""
        selections = {labels: Selection(self._table, self._where(labels[-1])) for labels in self._records}
        own = {labels: each for labels, each in selections.items() if labels[-1] and each.is_own(labels)}
        if not own:
            raise InputError(Selection(self._table, self._options.where).no_match(self._records))
        used = {tag for each in own.values() for tag in each.condition_tags(self._records, self._options).values()}
        return [labels[-1] for labels in [labels for labels in own if labels not in used] or own]

    @property
    def present(self) -> list[Labels]:
        """The cells that the rows have in the columns of `where` and `each`, once for each series."""
        return list(self._records)

    def first_row(self, labels: Labels) -> list[str]:
        """The cells, of a series that is present."""
        return next(iter(self._records[labels]))[0]

    def read(self, label: str = "") -> Trend:
        [trend] = self.read_together([replace(self._options, where=self._where(label))])
        return trend

    def read_together(self, wanted: Sequence[TableOptions]) -> list[Trend]:
        """Reads several columns of the same rows, in one pass.

        The options may differ only in the columns that they name.
        """
        selection = Selection(self._table, wanted[0].where)
        own = self._spellings.get(keys_of(selection.wanted))
        if selection.columns and own is None:
            raise InputError(selection.no_match(self._records))
        records = None if own is None else self._records[own]
        drafts = self._read(records, wanted, selection.tag)
        return [self._with_signals(draft, selection, records) for draft in drafts]

    def _with_signals(self, draft: Draft, selection: Selection, records: Spool[Record] | None) -> Trend:
        trend, parser, options = _trend(draft), draft.parser, draft.options
        require_tags(parser.roles, selection, self._records)
        for signal in find_signals(self._table, parser.roles, selection, self._records, options):
            rows = self._records[signal.labels] if signal.tag else records
            [other] = self._read(rows, [signal.options(options)], signal.tag, is_signal=True)
            trend._apart[signal.role] = _trend(other)
        apart = [(role.quantity, other.taken.value) for role, other in trend._apart.items()]
        trend.taken = Taken.of(trend.taken.value, parser.named_beside() + apart)
        tags = {tag: self._records[labels] for labels, tag in selection.other_tags(self._records).items()}
        trend._advisor = Advisor(self._table, options, parser.roles, trend.taken)
        trend._advisor.look_at(records or self._table.records(), tags)
        return trend

    def _where(self, label: str) -> tuple[tuple[str, str], ...]:
        return self._options.where if self._each is None else (*self._options.where, (self._each, label))

    def _labelled(self, where: tuple[tuple[str, str], ...]) -> Iterator[tuple[Labels, Record]]:
        """Each record with its labels, each as it was first spelt."""
        records = under_headers(self._table, self._table.records(), lambda table: Selection(table, where))
        for record, selection in records:
            labels = selection.labels(record[0])
            yield self._spellings.setdefault(keys_of(labels), labels), record
            if len(self._spellings) > MOST_SERIES:
                names = " and ".join(map(str, selection.columns))
                raise InputError(f"{names} has more than {MOST_SERIES:,} values, so it does not name the series")

    def _read(
        self, rows: Spool[Record] | None, wanted: Sequence[TableOptions], tag: str | None, *, is_signal: bool = False
    ) -> list[Draft]:
        return read_drafts(self._table, rows, wanted, tag, self._scratch, is_signal=is_signal)


def _inner_end(times_s: list[float]) -> float:
    """The first of these times that no long leap separates from the rest. They go inwards from an end."""
    steps_s = [abs(after - before) for before, after in pairwise(times_s)]
    longest_s = max(_LEAP_S, _LEAP_STEPS * median(steps_s or [0.0]))
    leaps = [place for place, step_s in enumerate(steps_s[: len(steps_s) // 2], 1) if step_s > longest_s]
    return times_s[max(leaps, default=0)]


def _trend(draft: Draft) -> Trend:
    value, unit = draft.parser.named(draft.first_cells), draft.parser.unit(draft.first_cells)
    return Trend(value.name, unit, draft.steps.span_s, list(draft.notes), Taken(value), draft.rows)
