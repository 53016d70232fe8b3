"""A signal that a growing table logs apart from the value. It has a place of its own in the file."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any

from edge_pf.readers.cells.meanings import unit_by_name
from edge_pf.readers.cells.units import in_scale
from edge_pf.readers.files.follower import Follower
from edge_pf.readers.files.table import FilePath, Table, under_headers
from edge_pf.readers.join import SAME_MOMENT_S, AsOfJoin, Sample
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.parser import RowParser
from edge_pf.readers.series.selection import Selection, keys_of, tag_column
from edge_pf.readers.series.signals import Signal
from edge_pf.readers.taken import Named

_WRITING_S = 2.0  # from a row's time until it is in the file
_MOST_READ_AHEAD = 32  # samples, which are stored with the position


class SignalFollower(Follower[Sample]):
    def __init__(self, name: FilePath, signal: Signal, options: TableOptions, states: list[dict[str, Any]]) -> None:
        """Continues from its own state among the saved `states`, if there is one."""
        self._signal = signal
        self._identity = {"role": list(signal.role), "labels": list(signal.labels), "name": signal.name}
        self._join = AsOfJoin(signal.role.quantity)
        self._unit: str | None = None
        self._lag_s: float | None = None  # by which it last followed a reading
        self._samples: tuple[Table, Iterator[Sample]] | None = None
        own = next((state for state in states if self._identity.items() <= state.items()), None)
        super().__init__(name, signal.options(options), own)

    @property
    def named(self) -> Named:
        return Named(self._signal.name, self._unit or unit_by_name(tag_column(self._signal.name)))

    def read_to(self, time_s: float, table: Table) -> float:
        """Read as far as this time. Returns the time until which a sample for it may still be written."""
        self._join.read_to(time_s, self._samples_of(table))
        if self._lag_s is None or self._join.has_reached(time_s):
            return -math.inf
        return time_s + self._lag_s + _WRITING_S

    def at(self, time_s: float | None, unit: str | None) -> float | None:
        """Its value at a time that it has read to; a temperature in this unit."""
        if time_s is None:
            return None
        value = self._join.at(time_s)
        if self._join.ahead and 0 < (lag_s := self._join.ahead[0][0] - time_s) < SAME_MOMENT_S:
            is_in_step = self._join.held is not None and time_s - self._join.held[0] < lag_s
            self._lag_s = None if is_in_step else lag_s
        return in_scale(value, self._unit, unit) if self._signal.role.is_temperature else value

    def read_on(self, table: Table) -> None:
        """Take the samples after the last reading, since the file may be replaced before the next."""
        room = None if table.ended else max(0, _MOST_READ_AHEAD - len(self._join.ahead))
        for sample in islice(self._samples_of(table), room):
            self._join.add(*sample)
        self._samples = None

    def restart(self) -> None:
        super().restart()
        self._samples = None

    def save(self) -> dict[str, Any]:
        return super().save() | self._identity | {"join": asdict(self._join), "unit": self._unit, "lag_s": self._lag_s}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._join = AsOfJoin(**state["join"] | {"ahead": list(state["join"]["ahead"])})
        self._unit, self._lag_s = state["unit"], state["lag_s"]

    def _samples_of(self, table: Table) -> Iterator[Sample]:
        if self._samples is None or self._samples[0] is not table:
            self._samples = table, self._results((self._position and self._open(table.file, table.ended)) or table)
        return self._samples[1]

    def _results(self, table: Table) -> Iterator[Sample]:
        def bind(table: Table) -> tuple[Selection, RowParser]:
            return Selection(table, self._options.where), RowParser(table, self._options, self._learned, tag)

        tag, keys = self._signal.tag, keys_of(self._signal.labels)
        for record, (selection, parser) in under_headers(table, table.records(self._position), bind):
            cells = record[0]
            is_own = keys_of(selection.labels(cells)) == keys and (tag or not parser.is_blank(cells))
            time_s, value = parser.parse(record)[:2] if is_own else (None, None)
            self._pass(record)
            if time_s is not None:
                self._unit = parser.unit(cells) or self._unit
                yield time_s, value
