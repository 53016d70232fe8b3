"""The `mqtt` source: a topic on which a sensor or controller publishes a bare number, or JSON with a named field."""

import hashlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import BATCH_ITEMS, Batch
from edge_pf.gateway.sources.clock_offset import ClockOffset
from edge_pf.gateway.sources.mqtt.message_format import MessageFormat, NotOursError, Sample
from edge_pf.gateway.sources.mqtt.subscription import Arrival, Limits, Subscription, SubscriptionSpec
from edge_pf.gateway.sources.mqtt.topic_series import TopicSeries

LIMITS = Limits(bytes=65_536, waiting=5000, per_s=20)


@dataclass(frozen=True, slots=True)
class TopicSpec:
    subscription: SubscriptionSpec
    gateway: str  # names its sessions at the broker
    format: MessageFormat
    glance: bool = False  # only the newest values matter, and the broker keeps nothing for it
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        gateway = f"{section.root.text('site')}.{section.root.text('turbine')}"
        subscription = SubscriptionSpec.read(section, wildcards=True)
        return cls(subscription, gateway, MessageFormat.read(section, subscription.has_wildcards))

    @property
    def identity(self) -> str:
        return self.subscription.identity

    def as_condition(self) -> Self:
        return replace(self, format=replace(self.format, scale=1.0, is_condition=True), glance=True)

    def open(self, specs: Mapping[str, Self], position: Any) -> "TopicSource":
        [channel] = specs
        return TopicSource(channel, self, position)


class TopicSource:
    """Reads a topic. Only messages that carry their own time can wait at the broker while the gateway is down."""

    def __init__(self, channel: str, spec: TopicSpec, position: Any) -> None:
        self._channel, self._format = channel, spec.format
        is_timed = spec.format.time_field is not None
        self._durable = is_timed and not spec.glance
        if spec.format.is_condition and position:
            position = {**position, "seen": [], "seen_s": [], "last_s": None}  # a retained value is needed again
        choice = _digest(repr((spec.format.field, spec.format.where)))
        self._series = TopicSeries(choice, position, spec.format.condition_fields)
        self._was_lost = False
        self._offset = ClockOffset("set time_zone, or check both clocks")
        self._passed_over: str | None = None  # what the first message with nothing for this source had
        self._told: str | None = None
        # A new topic gets a new session, or the broker would go on sending the old topic too.
        durable_id = f"edge-pf.{spec.gateway}.{channel}.{_digest(spec.subscription.topic)}" if self._durable else None
        self._subscription = Subscription(
            spec.subscription,
            self._parse,
            LIMITS,
            durable_id=durable_id,
            newest_only=spec.glance,
            takes_retained=is_timed or spec.format.is_condition,
            on_lost=self._mark_gap,
        )

    def poll(self) -> Batch | None:
        taken, items = self._subscription.take(BATCH_ITEMS), []
        for sample, live_s in taken:
            if reading := self._series.reading(sample):
                items.append((self._channel, reading))
                if live_s is not None and reading.time_s is not None:
                    self._offset.note(reading.time_s, live_s)
        complaint, problem = self._subscription.complaint(), self._problem()
        if not taken and not complaint and problem == self._told:
            return None
        self._told = problem
        position = self._series.save(may_repeat=self._durable)
        return Batch(items, position, complaint or problem, is_ambiguous=bool(self._series.problem))

    def stored(self) -> None:
        self._subscription.acknowledge()

    def close(self) -> None:
        self._subscription.close()

    def _parse(self, arrival: Arrival) -> list[tuple[Sample, float | None]]:
        """Each sample, and when it came, unless it was retained."""
        try:
            samples = self._format.samples(arrival)
        except NotOursError as error:
            self._passed_over = self._passed_over or str(error)
            return []
        if arrival.is_retained and self._was_lost:  # it is the value that holds after the gap
            samples = [replace(sample, times_s=(arrival.time_s,)) for sample in samples]
        return [(sample, None if arrival.is_retained else arrival.time_s) for sample in samples]

    def _mark_gap(self) -> list[tuple[Sample, float | None]]:
        """Ends a condition's value when the connection is lost, since a change may now be missed."""
        if not self._format.is_condition:
            return []
        self._was_lost = True
        return [(Sample((time.time(),), problem="the connection was lost"), None)]

    def _problem(self) -> str | None:
        if self._passed_over and not self._series.has_begun:
            return f"no message so far has matched field and where: {self._passed_over}"
        return self._series.problem or self._offset.problem


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=4).hexdigest()
