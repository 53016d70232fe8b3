"""The `sparkplug` source: one metric of a Sparkplug B edge node or device, by its name.

It only listens, unless the config lets it ask the node for a new birth.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from edge_pf.errors import needs_extra
from edge_pf.gateway.config.broker_keys import read_source_broker
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import BATCH_ITEMS, Batch, Pace
from edge_pf.gateway.sources.mqtt import sparkplug_payload as wire
from edge_pf.gateway.sources.mqtt.sparkplug_metric import NEEDS_BIRTH, STORED_BIRTHS, MetricSpec, MetricTracker
from edge_pf.gateway.sources.mqtt.subscription import Arrival, Limits, Subscription, SubscriptionSpec
from edge_pf.readers.options import parse_missing
from edge_pf.readings import Reading
from edge_pf.times import DAY_S
from edge_pf.wire.mqtt import back_off_s

LIMITS = Limits(bytes=wire.MOST_BYTES, waiting=5000, per_s=20)
REBIRTH_PAUSES_S = (10.0, 3600.0)  # between requests: the first, which doubles, and the longest


@dataclass(frozen=True, slots=True)
class SparkplugSpec:
    subscription: SubscriptionSpec
    sender: str  # GROUP/NODE, or GROUP/NODE/DEVICE
    metric: MetricSpec
    every_s: float | None  # to sample the present value at this pace, in place of taking each change
    command_topic: str | None  # where it may ask for a birth
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        levels = {"group": section.text("group"), "node": section.text("node"), "device": section.text("device", None)}
        for key, level in levels.items():
            if level and (set(level) & set("/+#") or not level.isprintable() or len(level) > 256):
                raise section.error(f"{key} must be one level of a topic, with no /, + or #, not {level!r:.80}")
        group, node, device = levels.values()
        topics = [f"spBv1.0/{group}/+/{node}"]
        if device:
            topics.append(f"{topics[0]}/{device}")
        if section.flag("stored_births", False):
            topics.append(STORED_BIRTHS + topics[-1])
        with section.placing_errors(), needs_extra("sparkplug"):
            wire.payload_class()
            missing = parse_missing(section.value("missing", ()))
        return cls(
            SubscriptionSpec(read_source_broker(section), topics[0], tuple(topics[1:])),
            "/".join(filter(None, levels.values())),
            MetricSpec(section.text("metric"), bool(device), section.number("scale", 1.0), missing),
            section.number("every_s", None, least=1, most=DAY_S),
            f"spBv1.0/{group}/NCMD/{node}" if section.flag("rebirth", False) else None,
        )

    @property
    def identity(self) -> str:
        return f"metric {self.metric.name} of {self.sender}"

    def as_condition(self) -> Self:
        return replace(self, metric=self.metric._replace(scale=1.0), every_s=1.0)

    def open(self, specs: Mapping[str, Self], position: Any) -> "SparkplugSource":
        [channel] = specs
        return SparkplugSource(channel, self, position)


class SparkplugSource:
    def __init__(self, channel: str, spec: SparkplugSpec, position: Any) -> None:
        self._channel, self._command_topic = channel, spec.command_topic
        self._pace = None if spec.every_s is None else Pace(spec.every_s)
        self._tracker = MetricTracker(spec.metric, position)
        self._told: tuple[object, str | None] = (self._tracker.birth, None)
        self._requests, self._next_request_s = 0, -math.inf  # since the last birth
        self._subscription = Subscription(
            spec.subscription, self._parse, LIMITS, takes_retained=True, on_lost=self._lose_track
        )

    def poll(self) -> Batch | None:
        readings, tracker = self._subscription.take(BATCH_ITEMS), self._tracker
        self._ask_for_birth()
        if self._pace and self._pace.is_due and (value := tracker.value) is not None:
            self._pace.advance()
            readings = [Reading(time.time(), value)]
        _, problem = news = tracker.birth, self._subscription.complaint() or self._problem()
        if not readings and news == self._told:
            return None
        self._told = news
        return Batch([(self._channel, reading) for reading in readings], tracker.save(), problem)

    def stored(self) -> None:
        """Sparkplug's messages are not acknowledged."""

    def close(self) -> None:
        self._subscription.close()

    def _parse(self, arrival: Arrival) -> list[Reading]:
        readings = self._tracker.readings(arrival)
        return [] if self._pace else readings

    def _lose_track(self) -> list[Reading]:
        self._tracker.lose_track()
        self._next_request_s = -math.inf
        return []

    def _ask_for_birth(self) -> None:
        if not self._tracker.wants_birth:
            self._requests = 0
        elif (
            self._command_topic
            and time.monotonic() >= self._next_request_s
            and self._subscription.publish(self._command_topic, wire.rebirth_request(time.time()))
        ):
            self._next_request_s = time.monotonic() + back_off_s(self._requests, *REBIRTH_PAUSES_S)
            self._requests += 1

    def _problem(self) -> str | None:
        problem = self._tracker.problem
        if problem and self._command_topic:
            asked = f"a birth was asked for; if none comes, check that the ACL lets it publish to {self._command_topic}"
            return problem.replace(NEEDS_BIRTH, asked)
        return problem
