"""The `sparkplug` source: one metric of a Sparkplug B edge node or device, by its name.

It only listens. A host application would ask the node for a new birth; this keeps what the last birth said instead.
"""

import difflib
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from edge_pf.errors import needs_extra
from edge_pf.gateway.config.broker_keys import read_source_broker
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import BATCH_ITEMS, Batch, Pace
from edge_pf.gateway.sources.clock_offset import ClockOffset
from edge_pf.gateway.sources.mqtt import sparkplug_payload as wire
from edge_pf.gateway.sources.mqtt.subscription import Arrival, Limits, Subscription, SubscriptionSpec
from edge_pf.readers.cells.numbers import is_stand_in
from edge_pf.readers.options import parse_missing
from edge_pf.readings import Reading
from edge_pf.times import DAY_S

LIMITS = Limits(bytes=wire.MOST_BYTES, waiting=5000, per_s=20)
STORED_BIRTHS = "$sparkplug/certificates/"  # where a broker that knows Sparkplug retains them
NEEDS_BIRTH = "have the node send a birth again, or set stored_births = true if the broker keeps them"


@dataclass(frozen=True, slots=True)
class SparkplugSpec:
    subscription: SubscriptionSpec
    sender: str  # GROUP/NODE, or GROUP/NODE/DEVICE
    metric: str
    scale: float
    missing: tuple[float, ...]
    every_s: float | None  # to sample the present value at this pace, in place of taking each change
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        levels = {"group": section.text("group"), "node": section.text("node"), "device": section.text("device", None)}
        for key, level in levels.items():
            if level and (set(level) & set("/+#") or not level.isprintable() or len(level) > 256):
                raise section.error(f"{key} must be one level of a topic, with no /, + or #, not {level!r:.80}")
        group, node, device = levels.values()
        topics = [f"spBv1.0/{group}/+/{node}"] + [f"spBv1.0/{group}/+/{node}/{device}"] * bool(device)
        if section.flag("stored_births", False):
            topics.append(STORED_BIRTHS + topics[-1])
        with section.placing_errors(), needs_extra("sparkplug"):
            wire.payload_class()
            missing = parse_missing(section.value("missing", ()))
        return cls(
            SubscriptionSpec(read_source_broker(section), topics[0], tuple(topics[1:])),
            "/".join(filter(None, levels.values())),
            section.text("metric"),
            section.number("scale", 1.0),
            missing,
            section.number("every_s", None, least=1, most=DAY_S),
        )

    @property
    def identity(self) -> str:
        return f"metric {self.metric} of {self.sender}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "SparkplugSource":
        [channel] = specs
        return SparkplugSource(channel, self, position)


class Birth(NamedTuple):
    """What a birth said about the metric."""

    name: str  # its own, or that of the template which holds it
    alias: int | None
    datatype: int
    least_alias: int  # of all in the birth: data with any other shows that a later birth was missed
    most_alias: int


class MetricTracker:
    """Follows one metric through births, data and deaths."""

    def __init__(self, spec: SparkplugSpec, birth: Birth | None = None) -> None:
        self.birth = birth
        self.value: float | None = None  # a node sends only changes, so this holds while it lives
        self._spec = spec
        self._level = "D" if spec.sender.count("/") == 2 else "N"
        self._life: int | None = None  # the `bdSeq` that the node's birth and its will share
        self._newest_s = -math.inf
        self._offset = ClockOffset("check both clocks")
        self._trouble: str | None = None

    @property
    def problem(self) -> str | None:
        return self._trouble or self._offset.problem

    def lose_track(self) -> None:
        """Messages may have been missed."""
        self.value = self._life = None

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
            self.birth = self.value = None
            self._life = _life_of(payload) if kind == "NBIRTH" else self._life
            if not kind.startswith(self._level):
                self._trouble = "the node is online, but has not announced the device"
                return []
            self._learn(payload)
        else:
            self._verify(payload)
        return [self._reading(metric, payload, arrival, kind.endswith("DATA")) for metric in self._own(payload)]

    def _learn(self, payload: wire.Payload) -> None:
        wanted = self._spec.metric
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
        self.birth = self.value = None
        self._trouble = f"the {'node' if kind == 'NDEATH' else 'device'} is offline, or its new birth was missed"

    def _verify(self, payload: wire.Payload) -> None:
        unnamed = [metric for metric in payload.metrics if not metric.name]
        if self.birth and not all(self._fits(metric, self.birth) for metric in unnamed):
            self.birth, self.value, self._trouble = None, None, f"its aliases have changed; {NEEDS_BIRTH}"
        elif unnamed and not self.birth and not self._trouble:
            self._trouble = f"its data has aliases in place of names, and no birth has been heard; {NEEDS_BIRTH}"

    def _fits(self, metric: wire.Metric, birth: Birth) -> bool:
        is_own = metric.alias == birth.alias and birth.name == self._spec.metric
        if is_own and metric.datatype not in (0, birth.datatype):
            return False
        return bool(birth.least_alias <= metric.alias <= birth.most_alias)

    def _own(self, payload: wire.Payload) -> list[wire.Metric]:
        found = []
        for metric in payload.metrics:
            is_aliased = self.birth and metric.HasField("alias") and metric.alias == self.birth.alias
            name = metric.name or (self.birth.name if self.birth and is_aliased else None)
            if name and self._spec.metric.startswith(str(name)):
                found += [member for whole, member in wire.members(metric, name) if whole == self._spec.metric]
        return found

    def _reading(self, metric: wire.Metric, payload: wire.Payload, arrival: Arrival, is_data: bool) -> Reading:
        time_s = (metric.timestamp or payload.timestamp) / 1000 or arrival.time_s
        if metric.is_historical and time_s <= self._newest_s:
            return Reading(None, None, problem="it is history that came after a live value")
        self._newest_s, self._trouble = time_s, None
        try:
            value = wire.number(metric, metric.datatype or (self.birth.datatype if self.birth else 0))
            if is_stand_in(value, self._spec.missing):
                raise ValueError(f"the metric is {value:g}, a stand-in for no value")
            reading = Reading(time_s, value * self._spec.scale)
        except ValueError as error:
            reading = Reading(time_s, None, problem=str(error))
        if not metric.is_historical:
            self.value = reading.value
            if is_data and self._spec.every_s is None:  # a birth may give the time of the last change
                self._offset.note(time_s, arrival.time_s)
        return reading


def _life_of(payload: wire.Payload) -> int | None:
    return next((each.long_value or each.int_value for each in payload.metrics if each.name == "bdSeq"), None)


class SparkplugSource:
    def __init__(self, channel: str, spec: SparkplugSpec, position: Any) -> None:
        self._channel = channel
        self._pace = None if spec.every_s is None else Pace(spec.every_s)
        self._tracker = MetricTracker(spec, position and position["birth"] and Birth(*position["birth"]))
        self._told: tuple[Birth | None, str | None] = (self._tracker.birth, None)
        self._subscription = Subscription(
            spec.subscription, self._parse, LIMITS, takes_retained=True, on_connect=self._tracker.lose_track
        )

    def poll(self) -> Batch | None:
        readings, tracker = self._subscription.take(BATCH_ITEMS), self._tracker
        if self._pace and self._pace.is_due and (value := tracker.value) is not None:
            self._pace.advance()
            readings = [Reading(time.time(), value)]
        birth, problem = news = tracker.birth, self._subscription.complaint() or tracker.problem
        if not readings and news == self._told:
            return None
        self._told = news
        return Batch([(self._channel, reading) for reading in readings], {"birth": birth}, problem)

    def stored(self) -> None:
        """Sparkplug's messages are not acknowledged."""

    def close(self) -> None:
        self._subscription.close()

    def _parse(self, arrival: Arrival) -> list[Reading]:
        readings = self._tracker.readings(arrival)
        return [] if self._pace else readings
