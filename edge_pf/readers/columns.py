"""Several named columns of numbers from one table."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from edge_pf.readers.clock import Clock
from edge_pf.readers.follower import Follower, RowReader
from edge_pf.readers.layout import Kind
from edge_pf.readers.names import find_column
from edge_pf.readers.numbers import CellError
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.table import FilePath, Table, open_table
from edge_pf.readers.time_columns import find_time_columns
from edge_pf.readers.values import NumberColumn


class Row(NamedTuple):
    time_s: float | None
    values: tuple[float | None, ...]  # in the order of the names
    problem: str | None  # about the first cell that could not be read


def column_names(path: FilePath, options: TableOptions = NO_OPTIONS) -> list[str]:
    """The header's names, or the columns' numbers where there is none."""
    with open_table(path, options) as table:
        return [column.reference for column in table.columns]


def indicator_names(path: FilePath, options: TableOptions) -> list[str]:
    """Of the columns that hold numbers other than the time."""
    with open_table(path, options) as table:
        clock = find_time_columns(table, options)
        return [each.reference for each in table.columns if each not in clock and table.kind(each) is Kind.NUMBER]


def read_columns(path: FilePath, names: Sequence[str], options: TableOptions = NO_OPTIONS) -> Iterator[Row]:
    """One row for each data row, oldest first, in flat memory."""
    return ColumnFollower(path, names, options).read_whole()


class ColumnFollower(Follower[Row]):
    """The rows of a file that is still being written."""

    def __init__(
        self, name: FilePath, names: Sequence[str], options: TableOptions, state: dict[str, Any] | None = None
    ) -> None:
        super().__init__(name, options, state)
        self._names = names

    def _row_reader(self, table: Table, clock: Clock) -> RowReader[Row]:
        chosen = [find_column(table.columns, name) for name in self._names]
        columns = [NumberColumn(table, column, self._options, self._learned) for column in chosen]

        def read_row(cells: list[str], time_s: float | None, problem: str | None) -> Row:
            values: list[float | None] = []
            for column in columns:
                try:
                    values.append(column.measurement(cells))
                except CellError as error:
                    values.append(None)
                    problem = problem or str(error)
            return Row(time_s, tuple(values), problem)

        return read_row
