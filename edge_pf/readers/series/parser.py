"""The cells of one row, as the fields of a reading."""

from collections import deque
from collections.abc import Callable
from dataclasses import fields
from itertools import islice, repeat
from typing import Any, get_args

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import Column, key
from edge_pf.readers.cells.numbers import CellError, shown
from edge_pf.readers.cells.quality import Quality
from edge_pf.readers.cells.units import in_scale, unit_of
from edge_pf.readers.cells.values import Learned, NumberColumn
from edge_pf.readers.files.table import Record, Table, cell
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.roles import CONDITIONS, Condition, find_roles
from edge_pf.readers.series.selection import tag_column
from edge_pf.readers.times.clock import Clock
from edge_pf.readings import Defect, Reading

# Those of a `Reading` that a table can fill, as `_FIELD_NAMES` lists them. A tuple is far cheaper.
Number = float | None
Fields = tuple[Number, Number, Number, Number, Defect | None, str | None, Number, dict[str, Number] | None]

_FIELD_NAMES = ("time_s", "value", "rpm", "power", "defect", "problem", "ambient", "references")
_DEFECTS: dict[str, Defect] = {defect: defect for defect in get_args(Defect)}
_ROWS_TO_LEARN_MARKS = 20_000


def as_readings(rows: list[Fields]) -> list[Reading]:
    """A reading for each row, filled slot by slot: a frozen class's own constructor takes longer than parsing does."""
    readings: list[Reading] = list(map(object.__new__, repeat(Reading, len(rows))))
    columns = dict(zip(_FIELD_NAMES, zip(*rows, strict=True), strict=True))
    for field in fields(Reading):
        column = columns.get(field.name) or repeat(field.default)
        deque(map(getattr(Reading, field.name).__set__, readings, column), maxlen=0)
    return readings


class RowParser:
    """For one series under one header. In a long table, `tag` says what it measures."""

    def __init__(self, table: Table, options: TableOptions, learned: Learned, tag: str | None = None) -> None:
        self.roles = roles = find_roles(table, options)
        self.clock = Clock(table, options, learned, roles.time)
        self._table, self._options, self._learned, self._tag = table, options, learned, tag
        self._indicator = NumberColumn(table, roles.indicator, options, learned)
        self._numbers = {
            column: NumberColumn(table, column, options, learned)
            for column in (*roles.conditions.values(), *roles.references.values())
        }
        self._has_marks = any(roles.marks.values())
        self._verdict = self._judge(roles.indicator)
        self._speed, self._power, self._ambient = map(self._condition, CONDITIONS)
        self._references = {name: self._reader(each, is_temperature=True) for name, each in roles.references.items()}
        self._defect = next((column for column in roles.others if key(column.name) == "defect"), None)
        self._units = next((column for column in roles.others if key(column.name) in ("unit", "units", "uom")), None)

    def unit(self, cells: list[str]) -> str | None:
        """The indicator's: from its header or its cells; else from a column of units, or from the tag."""
        stated = self._indicator.unit or (self._units and unit_of(Column(0, "", (cell(cells, self._units),))))
        return stated or (unit_of(tag_column(self._tag)) if self._tag else None)

    def is_padding(self, cells: list[str]) -> bool:
        """Where each tag has a time column of its own, the shorter ones end in empty cells."""
        roles = self.roles
        return roles.has_own_time and not any(cell(cells, column) for column in (*roles.time, roles.indicator))

    def parse_all(self, records: list[Record]) -> list[Fields]:
        """As `parse` does each. Rows with nothing unusual go column by column, in a third of the time."""
        rows, nothing = [record[0] for record in records], [None] * len(records)
        if (
            not (self._has_marks or self._defect or self._references)
            and max(map(len, rows)) <= self._table.layout.width
        ):
            columns = [self._indicator, *(self._numbers.get(self.roles.conditions.get(name)) for name in CONDITIONS)]  # type: ignore[arg-type]
            numbers: list[Any] = [column.plain_measurements(rows) if column else nothing for column in columns]
            if all(numbers) and (times_s := self.clock.plain_times_s(rows)):
                values, rpms, powers, ambients = numbers
                if (air := columns[-1]) and air.unit not in (None, self._indicator.unit):
                    ambients = list(map(in_scale, ambients, repeat(air.unit), repeat(self.unit(rows[0]))))
                return list(zip(times_s, values, rpms, powers, nothing, nothing, ambients, nothing, strict=True))
        return list(map(self.parse, records))

    def parse(self, record: Record) -> Fields:
        cells, line, _, layout = record
        try:
            value = None
            time_s, problem = self.clock.time_or_problem(cells, layout)
            if self._verdict and not problem:
                problem = self._verdict(cells)
            try:
                value = self._indicator.measurement(cells)
            except CellError as error:
                problem = problem or str(error)
            return (
                time_s,
                None if problem and time_s is not None else value,  # a misfit row's number is not to be trusted
                self._speed(cells) if self._speed else None,
                self._power(cells) if self._power else None,
                _DEFECTS.get(cell(cells, self._defect).lower()) if self._defect else None,
                problem,
                self._ambient(cells) if self._ambient else None,
                {name: read(cells) for name, read in self._references.items()} if self._references else None,
            )
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None

    def _condition(self, condition: Condition) -> Callable[[list[str]], float | None] | None:
        column = self.roles.conditions.get(condition)
        return None if column is None else self._reader(column, is_temperature=condition == "ambient")

    def _reader(self, column: Column, *, is_temperature: bool) -> Callable[[list[str]], float | None]:
        numbers, verdict = self._numbers[column], self._judge(column)
        needs_scale = is_temperature and (numbers.unit is None or numbers.unit != self._indicator.unit)

        def read(cells: list[str]) -> float | None:
            value = None if verdict and verdict(cells) else numbers.optional(cells)
            return in_scale(value, numbers.unit, self.unit(cells)) if needs_scale and numbers.unit else value

        return read if verdict or needs_scale else numbers.optional

    def _judge(self, measured: Column) -> Callable[[list[str]], str | None] | None:
        """What says why a row's value in this column is not to be used; None if nothing marks it."""
        judges = [(column, self._quality(column)) for column in self.roles.marks[measured]]

        def verdict(cells: list[str]) -> str | None:
            for column, quality in judges:
                if quality.is_bad(mark := cell(cells, column)):
                    return f"{column} marks it as bad: {shown(mark)}"
            return None

        return verdict if judges else None

    def _quality(self, column: Column) -> Quality:
        name = f"{column.index} {column.name}"
        is_new = name not in self._learned.marks
        seen = self._learned.marks.setdefault(name, {})
        quality = Quality(column.name, seen, is_named=self._options.quality_column is not None)
        for cells in islice(self._table.rows(), _ROWS_TO_LEARN_MARKS if is_new else 0):
            quality.note(cell(cells, column))
        return quality
