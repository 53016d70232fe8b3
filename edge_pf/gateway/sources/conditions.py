"""A condition from a source of its own, joined to each reading of the indicator by time.

A condition is the speed, the power, the ambient or a reference temperature. It goes by its field of a `Reading`, or
by a name like `reference oil`.
"""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from edge_pf.gateway.sources.base import TROUBLE, Source, SourceSpec, explain
from edge_pf.gateway.sources.shared import Listener
from edge_pf.readers.cells.numbers import SignRestorer
from edge_pf.readers.join import NEAR_S, AsOfJoin, Sample, is_stray, with_signals
from edge_pf.readings import Reading

QUANTITIES = ("power", "rpm", "ambient")  # fields of a Reading
REFERENCE = "reference "  # and its name
EMPTY_CELL = " is empty"  # ends the problem of a row that holds only other signals, which ends no hold
GRACE_S = 2.0  # for each batch: power for the same moment may be written just after the reading
NO_GRACE_S = 10.0  # after a wait in vain, so that a signal which is sent on change does not slow a backlog


@dataclass(frozen=True, slots=True)
class ConditionSpec:
    source: SourceSpec  # gives its numbers unscaled, so that a lost sign can be restored
    within_s: float | None = None  # the user's limit on how far a value may be from a reading
    is_live: bool = False  # it has only the present to give, so all channels can listen to one copy of it
    scale: float = 1.0

    @property
    def is_polled(self) -> bool:
        """Whether it is asked as each reading arrives. An earlier answer then says nothing of the time since."""
        return hasattr(self.source, "every_s")


def quantity_of(condition: str) -> str:
    """What a condition measures: `rpm`, `power`, `ambient` or `reference`."""
    return condition.partition(" ")[0]


def with_conditions(reading: Reading, values: Mapping[str, float | None]) -> Reading:
    references = {name.removeprefix(REFERENCE): value for name, value in values.items() if name not in QUANTITIES}
    return with_signals(reading, {name: values[name] for name in QUANTITIES if name in values}, references)


def conditions_of(reading: Reading) -> dict[str, float | None]:
    references = {REFERENCE + name: value for name, value in (reading.references or {}).items()}
    return {name: getattr(reading, name) for name in QUANTITIES} | references


class JoinedSignal:
    """Joins one condition to a channel's readings.

    It reads only a little further than it is asked, so two files with a backlog stay in step, in fixed memory.
    """

    def __init__(self, name: str, spec: ConditionSpec, position: Any) -> None:
        self.name, self._spec = name, spec
        self._value: float | None = None  # at the last reading
        self._deadline_s: float | None = None  # of this batch's grace
        self._next_grace_s = -math.inf
        self._failure: str | None = None
        self._complaint: str | None = None
        self._open(position)
        # From before the last reading, whose time may yet prove wrong.
        self._checkpoint: dict[str, Any] = (position or {}).get("checkpoint") or self._state()

    @property
    def position(self) -> dict[str, Any] | None:
        if self._spec.is_live:
            return self._position and {"source": self._position, "samples": []}
        return self._state() | {"checkpoint": self._checkpoint}

    @property
    def problem(self) -> str | None:
        is_missing = self._join.asked_s is not None and self._value is None
        return self._failure or self._complaint or ("no value near the last reading's time" if is_missing else None)

    @property
    def has_answered(self) -> bool:
        """Whether its source has given any sample."""
        return bool(self._join.held or self._join.ahead)

    def fill_in(self, reading: Reading) -> Reading:
        return with_conditions(reading, {self.name: None if reading.time_s is None else self.at(reading.time_s)})

    def at(self, time_s: float) -> float | None:
        """The value at this time, if there is one. A source that fails is left alone until the next batch."""
        if self._spec.is_polled:
            time_s = min(time_s, time.time())  # a reading from a clock that is ahead was still taken by now
        if self._deadline_s is None:
            grace_s = GRACE_S if time.monotonic() >= self._next_grace_s else 0.0
            self._deadline_s, self._failure = time.monotonic() + grace_s, None
        elif time_s == self._join.asked_s:
            return self._value
        try:
            if not self._spec.is_live and time_s != self._join.asked_s:
                self._move_checkpoint(time_s)
            self._read_to(time_s, self._deadline_s)
        except TROUBLE as error:
            self._failure = explain(error)
        value = self._join.at(time_s)
        self._value = None if value is None else value * self._spec.scale
        return self._value

    def end_batch(self) -> None:
        self._deadline_s = None

    def close(self) -> None:
        self._source.close()

    def _open(self, position: Any) -> None:
        state, spec = position or {}, self._spec
        self._position = state.get("source")
        self._unread: deque[Sample] = deque(state.get("samples", ()))
        self._signs = SignRestorer(**state.get("signs", {}))
        within_s = NEAR_S if spec.within_s is None and spec.is_polled else spec.within_s
        self._join = AsOfJoin(**state.get("join", {}) | {"quantity": quantity_of(self.name), "within_s": within_s})
        self._last_polled: float | None = None
        self._source: Source = (
            Listener(spec.source, self._position)
            if spec.is_live
            else spec.source.open({self.name: spec.source}, self._position)
        )

    def _state(self) -> dict[str, Any]:
        signs, join = asdict(self._signs), asdict(self._join)
        return {"source": self._position, "samples": list(self._unread), "signs": signs, "join": join}

    def _move_checkpoint(self, time_s: float) -> None:
        """Saves the state before a reading, and goes back if the last reading's time proves wrong.

        One wrong time must not use up the file.
        """
        before_s, last_s = self._checkpoint["join"]["asked_s"], self._join.asked_s
        if last_s is not None and is_stray(-math.inf if before_s is None else before_s, last_s, time_s):
            self.close()
            self._open(self._checkpoint)
        self._checkpoint = self._state()

    def _read_to(self, time_s: float, deadline_s: float) -> None:
        while not self._failure:
            self._join.read_to(time_s, self._samples())
            if self._join.has_reached(time_s) or time.monotonic() >= deadline_s:
                return
            time.sleep(0.1)
            if time.monotonic() >= deadline_s:
                self._next_grace_s = deadline_s + NO_GRACE_S

    def _samples(self) -> Iterator[Sample]:
        """All that the source has for now."""
        while True:
            while self._unread:
                yield self._unread.popleft()
            if (batch := self._source.poll()) is None:
                return
            self._position, self._complaint = batch.position, batch.problem
            for _, reading in batch.items:
                self._queue(reading)

    def _queue(self, reading: Reading) -> None:
        value = None if reading.problem or reading.value is None else self._signs.signed(reading.value)
        if reading.time_s is None or (reading.problem or "").endswith(EMPTY_CELL):
            return
        self._unread.append((reading.time_s, value))
        if self._spec.is_polled:
            if value is not None and value == self._last_polled:
                self._join.confirm(reading.time_s)
            self._last_polled = value
