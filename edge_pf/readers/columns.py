"""Several named columns of numbers from one table."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import Column, find_column
from edge_pf.readers.cells.numbers import CellError
from edge_pf.readers.cells.values import Learned, NumberColumn
from edge_pf.readers.files.follower import Follower
from edge_pf.readers.files.layout import Kind, Layout
from edge_pf.readers.files.spool import Spool, scratch_file
from edge_pf.readers.files.table import FilePath, Record, Table, open_table, under_headers
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.series.selection import Selection
from edge_pf.readers.times.clock import Clock
from edge_pf.readers.times.columns import find_time_columns


class Row(NamedTuple):
    time_s: float | None
    values: tuple[float | None, ...]  # in the order of the names
    problem: str | None  # about the first cell that could not be read


def column_names(path: FilePath, options: TableOptions = NO_OPTIONS) -> list[str]:
    """The header's names, or the columns' numbers where there is none."""
    with open_table(path, options) as table:
        return [column.reference for column in table.columns]


def number_columns(path: FilePath, options: TableOptions = NO_OPTIONS) -> list[Column]:
    """The columns that hold numbers, other than the time."""
    with open_table(path, options) as table:
        clock = find_time_columns(table, options)
        return [
            each for each in table.columns if each not in clock and table.kind(each) in (Kind.NUMBER, Kind.QUANTITY)
        ]


def read_columns(path: FilePath, names: Sequence[str], options: TableOptions = NO_OPTIONS) -> Iterator[Row]:
    """One row for each data row that `where` selects, oldest first, in flat memory."""
    with open_table(path, options) as table, scratch_file() as scratch:
        learned, records = Learned(), table.records()
        if Clock(table, options, learned).is_newest_first(table.sample):
            records = reversed(Spool(scratch, records))
        yield from (row for _, row in _rows(table, records, names, options, learned) if row)


class ColumnFollower(Follower[Row]):
    """The rows of a file that is still being written."""

    def __init__(
        self, name: FilePath, names: Sequence[str], options: TableOptions, state: dict[str, Any] | None = None
    ) -> None:
        super().__init__(name, options, state)
        self._names = names

    def _results(self, table: Table) -> Iterator[Row]:
        for record, row in _rows(table, table.records(self._position), self._names, self._options, self._learned):
            self._pass(record)
            if row:
                yield row


def _rows(
    table: Table, records: Iterable[Record], names: Sequence[str], options: TableOptions, learned: Learned
) -> Iterator[tuple[Record, Row | None]]:
    """Each record with its row, which is None if it belongs to another series."""

    def bind(table: Table) -> tuple[Selection, Clock, list[NumberColumn]]:
        columns = [NumberColumn(table, find_column(table.columns, name), options, learned) for name in names]
        return Selection(table, options.where), Clock(table, options, learned), columns

    for record, (selection, clock, columns) in under_headers(table, records, bind):
        cells, line, _, layout = record
        try:
            is_own = not options.where or selection.is_own(selection.labels(cells))
            row = _row(cells, layout, clock, columns) if is_own else None
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        yield record, row


def _row(cells: list[str], layout: Layout, clock: Clock, columns: list[NumberColumn]) -> Row:
    time_s, problem = clock.time_or_problem(cells, layout)
    values: list[float | None] = []
    for column in columns:
        try:
            values.append(column.measurement(cells))
        except CellError as error:
            values.append(None)
            problem = problem or str(error)
    return Row(time_s, tuple(values), problem)
