"""Power, speed or ambient temperature from a source of its own, matched to each reading of the indicator by time."""

import time
from dataclasses import dataclass, replace
from typing import Any

from edge_pf.gateway.sources.base import BATCH_ITEMS, TROUBLE, Source, SourceSpec, explain
from edge_pf.gateway.sources.tap import Tap
from edge_pf.readings import Reading

QUANTITIES = ("power", "rpm", "ambient")  # fields of a Reading
GRACE_S = 2.0  # for each batch: power for the same moment may be written just after the reading


@dataclass(frozen=True, slots=True)
class ConditionSpec:
    source: SourceSpec
    within_s: float  # a value further than this from a reading's time says nothing about it
    is_live: bool = False  # it has only the present to give, so all channels can listen to one copy of it


class Condition:
    """Reads only a little further than it is asked, so two files with a backlog stay in step, in fixed memory."""

    def __init__(self, quantity: str, spec: ConditionSpec, position: Any) -> None:
        self._quantity, self._spec = quantity, spec
        self._at_last_match = position
        self._asked: tuple[float, float | None] | None = None  # the last time asked for, and the answer
        self._is_keeping_up = True  # whether that found a value
        self._deadline_s: float | None = None  # of this batch's grace
        self._failure: str | None = None
        self._complaint: str | None = None
        self._open(position)

    @property
    def position(self) -> dict[str, Any] | None:
        return self._position and {"source": self._position, "samples": [] if self._spec.is_live else self._samples[:]}

    @property
    def problem(self) -> str | None:
        missed = None if self._is_keeping_up else "no value near the last reading's time"
        return self._failure or self._complaint or missed

    def fill_in(self, reading: Reading) -> Reading:
        value = None if reading.time_s is None else self.at(reading.time_s)
        return reading if value is None else replace(reading, **{self._quantity: value})  # type: ignore[arg-type]

    def at(self, time_s: float) -> float | None:
        """The nearest value, if it is near enough. A source that fails is left alone until the next batch."""
        if self._asked and self._asked[0] == time_s:
            return self._asked[1]
        if self._deadline_s is None:
            self._deadline_s, self._failure = time.monotonic() + GRACE_S * self._is_keeping_up, None
        try:
            while not self._failure and not self._read_past(time_s) and time.monotonic() < self._deadline_s:
                time.sleep(0.1)
        except TROUBLE as error:
            self._failure = explain(error)
        self._asked = time_s, self._match(time_s)
        return self._asked[1]

    def end_batch(self) -> None:
        self._deadline_s = None

    def close(self) -> None:
        self._source.close()

    def _open(self, position: Any) -> None:
        self._position = position and position["source"]
        self._samples: list[list[float]] = list(position["samples"]) if position else []  # a time and a value each
        spec = self._spec.source
        self._source: Source = (
            Tap(spec, self._position) if self._spec.is_live else spec.open({self._quantity: spec}, self._position)
        )

    def _read_past(self, time_s: float) -> bool:
        """Whether the source has got as far as this time. Looks well ahead, since one row's time may be wrong."""
        while True:
            del self._samples[: self._nearest(time_s)]
            if len(self._samples) > BATCH_ITEMS and self._samples[-1][0] > time_s:
                return True
            if (batch := self._source.poll()) is None:
                return bool(self._samples) and self._samples[-1][0] >= time_s
            self._position, self._complaint = batch.position, batch.problem
            self._samples += [
                [reading.time_s, reading.value]
                for _, reading in batch.items
                if reading.problem is None and reading.time_s is not None and reading.value is not None
            ]
            del self._samples[: -3 * BATCH_ITEMS]

    def _match(self, time_s: float) -> float | None:
        nearest = self._samples[self._nearest(time_s)] if self._samples else None
        value = nearest[1] if nearest and abs(nearest[0] - time_s) <= self._spec.within_s else None
        if value is not None:
            self._at_last_match = self.position
        elif self._is_keeping_up and not self._spec.is_live:
            # One reading with a wrong time must not use up the file. After a second miss, the gap is believed.
            self.close()
            self._open(self._at_last_match)
        self._is_keeping_up = value is not None
        return value

    def _nearest(self, time_s: float) -> int:
        return min(range(len(self._samples)), key=lambda index: abs(self._samples[index][0] - time_s), default=0)
