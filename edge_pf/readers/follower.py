"""Going through a table once, or bit by bit as it grows. Both take the same path, so they read alike."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import islice, pairwise
from tempfile import TemporaryFile
from typing import Any, BinaryIO, Generic, TypeVar

from edge_pf.errors import InputError
from edge_pf.readers.clock import Clock
from edge_pf.readers.layout import Layout
from edge_pf.readers.lines import Position, find_encoding
from edge_pf.readers.numbers import CellError, is_number
from edge_pf.readers.options import TableOptions
from edge_pf.readers.table import FilePath, Record, Table, naming, open_table, read_layout
from edge_pf.readers.values import Learned

STATE_VERSION = 1
_BATCH_ROWS = 2000

Result = TypeVar("Result")
RowReader = Callable[[list[str], float | None, str | None], Result]  # from cells, their time and any problem so far


class Follower(ABC, Generic[Result]):
    """Remembers how far a file has been read, and what its rows have shown about how it is written."""

    def __init__(self, name: FilePath, options: TableOptions, state: dict[str, Any] | None = None) -> None:
        self._name = name
        self._options = options
        self._position: Position | None = None  # None until the file's first data row is there
        self._layout: Layout | None = None
        self._learned = Learned()
        if state is not None:
            with naming(name):
                self._restore(state)

    @abstractmethod
    def _row_reader(self, table: Table, clock: Clock) -> RowReader[Result]:
        """Choose the columns under one header."""

    @property
    def offset(self) -> int:
        """The bytes consumed, up to the end of the last row handed out."""
        return self._position.offset if self._position else 0

    def read(self, file: BinaryIO, *, ended: bool = False) -> Iterator[Result]:
        """The complete rows after `offset`. A last line with no line end waits, unless the file has `ended`."""
        with naming(self._name):
            table = self._open(file, ended)
            if table is None:
                return
            if self._position is None and self._is_newest_first(table):
                raise InputError("its newest row is at the top, so it cannot be followed; have rows appended instead")
            yield from self._results(table, table.records(self._position), ended)

    def read_whole(self) -> Iterator[Result]:
        """Every row of the named file, oldest first."""
        with open_table(self._name, self._options) as table:
            records = _backwards(table.records()) if self._is_newest_first(table) else table.records()
            yield from self._results(table, records, ended=True)

    def restart(self) -> None:
        """The file was replaced or emptied. If the new one has no header, the old one's holds."""
        self._position = None

    def save(self) -> dict[str, Any]:
        """For JSON. A follower built from it continues after the last row handed out."""
        return {
            "version": STATE_VERSION,
            "position": self._position,
            "layout": self._layout and dict(vars(self._layout)),
            "learned": asdict(self._learned),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        if state.get("version") != STATE_VERSION:
            raise InputError(
                f"its saved position has format {state.get('version')}; this edge-pf reads {STATE_VERSION}"
            )
        try:
            layout = state["layout"]
            self._position = state["position"] and Position(*state["position"])
            self._layout = layout and Layout(**layout | {"start": Position(*layout["start"])})
            self._learned = Learned(**state["learned"])
        except (KeyError, TypeError):
            raise InputError("its saved position is damaged") from None

    def _open(self, file: BinaryIO, ended: bool) -> Table | None:
        layout = self._layout if self._position else self._new_layout(file, ended)
        return Table(file, layout, ended=ended) if layout else None

    def _new_layout(self, file: BinaryIO, ended: bool) -> Layout | None:
        layout, old = read_layout(file, self._options, ended=ended), self._layout
        if old and layout and not layout.header:
            file.seek(0)
            return replace(old, start=layout.start, encoding=find_encoding(file.read(32), old.encoding))
        if old and layout and (layout.header, layout.separator) != (old.header, old.separator):
            self._learned = Learned(last_time_s=self._learned.last_time_s)  # another program may be writing now
        return layout

    def _results(self, table: Table, records: Iterable[Record], ended: bool) -> Iterator[Result]:
        bound = None
        for cells, line, end, layout in records:
            if layout is not bound:
                table = table if layout == table.layout else Table(table.file, layout, ended=ended)
                clock = Clock(table, self._options, self._learned)
                read_row, bound = self._row_reader(table, clock), layout
            try:
                time_s, problem = None, _misfit(cells, layout) if len(cells) > layout.width else None
                try:
                    time_s = clock.time_s(cells)
                except CellError as error:
                    problem = str(error)
                result = read_row(cells, time_s, problem)
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
            self._position, self._layout = Position(end, line), layout
            yield result

    def _is_newest_first(self, table: Table) -> bool:
        """Most steps must go back, and at least two: a single one is a clock that was set."""
        clock, times_s = Clock(table, self._options, self._learned), []
        with suppress(InputError):  # here and below, the row is reported in its turn
            for cells in table.sample:
                with suppress(CellError):
                    times_s.append(clock.face_value_s(cells))
        back = sum(later < earlier for earlier, later in pairwise(times_s))
        return back >= 2 and back > 2 * sum(later > earlier for earlier, later in pairwise(times_s))


def _misfit(cells: list[str], layout: Layout) -> str | None:
    """More cells than names: a remark at the end does no harm, but split or merged numbers shift the columns."""
    shifted = cells[layout.width - 1].isdigit() or any(map(is_number, cells[layout.width :]))
    return f"the row has {len(cells)} cells, not {layout.width}" if shifted else None


def _backwards(records: Iterator[Record]) -> Iterator[Record]:
    """By way of a temporary file, so that memory stays flat."""
    with TemporaryFile() as spool:
        starts = []
        while batch := list(islice(records, _BATCH_ROWS)):
            starts.append(spool.tell())
            pickle.dump(batch, spool)
        for start in reversed(starts):
            spool.seek(start)
            yield from reversed(pickle.load(spool))
