"""A signal is one series of numbers that a source offers: a column, a message's field, or a server's variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_pf.readers.cells.meanings import unit_by_name
from edge_pf.readers.cells.names import Column, find_column
from edge_pf.readers.cells.units import unit_of
from edge_pf.readers.series.choice import find_conditions, find_references
from edge_pf.readers.taken import Named

Keys = dict[str, Any]  # one table of the config

SIGNAL_KEYS = {"csv": "column", "mqtt": "field", "opcua": "node", "folder": "indicator"}


@dataclass(frozen=True, slots=True)
class Row:
    """Where a signal arrives together with others: in a table's row, or in one message."""

    source: Keys  # what all of them have in common
    noun: str  # `column` or `field`, as in `rpm_column`
    reference: str  # what to put there for this signal


@dataclass(frozen=True, slots=True)
class Signal:
    name: str
    source: Keys  # reads this signal
    sample: float | None = None
    labels: tuple[str, ...] = ()  # such as its unit, where that is not in the name
    row: Row | None = None
    aliases: tuple[str, ...] = ()  # the last is unlike that of any other signal

    def as_column(self, index: int = 0) -> Column:
        """The signal as a `Column`, so that its name is read as a column's name is."""
        return Column(index, self.name, self.labels)

    @property
    def named(self) -> Named:
        return Named(self.name, unit_of(self.as_column()) or unit_by_name(self.as_column()))

    def shares_row_with(self, other: "Signal") -> bool:
        return bool(self.row and other.row and self.row.source == other.row.source)


def prefix(source: Keys) -> str:
    """Tells its signals from those of other sources, as in `hss.csv:rms`."""
    return f"{source.get('topic') or Path(source.get('path', '')).name}:"


def named_signal(source: Keys, name: str, sample: float | None = None, labels: tuple[str, ...] = ()) -> Signal:
    """The signal of this name, without a look at the source.

    A topic's own name stands for a bare number on that topic.
    """
    if name == source.get("topic"):
        return Signal(name, source, sample)
    key = SIGNAL_KEYS[source["kind"]]
    row = Row(source, key, name) if key in ("column", "field") else None
    return Signal(name, source | {key: name}, sample, labels, row, (prefix(source) + name,))


def find_signal(signals: Sequence[Signal], wanted: str) -> Signal:
    """Finds a signal by its name, as loosely as a column is found, or by its number in the list."""
    exact = next((signal for signal in signals if wanted in signal.aliases), None)
    return exact or signals[find_column(_columns(signals), wanted, "signal").index]


def suggest_conditions(signals: Sequence[Signal], watched: Signal) -> dict[str, Signal]:
    """The speed, power and ambient that belong with a signal, where their names give them away."""
    found = find_conditions(_columns(signals), _own_column(signals, watched))
    return {quantity: signals[column.index] for quantity, column in found.items()}


def suggest_references(signals: Sequence[Signal], watched: Signal) -> list[Signal]:
    return [signals[column.index] for column in find_references(_columns(signals), _own_column(signals, watched))]


def _own_column(signals: Sequence[Signal], watched: Signal) -> Column:
    return watched.as_column(signals.index(watched) if watched in signals else len(signals))


def _columns(signals: Sequence[Signal]) -> list[Column]:
    return [signal.as_column(index) for index, signal in enumerate(signals)]
