"""Reading one column's cells as numbers, by the conventions of its table."""

from dataclasses import dataclass, field
from itertools import chain

from edge_pf.errors import InputError
from edge_pf.readers.names import Column
from edge_pf.readers.numbers import (
    CellError,
    doubtful_mark,
    is_grouped,
    is_missing,
    is_stand_in,
    parse_number,
    proven_mark,
    shown,
)
from edge_pf.readers.options import DECIMAL_MARKS, TableOptions, option
from edge_pf.readers.table import Table


@dataclass(slots=True)
class Learned:
    """What a table's rows have shown so far. It outlives a restart, and a file's rotation."""

    number_styles: dict[str, tuple[str, bool]] = field(default_factory=dict)  # decimal mark; has grouped thousands
    time_form: str | None = None  # a time unit, "date", "compact" or "clock"
    date_order: str | None = None
    last_time_s: float | None = None


class NumberColumn:
    def __init__(self, table: Table, column: Column, options: TableOptions, learned: Learned) -> None:
        self._table = table
        self._column = column
        self._index = column.index
        self._missing = options.missing
        self._styles = learned.number_styles
        self._mark: str | None = None
        self._groups = True
        if options.decimal:
            self._mark = DECIMAL_MARKS[options.decimal]
        elif str(column) in self._styles:
            self._mark, self._groups = self._styles[str(column)]
        elif mark := proven_mark(own := table.cells(column)):
            self._settle(mark, groups=any(map(is_grouped, own)))
        elif table.layout.separator != "," and (mark := proven_mark(chain.from_iterable(table.sample))):
            self._settle(mark, groups=True)

    def number(self, cells: list[str]) -> float:
        """Whatever number the cell holds, be it NaN or a sentinel."""
        cell = cells[self._index] if self._index < len(cells) else ""
        if self._mark != "," and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        doubtful = doubtful_mark(cell)
        if doubtful and self._mark is None:
            self._settle(self._look_ahead(cell), groups=True)
        if doubtful and doubtful != self._mark and not self._groups:
            raise CellError(f"{self._column} has another decimal mark than the rows above: {shown(cell)}")
        value = parse_number(cell, self._mark or ".")
        if value is not None:
            return value
        if not cell:
            raise CellError(f"{self._column} is empty")
        raise CellError(f"{self._column} is {'missing' if is_missing(cell) else 'not a number'}: {shown(cell)}")

    def measurement(self, cells: list[str]) -> float:
        value = self.number(cells)
        if is_stand_in(value, self._missing):
            raise CellError(f"{self._column} is missing: {shown(cells[self._index])}")
        return value

    def optional(self, cells: list[str]) -> float | None:
        try:
            return self.measurement(cells)
        except CellError:
            return None

    def _settle(self, mark: str, *, groups: bool) -> None:
        self._mark, self._groups = self._styles[str(self._column)] = mark, groups

    def _look_ahead(self, cell: str) -> str:
        """Any other number in the table may show whether `1,234` has decimals or thousands."""
        if self._table.layout.separator == ";":  # a spreadsheet separates with these when the comma is taken
            return ","
        if mark := proven_mark(chain.from_iterable(self._table.rows())):
            return mark
        raise InputError(
            f"{shown(cell)} in {self._column} may have decimals or thousands; "
            f"give {option('decimal', 'comma or point')}"
        )
