"""The as-of join: the value that another signal had at the time of a reading. It does no I/O and reads no clock.

The signal is a speed, a power, an ambient or a reference temperature. A sample is its time and its value; a value of
None says that the signal is bad from then on. A reading gets the last value before it. It gets the next one instead
if that is nearer and less than a minute away, since a logger writes the signals of one moment one after the other.

Many signals are sent only when they change, so a value holds while its source is alive:

- up to the time given to `confirm`, where the protocol tells that the source is alive;
- otherwise for `within_s`, if the user gave that;
- otherwise for three intervals, if the signal has shown a fixed interval by sending one value again and again;
- otherwise a standstill holds until the next sample, and any other value for a day or for 100 usual steps.

Keep one `AsOfJoin` for each signal of each channel. A live source pushes:

    join.add(time_s, value)       # each sample as it arrives; None at a bad quality, a death or a lost connection
    join.confirm(time_s)          # the source is alive at this time, and has sent no change
    join.has_reached(time_s)      # False: a sample for this reading may still come, so poll again or wait a moment
    join.at(time_s)               # then `with_signals` puts the values into the reading

A file pulls: `join.read_to(time_s, samples)` takes as few samples as it needs, and `values_at` does so for a whole
series. `dataclasses.asdict(join)` is its state for JSON, and `AsOfJoin(**state)` restores it.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import Any

from edge_pf.readings import Reading
from edge_pf.times import DAY_S, MINUTE_S

SAME_MOMENT_S = MINUTE_S
NEAR_S = 5 * MINUTE_S  # a value this near to a reading always counts, unless `within_s` says otherwise
MOST_SAMPLES = 256  # that wait for their readings; beyond that, the oldest are passed over

_REPEATS_FOR_AN_INTERVAL = 2  # one repeat may be a change that was rounded away
_MISSED_INTERVALS = 3
_MISSED_STEPS = 100

Sample = Sequence[Any]  # a time and a value; a list once it has been through JSON


@dataclass(slots=True)
class AsOfJoin:
    """One signal. Samples come in the order in which they were written, and so do the readings."""

    quantity: str  # "rpm", "power", "ambient" or "reference"
    within_s: float | None = None
    held: Sample | None = None  # in force at the last reading
    ahead: list[Sample] = field(default_factory=list)
    asked_s: float | None = None  # the time of the last reading
    confirmed_s: float | None = None
    beat_s: float | None = None  # its fixed interval, if it has shown one
    repeats: int = 0  # of the held value
    steps: int = 0
    steps_s: float = 0.0  # their sum

    def add(self, time_s: float, value: float | None) -> None:
        ahead = self.ahead
        before = ahead[-2] if len(ahead) > 1 else self.held
        if ahead and before and is_stray(before[0], ahead[-1][0], time_s):
            ahead.pop()
        ahead.append((time_s, value))
        if len(ahead) > MOST_SAMPLES:
            self._hold(ahead.pop(0))

    def confirm(self, time_s: float) -> None:
        """Notes that the source is alive at this time, so the last value that it sent still holds."""
        self.confirmed_s = time_s

    def has_reached(self, time_s: float) -> bool:
        """Whether the samples have got as far as this time."""
        last = self.ahead[-1] if self.ahead else self.held
        return last is not None and last[0] >= time_s

    def read_to(self, time_s: float, samples: Iterator[Sample]) -> None:
        """Add samples until those around this time are there."""
        while self._needs_more(time_s) and (sample := next(samples, None)):
            self.add(*sample)

    def at(self, time_s: float) -> float | None:
        self._advance(time_s)
        self.asked_s = time_s
        held, value = self.held, None
        age_s = math.inf if held is None else abs(time_s - held[0])
        if held and (age_s <= self._near_s or (held[0] <= time_s and self._still_holds(held, time_s))):
            value = held[1]
        if self.ahead:
            next_s, next_value = self.ahead[0]
            lead_s = next_s - time_s
            if 0 < lead_s < age_s and lead_s <= self._near_s and (lead_s < SAME_MOMENT_S or value is None):
                value = next_value
        return value

    @property
    def _near_s(self) -> float:
        return NEAR_S if self.within_s is None else self.within_s

    def _still_holds(self, held: Sample, time_s: float) -> bool:
        age_s = time_s - held[0]
        if self.confirmed_s is not None and time_s <= self.confirmed_s + self._near_s:
            return True
        if self.within_s is not None or held[1] is None:
            return False
        if self.beat_s is not None:
            return bool(age_s <= _MISSED_INTERVALS * self.beat_s)
        is_standstill = self.quantity in ("rpm", "power") and held[1] <= 0
        return bool(is_standstill or not self.steps or age_s <= max(DAY_S, _MISSED_STEPS * self.steps_s / self.steps))

    def _needs_more(self, time_s: float) -> bool:
        """Whether to read another sample. Two samples must lie ahead, since the time of one may be wrong."""
        self._advance(time_s)
        if len(self.ahead) < 2:
            return True
        if self.held is None or self.asked_s is None or time_s >= self.held[0]:
            return False
        # The readings stepped back. If the same clock stamps the samples, they step back soon after the last reading.
        return bool(self.ahead[-2][0] <= self.asked_s + NEAR_S)

    def _advance(self, time_s: float) -> None:
        """Make `held` the last sample up to this time."""
        if self.held and time_s < self.held[0]:
            self._follow_clock_back(self.held)
        ahead = self.ahead
        while ahead and ahead[0][0] <= time_s:
            if self.held is None or ahead[0][0] >= self.held[0]:
                self._hold(ahead.pop(0))
            elif time_s - self.held[0] > self._near_s:
                del ahead[0]  # the readings did not step back, so this sample is only late
            else:
                break

    def _follow_clock_back(self, held: Sample) -> None:
        for index, (before, after) in enumerate(pairwise([held, *self.ahead])):
            if after[0] < before[0]:
                del self.ahead[:index]
                self.held = self.confirmed_s = None
                return

    def _hold(self, sample: Sample) -> None:
        if self.held and (step_s := sample[0] - self.held[0]) > 0:
            self.steps, self.steps_s = self.steps + 1, self.steps_s + step_s
            self.repeats = self.repeats + 1 if sample[1] is not None and sample[1] == self.held[1] else 0
            if self.repeats >= _REPEATS_FOR_AN_INTERVAL:
                self.beat_s = step_s
        self.held = sample


def is_stray(before_s: float | None, time_s: float, after_s: float | None) -> bool:
    """Whether one time is wrong: its neighbours are in order, and it is not between them."""
    return before_s is not None and after_s is not None and before_s <= after_s and not before_s <= time_s <= after_s


def values_at(join: AsOfJoin, times_s: Iterable[float | None], samples: Iterator[Sample]) -> Iterator[float | None]:
    """The signal's value at each of the times. A stray time gets none, so that it does not use up the samples."""
    for time_s, after_s in pairwise(chain(times_s, [None])):
        if time_s is None or is_stray(join.asked_s, time_s, after_s):
            yield None
        else:
            join.read_to(time_s, samples)
            yield join.at(time_s)


def with_signals(
    reading: Reading, conditions: Mapping[str, float | None], references: Mapping[str, float | None]
) -> Reading:
    """The reading with these values of `rpm`, `power` or `ambient`, and of references. None replaces no own value."""
    changes: dict[str, Any] = {quantity: value for quantity, value in conditions.items() if value is not None}
    if references:
        changes["references"] = {**(reading.references or {}), **references}
    return replace(reading, **changes) if changes else reading
