"""Power or speed from a source of its own, matched to each reading of the indicator by time."""

from dataclasses import dataclass
from typing import Any

from edge_pf.gateway.sources.base import BATCH_ITEMS, SourceSpec


@dataclass(frozen=True, slots=True)
class ConditionSpec:
    source: SourceSpec
    within_s: float  # a value further than this from a reading's time says nothing about it


class Condition:
    """Reads only a little further than it is asked, so two files with a backlog stay in step, in fixed memory."""

    def __init__(self, name: str, spec: ConditionSpec, position: Any) -> None:
        self.is_keeping_up = True  # whether the last reading found a value
        self._name, self._spec = name, spec
        self._at_last_match = position
        self._open(position)

    def _open(self, position: Any) -> None:
        self._position = position and position["source"]
        self._samples: list[list[float]] = list(position["samples"]) if position else []  # a time and a value each
        self._source = self._spec.source.open({self._name: self._spec.source}, self._position)

    @property
    def position(self) -> dict[str, Any] | None:
        return self._position and {"source": self._position, "samples": list(self._samples)}

    def read_past(self, time_s: float) -> bool:
        """Whether the source has got as far as this time. Looks well ahead, since one row's time may be wrong."""
        while True:
            del self._samples[: self._nearest(time_s)]
            if len(self._samples) > BATCH_ITEMS and self._samples[-1][0] > time_s:
                return True
            if (batch := self._source.poll()) is None:
                return bool(self._samples) and self._samples[-1][0] >= time_s
            self._position = batch.position
            self._samples += [
                [reading.time_s, reading.value]
                for _, reading in batch.items
                if reading.problem is None and reading.time_s is not None and reading.value is not None
            ]
            del self._samples[: -3 * BATCH_ITEMS]

    def value_at(self, time_s: float) -> float | None:
        """The nearest value in hand, if it is near enough."""
        nearest = self._samples[self._nearest(time_s)] if self._samples else None
        value = nearest[1] if nearest and abs(nearest[0] - time_s) <= self._spec.within_s else None
        if value is not None:
            self._at_last_match = self.position
        elif self.is_keeping_up and self._position is not None:
            # One reading with a wrong time must not use up the file. After a second miss, the gap is believed.
            self.close()
            self._open(self._at_last_match)
        self.is_keeping_up = value is not None
        return value

    def close(self) -> None:
        self._source.close()

    def _nearest(self, time_s: float) -> int:
        return min(range(len(self._samples)), key=lambda index: abs(self._samples[index][0] - time_s), default=0)
