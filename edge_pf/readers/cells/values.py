"""Reading one column's cells as numbers, by the conventions of its table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from string import digits

from edge_pf.errors import InputError
from edge_pf.figures import significant
from edge_pf.readers.cells.names import Column
from edge_pf.readers.cells.numbers import (
    LEAST_UNSIGNED,
    CellError,
    SignRestorer,
    ambiguous_mark,
    has_placeholder,
    is_grouped,
    is_missing,
    is_placeholder,
    parse_number,
    proven_mark,
    shown,
    with_leading_minus,
)
from edge_pf.readers.cells.units import common_unit, ratio, split_unit, unit_of, usual_ending
from edge_pf.readers.files.table import Table
from edge_pf.readers.options import DECIMAL_MARKS, TableOptions, option

_ROWS_TO_LOOK_AHEAD = 50_000
_USUAL_BLANKS = frozenset({"", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL"})


class UnreadableError(CellError):
    """The cell holds something, but neither a number nor a usual mark for a missing one."""


@dataclass(slots=True)
class Learned:
    """What a table's rows have shown so far. It outlives a restart, and a file's rotation."""

    number_styles: dict[str, tuple[str, bool]] = field(default_factory=dict)  # decimal mark; has grouped thousands
    time_form: str | None = None  # a time unit, "date", "compact" or "clock"
    date_order: str | None = None
    last_time_s: float | None = None
    units: dict[str, str] = field(default_factory=dict)  # of columns that write theirs in each cell
    marks: dict[str, dict[str, int]] = field(default_factory=dict)  # what each quality column has held
    zones: dict[str, str] = field(default_factory=dict)  # what abbreviations with several meanings stand for
    day_numbers: tuple[int, int] | None = None  # the last day's number, and the days before it last began again
    sparse_columns: dict[str, bool] = field(default_factory=dict)  # whether each is logged apart from the indicator
    exceeds_16_bits: dict[str, bool] = field(default_factory=dict)  # of columns that had a large number


class NumberColumn:
    def __init__(
        self, table: Table, column: Column, options: TableOptions, learned: Learned, *, restores_sign: bool = False
    ) -> None:
        self._unsigned_from = LEAST_UNSIGNED if restores_sign else math.inf
        self._exceeds_16_bits = learned.exceeds_16_bits
        self._table = table
        self._column = column
        self.index = column.index
        self.first_unreadable: str | None = None  # what was wrong with the first cell that `optional` could not read
        self._missing = options.missing
        self._styles = learned.number_styles
        self._units = learned.units
        self._stated_unit = unit_of(column)
        self._mark: str | None = None
        self._groups = True
        if options.decimal:
            self._mark = DECIMAL_MARKS[options.decimal]
        elif str(column) in self._styles:
            self._mark, self._groups = self._styles[str(column)]
        elif mark := proven_mark(own := [_without_unit(cell, self._usual_ending) for cell in table.cells(column)]):
            self._settle(mark, groups=any(map(is_grouped, own)))
        elif table.layout.separator != "," and (mark := proven_mark(chain.from_iterable(table.sample))):
            self._settle(mark, groups=True)
        cells = table.cells(column)
        self._has_hundreds = any(len(cell) == 3 and cell.isdecimal() for cell in cells)  # beside 538, 1.461 may be 1461
        is_open = self._has_hundreds or not any("." in cell for cell in cells)
        self._may_group_by_points = self._mark is None and is_open and table.layout.separator != ","

    @property
    def unit(self) -> str | None:
        """The unit: from the header, or from the cells once one with a unit was read."""
        return self._stated_unit or self._units.get(str(self._column))

    def number(self, cells: list[str]) -> float:
        """Whatever number the cell holds, be it NaN or a sentinel."""
        cell = cells[self.index] if self.index < len(cells) else ""
        if self._may_group_by_points and "." in cell:
            self._judge_points(cell)
        if "_" not in cell and (self._mark != "," or "." not in cell):
            try:
                return float(cell.replace(",", ".") if self._mark == "," else cell)
            except ValueError:
                pass
        quantity = None if cell[-1:] in "013456789" else split_unit(cell, self._usual_ending)
        return self._in_own_unit(self._parse(quantity[0]), quantity[1]) if quantity else self._parse(cell)

    @cached_property
    def _usual_ending(self) -> str | None:
        return usual_ending(self._table.cells(self._column))

    @cached_property
    def _table_has_groups(self) -> bool:
        """Whether thousands are set off: some number shows it, or the column's largest plain ones are hundreds."""
        whole_digits = {len(cell) - len(cell.lstrip(digits)) for cell in self._own_cells()}
        has_groups = max(whole_digits, default=0) == len("999") or any(map(is_grouped, self._first_cells()))
        if has_groups and self._mark:
            self._settle(self._mark, groups=True)
        return has_groups

    def _judge_points(self, cell: str) -> None:
        """Decides whether points are decimal marks, at the first one in a column that began with whole numbers."""
        mark = proven_mark(self._first_cells())
        if mark is None and self._has_hundreds and ambiguous_mark(cell):
            raise self._ambiguous(cell)
        self._may_group_by_points = False
        self._settle(mark or ".", groups=True)

    def _first_cells(self) -> Iterator[str]:
        return chain.from_iterable(islice(self._table.rows(), _ROWS_TO_LOOK_AHEAD))

    def _own_cells(self) -> Iterator[str]:
        return (row[self.index] for row in islice(self._table.rows(), _ROWS_TO_LOOK_AHEAD) if self.index < len(row))

    def _in_own_unit(self, value: float, unit: str) -> float:
        if (own := self.unit) is None:
            units = (quantity[1] for quantity in map(split_unit, self._own_cells()) if quantity)
            own = self._units[str(self._column)] = common_unit(unit, units)
        if unit == own or is_placeholder(value, self._missing):
            return value
        if (factor := ratio(unit, own)) is None:
            raise UnreadableError(f"{self._column} is in {unit}, not in {own}")
        return significant(value * factor, 12)

    def _parse(self, cell: str) -> float:
        cell = with_leading_minus(cell)
        ambiguous = ambiguous_mark(cell)
        if ambiguous and self._mark is None:
            self._settle(self._look_ahead(cell), groups=True)
        if ambiguous and ambiguous != self._mark and not (self._groups or self._table_has_groups):
            raise UnreadableError(f"{self._column} has another decimal mark than the rows above: {shown(cell)}")
        value = parse_number(cell, self._mark or ".")
        if value is not None:
            return value
        if not cell:
            raise CellError(f"{self._column} is empty")
        if is_missing(cell):
            raise CellError(f"{self._column} is missing: {shown(cell)}")
        raise UnreadableError(f"{self._column} is not a number: {shown(cell)}")

    def measurement(self, cells: list[str]) -> float:
        value = self.number(cells)
        if is_placeholder(value, self._missing):
            raise CellError(f"{self._column} is missing: {shown(cells[self.index])}")
        return value if value < self._unsigned_from else self._signed(value)

    def _signed(self, value: float) -> float:
        name = str(self._column)
        restorer = SignRestorer(self._exceeds_16_bits.get(name, False))
        value, self._exceeds_16_bits[name] = restorer.signed(value), restorer.exceeds_16_bits
        return value

    def plain_measurements(self, rows: list[list[str]]) -> Sequence[float | None] | None:
        """What `optional` gives for each row, but far quicker. None unless each cell is a plain number or is blank."""
        try:
            cells = list(map(itemgetter(self.index), rows))
        except IndexError:  # a row's last empty cells are cut off
            cells = [row[self.index] if self.index < len(row) else "" for row in rows]
        if (values := self._plain_numbers(cells)) is not None:
            return values
        filled = [cell for cell in cells if cell not in _USUAL_BLANKS]
        if len(filled) == len(cells) or (values := self._plain_numbers(filled)) is None:
            return None
        remaining = iter(values)
        return [None if cell in _USUAL_BLANKS else next(remaining) for cell in cells]

    def _plain_numbers(self, cells: list[str]) -> list[float] | None:
        if not cells:
            return []
        text = "\n".join(cells)
        if "_" in text or ("." in text and (self._mark == "," or self._may_group_by_points)):
            return None
        try:
            values = list(map(float, text.replace(",", ".").split("\n") if self._mark == "," else cells))
        except ValueError:
            return None
        return None if has_placeholder(values, self._missing) or self._may_be_unsigned(max(values)) else values

    def _may_be_unsigned(self, largest: float) -> bool:
        if largest < self._unsigned_from:
            return False
        return not self._exceeds_16_bits.get(str(self._column)) or self._signed(largest) != largest

    def optional(self, cells: list[str]) -> float | None:
        """The measurement, or None."""
        try:
            return self.measurement(cells)
        except UnreadableError as error:
            self.first_unreadable = self.first_unreadable or str(error)
        except CellError:
            pass
        return None

    def _settle(self, mark: str, *, groups: bool) -> None:
        self._mark, self._groups = self._styles[str(self._column)] = mark, groups

    def _look_ahead(self, cell: str) -> str:
        """The decimal mark of a number like `1,234`, as any other number in the table shows it."""
        if self._table.layout.separator == ";":  # a spreadsheet separates with these when the comma is taken
            return ","
        if mark := proven_mark(map(_without_unit, chain.from_iterable(self._table.rows()))):
            return mark
        raise self._ambiguous(cell)

    def _ambiguous(self, cell: str) -> InputError:
        return InputError(
            f"{shown(cell)} in {self._column} may have decimals or thousands; "
            f"give {option('decimal', 'comma or point')}"
        )


def _without_unit(cell: str, ending: str | None = None) -> str:
    quantity = split_unit(cell, ending)
    return quantity[0] if quantity else cell
