"""Power or speed from a source of its own, matched to each reading of the indicator by time."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from edge_pf.gateway.sources.base import SourceSpec


@dataclass(frozen=True, slots=True)
class ConditionSpec:
    source: SourceSpec
    within_s: float  # a value further than this from a reading's time says nothing about it


class Condition:
    """Reads only as far as it is asked, so two files with a backlog stay in step, in fixed memory."""

    def __init__(self, name: str, spec: ConditionSpec, position: Any) -> None:
        self._within_s = spec.within_s
        self._position = position and position["source"]
        self._samples: deque[list[float]] = deque(position["samples"] if position else ())  # time and value
        self._source = spec.source.open({name: spec.source}, self._position)

    @property
    def position(self) -> dict[str, Any] | None:
        return self._position and {"source": self._position, "samples": list(self._samples)}

    def read_up_to(self, time_s: float) -> None:
        """Read on until a value at or after this time is in hand, or the source has no more."""
        while True:
            self._forget_before(time_s)
            if self._samples and time_s <= self._samples[-1][0]:
                return
            if (batch := self._source.poll()) is None:
                return
            self._position = batch.position
            for _, reading in batch.items:
                if reading.problem is None and reading.time_s is not None and reading.value is not None:
                    self._samples.append([reading.time_s, reading.value])

    def value_at(self, time_s: float) -> float | None:
        """The nearest value in hand, if it is near enough."""
        near = [sample for sample in self._samples if abs(sample[0] - time_s) <= self._within_s]
        return min(near, key=lambda sample: abs(sample[0] - time_s))[1] if near else None

    def close(self) -> None:
        self._source.close()

    def _forget_before(self, time_s: float) -> None:
        """Keep the last value before this time. Drop one that is later than the next: its clock was wrong."""
        samples = self._samples
        while len(samples) > 1 and (samples[1][0] <= time_s or samples[1][0] < samples[0][0]):
            samples.popleft()
