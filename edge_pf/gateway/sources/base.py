"""What the service asks of a source.

Each source is polled on a thread of its own, so it may block. A batch's position is stored in one transaction with
everything that its items caused: a source opened at that position must give exactly the items that follow.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, runtime_checkable

from edge_pf.errors import EdgePfError

BATCH_ITEMS = 64  # enough to make a backlog cheap to store, few enough for other channels to get their turn
TROUBLE = (EdgePfError, OSError)  # what a source may meet through no fault of the program's
PLAUSIBLE = (1e-6, 1e8)  # the size of a measurement in any unit that people use, from metres to watts


@dataclass(frozen=True, slots=True)
class Batch:
    items: Sequence[tuple[str, Any]]  # a channel's name and what it takes, oldest first; for a bearing, a Reading
    position: Any = None  # anything that JSON can hold; None for a source that cannot go back
    problem: str | None = None  # something that the operator should know; it shows until the next batch
    is_ambiguous: bool = False  # the problem is that it has several series, so `edge-pf check` fails


class Source(Protocol):
    def poll(self) -> Batch | None:
        """The next items, or None if there are none yet: it is then asked again within a second.

        An `EdgePfError` or `OSError` shows in the log and the status until a later poll works.
        """

    def stored(self) -> None:
        """The last batch is safely on disk. Comes before the next poll, unless the power fails first."""

    def close(self) -> None: ...


@runtime_checkable
class SpeedUser(Protocol):
    """A source that needs a channel's speed to make its reading, as one that analyses waveforms does."""

    def use_speed(self, channel: str, rpm_at: Callable[[float], float | None]) -> None: ...


class SourceSpec(Protocol):
    """A source's part of the config: a frozen dataclass, which a reload compares with the one before.

    One whose source keeps a session at a broker has a `glance` field, which `edge-pf check` sets to do without.
    One that is polled has an `every_s` field. A live one that can give a condition is a `ConditionGiver`.
    """

    @property
    def identity(self) -> str:
        """Names the file, folder or device for people. The stored position is kept while this stays the same."""

    @property
    def shared(self) -> bool:
        """Whether all the channels with this identity are fed by one source."""

    def open(self, specs: Mapping[str, Self], position: Any) -> Source:
        """Opens the source.

        `specs` holds this spec and any that share its source, by channel. `position` is None the first time.

        It moves and writes nothing, and nor does `poll`, but for setting a bad file aside: `edge-pf check` calls both.
        """


@runtime_checkable
class ConditionGiver(Protocol):
    def as_condition(self) -> SourceSpec:
        """The same source for a reader that wants the value which holds now, unscaled. It must be hashable."""


class Pace:
    """When a polled source is next due. It does not catch up on polls that it missed."""

    def __init__(self, every_s: float) -> None:
        self._every_s, self._due_s = every_s, time.monotonic()

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_s

    def advance(self) -> None:
        self._due_s += self._every_s * (1 + (time.monotonic() - self._due_s) // self._every_s)


def is_plausible(value: float) -> bool:
    return value == 0 or PLAUSIBLE[0] <= abs(value) <= PLAUSIBLE[1]


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"cannot read {error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) if isinstance(error, TROUBLE) else f"internal fault: {error!r}"
