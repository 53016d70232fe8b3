"""Several named columns of numbers from one table."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from edge_pf.errors import InputError
from edge_pf.readers.clock import Clock
from edge_pf.readers.follower import Follower, RowReader
from edge_pf.readers.names import find_column
from edge_pf.readers.numbers import CellError
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.table import FilePath, Table, naming, open_as_text, read_layout
from edge_pf.readers.values import NumberColumn


class Row(NamedTuple):
    time_s: float | None
    values: tuple[float | None, ...]  # in the order of the names
    problem: str | None  # about the first cell that could not be read


def column_names(path: FilePath, options: TableOptions = NO_OPTIONS) -> list[str]:
    """The header's names, or the columns' numbers where there is none."""
    with naming(path), open_as_text(path, options) as file:
        layout = read_layout(file, options, ended=True)
        if layout is None:
            raise InputError("no data rows")
        return [column.name or str(column.index + 1) for column in layout.columns()]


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
