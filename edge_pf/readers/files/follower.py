"""Going through a table bit by bit as it grows."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any, BinaryIO, Generic, TypeVar

from edge_pf.errors import InputError
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.files.layout import Layout
from edge_pf.readers.files.lines import Position, find_encoding
from edge_pf.readers.files.table import FilePath, Record, Table, naming, read_layout
from edge_pf.readers.options import TableOptions
from edge_pf.readers.times.clock import Clock

STATE_VERSION = 3  # each format adds to the one before

Result = TypeVar("Result")


class Follower(ABC, Generic[Result]):
    """Remembers how far a file has been read, and what its rows have shown about how it is written."""

    is_waiting = False  # whether it holds a row back, which it may hand out although the file does not change

    def __init__(self, name: FilePath, options: TableOptions, state: dict[str, Any] | None = None) -> None:
        self._name = name
        self._options = options
        self._position: Position | None = None  # None until the file's first data row is there
        self._layout: Layout | None = None
        self._learned = Learned()
        if state is None:
            return
        if (version := state.get("version")) not in range(1, STATE_VERSION + 1):
            raise InputError(f"{name}: its saved position has format {version}; this edge-pf reads {STATE_VERSION}")
        try:
            self._restore(state)
        except (KeyError, TypeError):
            raise InputError(f"{name}: its saved position, in format {version}, is damaged") from None

    @abstractmethod
    def _results(self, table: Table) -> Iterator[Result]:
        """The results of the rows after the position. The position moves past each before it is given."""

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
            if self._position is None and Clock(table, self._options, self._learned).is_newest_first(table.sample):
                raise InputError("its newest row is at the top, so it cannot be followed; have rows appended instead")
            yield from self._results(table)

    def restart(self) -> None:
        """The file was replaced or emptied. If the new one has no header, the old one's holds."""
        self._position = None

    def save(self) -> dict[str, Any]:
        """The state, for JSON. A follower built from it continues after the last row that was given."""
        return {
            "version": STATE_VERSION,
            "position": self._position,
            "layout": self._layout and dict(vars(self._layout)),
            "learned": asdict(self._learned),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        layout = state["layout"]
        self._position = state["position"] and Position(*state["position"])
        self._layout = layout and Layout(**layout | {"start": Position(*layout["start"])})
        self._learned = Learned(**deepcopy(state["learned"]))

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

    def _pass(self, record: Record) -> None:
        _, line, end, self._layout = record
        self._position = Position(end, line)
