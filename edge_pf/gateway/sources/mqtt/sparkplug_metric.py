"""Follows one Sparkplug B metric through its node's births, data and deaths. It does no I/O.

A birth gives each metric's name and alias; data then carries only the alias. While the gateway is not listening, a
birth with other aliases may pass. So after such a gap the alias is suspect, until the next data settles it.
"""

import difflib
import math
from contextlib import suppress
from typing import Any, NamedTuple

from edge_pf.gateway.sources.clock_offset import ClockOffset
from edge_pf.gateway.sources.mqtt import sparkplug_payload as wire
from edge_pf.gateway.sources.mqtt.subscription import Arrival
from edge_pf.readers.cells.numbers import is_placeholder
from edge_pf.readers.times.units import epoch_s
from edge_pf.readings import Reading

STORED_BIRTHS = "$sparkplug/certificates/"  # where a broker that knows Sparkplug retains them
NEEDS_BIRTH = "have the node send a birth again, or set rebirth = true if the gateway may ask for one"
SEQS = 256  # a node counts its messages from 0 at its birth, and wraps
MOST_CHANGE = 2.0  # as a ratio, for a value after a gap to be taken for the same metric's


class MetricSpec(NamedTuple):
    name: str
    is_of_device: bool
    scale: float
    missing: tuple[float, ...]


class Birth(NamedTuple):
    """What a birth said about the metric."""

    name: str  # its own, or that of the template which holds it
    alias: int | None
    datatype: int
    least_alias: int  # of all in the birth: data with any other shows that a later birth was missed
    most_alias: int


class MetricTracker:
    def __init__(self, spec: MetricSpec, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self.birth = Birth(*state["birth"]) if state.get("birth") else None
        self.value: float | None = None  # a node sends only changes, so this holds while it lives
        self.wants_birth = True  # none was heard since the last gap or death
        self._spec = spec
        self._level = "D" if spec.is_of_device else "N"
        self._life: int | None = None  # the `bdSeq` that the node's birth and its will share, if that birth was heard
        self._seq: int | None = state.get("seq")
        self._last_number: float | None = state.get("number")  # unscaled
        self._newest_s: float = state.get("newest_s") or -math.inf
        self._is_alias_suspect = self._is_after_gap = True
        self._is_unconfirmed = False  # the alias is trusted only because its value went on as before
        self._is_dead = False  # for certain: nothing can have been missed between its birth and now
        self._offset = ClockOffset("check both clocks")
        self._trouble: str | None = None

    @property
    def problem(self) -> str | None:
        unconfirmed = f"a birth with other aliases may have been missed; {NEEDS_BIRTH}"
        return self._trouble or (unconfirmed if self._is_unconfirmed else self._offset.problem)

    def save(self) -> dict[str, Any]:
        newest_s = self._newest_s if math.isfinite(self._newest_s) else None
        return {"birth": self.birth, "seq": self._seq, "number": self._last_number, "newest_s": newest_s}

    def lose_track(self) -> None:
        """Notes that messages may have been missed."""
        self.value = self._life = None
        self._is_alias_suspect = self._is_after_gap = self.wants_birth = True
        self._is_dead = False

    def readings(self, arrival: Arrival) -> list[Reading]:
        kind = arrival.topic.removeprefix(STORED_BIRTHS).split("/")[2]
        if arrival.is_retained or arrival.topic.startswith(STORED_BIRTHS):  # its values may be months old
            if kind == f"{self._level}BIRTH":
                self._learn(wire.decode(arrival.payload))
            return []
        if kind not in ("NBIRTH", "NDEATH", f"{self._level}BIRTH", f"{self._level}DATA", f"{self._level}DEATH"):
            return []
        payload = wire.decode(arrival.payload)
        if kind.endswith("DEATH"):
            self._die(kind, payload)
            return []
        if kind.endswith("BIRTH"):
            self._be_born(kind, payload)
        else:
            self._verify(payload)
        self._seq, self._is_after_gap = payload.seq if payload.HasField("seq") else None, False
        if not kind.startswith(self._level):
            return []
        timed = [(_time_s(metric, payload, arrival), metric) for metric in self._own(payload)]
        readings = [self._reading(metric, time_s) for time_s, metric in sorted(timed, key=lambda each: each[0])]
        if kind.endswith("DATA") and any(not metric.is_historical for _, metric in timed):
            self._offset.note(self._newest_s, arrival.time_s)  # a birth may give the time of the last change
        return [reading for reading in readings if reading]

    def _be_born(self, kind: str, payload: wire.Payload) -> None:
        self.birth = self.value = None
        self.wants_birth = self._is_dead = False
        if kind == "NBIRTH":
            self._life = _life_of(payload)
        if kind.startswith(self._level):
            self._learn(payload)
        else:
            self._trouble = "the node is online, but has not announced the device"

    def _learn(self, payload: wire.Payload) -> None:
        wanted = self._spec.name
        self._is_alias_suspect = self._is_unconfirmed = False
        aliases = [metric.alias for metric in payload.metrics if metric.HasField("alias")] or [0]
        for metric in payload.metrics:
            for name, member in wire.members(metric, metric.name):
                if name == wanted:
                    alias = metric.alias if metric.HasField("alias") else None
                    self.birth = Birth(metric.name, alias, member.datatype, min(aliases), max(aliases))
                    self._trouble = None
                    return
        nearest = difflib.get_close_matches(wanted, [name[:200] for name in wire.names(payload.metrics)], 5, 0)
        self.birth, self._trouble = None, f"its birth has no such metric; the nearest are {', '.join(nearest)}"

    def _die(self, kind: str, payload: wire.Payload) -> None:
        if kind == "NDEATH" and self._life is not None and _life_of(payload) not in (None, self._life):
            return  # the will of an earlier connection, which the broker was slow to notice
        self._is_dead = kind == "DDEATH" or self._life is not None  # otherwise it may be such a will too
        self.value, self._is_alias_suspect, self.wants_birth = None, True, True
        self._trouble = f"the {'node' if kind == 'NDEATH' else 'device'} is offline"

    def _verify(self, payload: wire.Payload) -> None:
        """Forgets the alias if this data speaks against it."""
        # The first data after a birth always has seq 1, so that proves nothing.
        if self._is_after_gap and self._seq and payload.HasField("seq") and payload.seq == (self._seq + 1) % SEQS:
            self._is_alias_suspect = False
        if not (unnamed := [metric for metric in payload.metrics if not metric.name]):
            return
        if self._is_dead:
            self._forget(f"the {'device' if self._spec.is_of_device else 'node'} is offline, or its birth was missed")
        elif self.birth is None:
            if not self._trouble or self.wants_birth:
                self._forget("its data has aliases in place of names, and no birth has been heard")
        elif not all(self._fits(metric, self.birth) for metric in unnamed):
            self._forget("its aliases have changed")
        elif self._is_alias_suspect and (numbers := self._numbers(payload)):
            if self._last_number is None or _is_like(numbers[0], self._last_number):
                self._is_alias_suspect, self._is_unconfirmed = False, True
            else:
                self._forget("after a gap its alias gives quite another value, so its aliases may have changed")

    def _forget(self, why: str) -> None:
        if self.birth or NEEDS_BIRTH not in (self._trouble or ""):  # the first cause says most
            self._trouble = f"{why}; {NEEDS_BIRTH}"
        self.birth = self.value = None
        self.wants_birth, self._is_unconfirmed = True, False

    def _fits(self, metric: wire.Metric, birth: Birth) -> bool:
        is_own = metric.alias == birth.alias and birth.name == self._spec.name
        if is_own and metric.datatype not in (0, birth.datatype):
            return False
        return bool(birth.least_alias <= metric.alias <= birth.most_alias)

    def _own(self, payload: wire.Payload) -> list[wire.Metric]:
        found = []
        for metric in payload.metrics:
            is_aliased = self.birth and metric.HasField("alias") and metric.alias == self.birth.alias
            name = metric.name or (self.birth.name if self.birth and is_aliased else None)
            if name and self._spec.name.startswith(str(name)):
                found += [member for whole, member in wire.members(metric, name) if whole == self._spec.name]
        return found

    def _numbers(self, payload: wire.Payload) -> list[float]:
        numbers = []
        for metric in self._own(payload):
            with suppress(ValueError):
                numbers.append(self._number(metric))
        return numbers

    def _number(self, metric: wire.Metric) -> float:
        number = wire.number(metric, metric.datatype or (self.birth.datatype if self.birth else 0))
        if is_placeholder(number, self._spec.missing):
            raise ValueError(f"the metric is {number:g}, a placeholder for no value")
        return number

    def _reading(self, metric: wire.Metric, time_s: float) -> Reading | None:
        """The metric's reading; None for history that comes after a newer value, which is not the sensor's fault."""
        if metric.is_historical and time_s <= self._newest_s:
            return None
        self._newest_s, self._trouble = time_s, None
        try:
            self._last_number = self._number(metric)
            reading = Reading(time_s, self._last_number * self._spec.scale)
        except ValueError as error:
            reading = Reading(time_s, None, problem=str(error))
        if not metric.is_historical:
            self.value = reading.value
        return reading


def _time_s(metric: wire.Metric, payload: wire.Payload, arrival: Arrival) -> float:
    """The standard says milliseconds, but some nodes count in other units."""
    return epoch_s(metric.timestamp or payload.timestamp) or arrival.time_s


def _is_like(number: float, other: float) -> bool:
    return number * other >= 0 and max(abs(number), abs(other)) <= MOST_CHANGE * min(abs(number), abs(other))


def _life_of(payload: wire.Payload) -> int | None:
    return next((each.long_value or each.int_value for each in payload.metrics if each.name == "bdSeq"), None)
