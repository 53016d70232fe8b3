"""The cells of one row, as the fields of a reading."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import fields
from itertools import islice, repeat
from operator import setitem
from typing import get_args

from edge_pf.errors import InputError
from edge_pf.readers.cells.meanings import CONDITIONS, unit_by_name
from edge_pf.readers.cells.names import Column, key, vocabulary
from edge_pf.readers.cells.numbers import CellError, shown
from edge_pf.readers.cells.quality import Quality
from edge_pf.readers.cells.units import in_scale, temperature_scale, unit_of
from edge_pf.readers.cells.values import Learned, NumberColumn
from edge_pf.readers.files.table import Record, Table, cell
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.series.batch import Batch, time_of
from edge_pf.readers.series.roles import Role, find_roles, is_blank
from edge_pf.readers.series.selection import tag_column
from edge_pf.readers.taken import SPOKEN, Named
from edge_pf.readers.times.clock import Clock
from edge_pf.readings import Defect, Reading

# Those of a `Reading` that a table can fill, as `_FIELD_NAMES` lists them. A tuple is far cheaper.
Number = float | None
Fields = tuple[Number, Number, Number, Number, Defect | None, str | None, Number, dict[str, Number] | None]

UNIT_COLUMNS = vocabulary("unit units uom")

_FIELD_NAMES = ("time_s", "value", "rpm", "power", "defect", "problem", "ambient", "references")
_DEFECTS: dict[str, Defect] = {defect: defect for defect in get_args(Defect)}
_GENERIC_NAMES = vocabulary("value val v wert valeur valor reading state")  # as `VarValue` in a long table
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
    """Parses the rows of one series under one header. In a long table, `tag` says what it measures."""

    def __init__(self, table: Table, options: TableOptions, learned: Learned, tag: str | None = None) -> None:
        self.roles = roles = find_roles(table, options, learned)
        self.clock = Clock(table, options, learned, roles.time)
        self._table, self._options, self._learned, self._tag = table, options, learned, tag
        self._indicator = NumberColumn(table, roles.indicator, options, learned, restores_sign=True)
        self._given_unit = _scale_of(options.value_unit)
        self._numbers = {
            role: NumberColumn(table, column, options, learned, restores_sign=True)
            for role, column in roles.beside.items()
        }
        self._qualities: dict[Column, Quality] = {}
        self._verdict = self._judge(roles.indicator)
        readers = {role: self._reader(role) for role in roles.beside}
        self._speed, self._power, self._ambient = (readers.get(Role(condition)) for condition in CONDITIONS)
        self._references = {role.name: read for role, read in readers.items() if role.name}
        self._defect = next((column for column in roles.others if key(column.name) == "defect"), None)
        self._units = next((column for column in roles.others if key(column.name) in UNIT_COLUMNS), None)

    @property
    def name(self) -> str:
        """The indicator's, or in a long table its tag."""
        indicator = self.roles.indicator
        is_generic = not indicator.name or indicator.words & _GENERIC_NAMES
        return self._tag if self._tag and is_generic else self._table.title(indicator)

    @property
    def notes(self) -> list[str]:
        """For the user: signals with cells that could not be read, and marks of quality whose sense is a guess."""
        unreadable = [
            f"some rows have no {SPOKEN.get(role.quantity, 'reference')}, as {numbers.first_unreadable}"
            for role, numbers in self._numbers.items()
            if numbers.first_unreadable
        ]
        return unreadable + [
            f"{code} in {column} is taken as good, and {1 - code} as bad; "
            f"if it is the other way round, give {option('good_quality', str(1 - code))}"
            for column, quality in self._qualities.items()
            if (code := quality.guessed_good_bit) is not None
        ]

    def unit(self, cells: list[str]) -> str | None:
        """The indicator's: the user's, or from its header or its cells; else from a column of units, or the tag."""
        stated = self._given_unit or self._indicator.unit
        if stated is None and self._units:
            stated = unit_of(Column(0, "", (cell(cells, self._units),)))
        return stated or (unit_of(tag_column(self._tag)) if self._tag else None)

    def named(self, cells: list[str]) -> Named:
        return Named(self.name, self.unit(cells) or unit_by_name(tag_column(self.name)))

    def named_beside(self) -> list[tuple[str, Named]]:
        """The signals in the indicator's rows, each after its quantity."""
        return [
            (role.quantity, Named(self._table.title(column), self._numbers[role].unit or unit_by_name(column)))
            for role, column in self.roles.beside.items()
        ]

    def is_for_others(self, cells: list[str]) -> bool:
        """Whether the row is there only for other signals, which have rows or time columns of their own."""
        roles = self.roles
        if roles.has_own_time:
            return not any(cell(cells, column) for column in (*roles.time, roles.indicator))
        return any(not is_blank(cell(cells, column)) for column in roles.sparse) and self.is_blank(cells)

    def is_blank(self, cells: list[str]) -> bool:
        return is_blank(cell(cells, self.roles.indicator))

    def parse_all(self, batch: Batch) -> list[Fields]:
        """Parses each row as `parse` does. Rows with nothing unusual go column by column, in a third of the time."""
        times_s, problems = batch.times(self.clock)
        if not (self._qualities or self._defect or any(problems)):
            values = batch.plain_measurements(self._indicator)
            if values and (beside := self._plain_signals(batch)) is not None:
                nothing = [None] * len(values)
                rpms, powers, ambients = (beside.pop(Role(condition), nothing) for condition in CONDITIONS)
                references = _by_name({role.name: numbers for role, numbers in beside.items()}, len(values))
                columns = times_s, values, rpms, powers, nothing, nothing, ambients, references or nothing
                rows: list[Fields] = list(zip(*columns, strict=True))
                for place in [place for place, value in enumerate(values) if value is None]:
                    rows[place] = self._parse_at(batch.records[place], times_s[place], None)  # which says why
                return rows
        return list(map(self._parse_at, batch.records, times_s, problems))

    def _plain_signals(self, batch: Batch) -> dict[Role, Sequence[Number]] | None:
        signals: dict[Role, Sequence[Number]] = {}
        for role, numbers in self._numbers.items():
            if (values := batch.plain_measurements(numbers)) is None:
                return None
            signals[role] = values
            if role.is_temperature and numbers.unit and numbers.unit != (unit := self.unit(batch.rows[0])):
                signals[role] = list(map(in_scale, values, repeat(numbers.unit), repeat(unit)))
        return signals

    def parse(self, record: Record) -> Fields:
        return self._parse_at(record, *time_of(record, self.clock))

    def _parse_at(self, record: Record, time_s: Number, problem: str | None) -> Fields:
        cells, line, _, _ = record
        try:
            value = None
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

    def _reader(self, role: Role) -> Callable[[list[str]], Number]:
        numbers, verdict = self._numbers[role], self._judge(self.roles.beside[role])
        own_unit = self._given_unit or self._indicator.unit
        needs_scale = role.is_temperature and (numbers.unit is None or numbers.unit != own_unit)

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
        is_named, good = self._options.quality_column is not None, self._options.good_quality
        quality = self._qualities[column] = Quality(column.name, seen, is_named=is_named, good=good)
        for cells in islice(self._table.rows(), _ROWS_TO_LEARN_MARKS if is_new else 0):
            quality.note(cell(cells, column))
        return quality


def _by_name(columns: dict[str, Sequence[Number]], rows: int) -> list[dict[str, Number]]:
    """A mapping for each row, or none without columns. Filling them column by column takes half the time."""
    mappings: list[dict[str, Number]] = [{} for _ in range(rows if columns else 0)]
    for name, numbers in columns.items():
        deque(map(setitem, mappings, repeat(name), numbers), maxlen=0)
    return mappings


def _scale_of(unit: str | None) -> str | None:
    """The temperature scale of a unit, however the user spells it."""
    return None if unit is None else temperature_scale(Column(0, f"value ({unit})"))
