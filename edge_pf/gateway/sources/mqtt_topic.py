"""The `mqtt` source: a topic on which a sensor or controller publishes a bare number, or JSON with a named field."""

import hashlib
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import BATCH_ITEMS, Batch
from edge_pf.gateway.sources.subscription import Limits, Subscription, SubscriptionSpec
from edge_pf.readers.numbers import is_stand_in
from edge_pf.readings import Reading
from edge_pf.times import parse_iso_time

LIMITS = Limits(bytes=65_536, waiting=5000, per_s=20)
REMEMBERED_TIMES = 2 * BATCH_ITEMS  # covers a batch that was stored but not yet acknowledged when the power failed
LEAST_EPOCH_MS = 1e11  # 1973 in milliseconds, but the year 5138 in seconds


@dataclass(frozen=True, slots=True)
class TopicSpec:
    subscription: SubscriptionSpec
    gateway: str  # names its sessions at the broker
    field: str | None = None
    time_field: str | None = None
    rpm_field: str | None = None
    power_field: str | None = None
    ambient_field: str | None = None
    scale: float = 1.0
    glance: bool = False  # only the newest values matter, and the broker keeps nothing for it
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        fields = {
            key: section.text(key, None) for key in ("field", "time_field", "rpm_field", "power_field", "ambient_field")
        }
        if fields["field"] is None and any(fields.values()):
            raise section.error("field is missing: name the JSON field that holds the value")
        gateway = f"{section.root.text('site')}.{section.root.text('turbine')}"
        return cls(SubscriptionSpec.read(section), gateway, scale=section.number("scale", 1.0), **fields)

    @property
    def identity(self) -> str:
        return self.subscription.identity

    def open(self, specs: Mapping[str, Self], position: Any) -> "TopicSource":
        [channel] = specs
        return TopicSource(channel, self, position)

    def parse(self, payload: bytes, arrival_s: float) -> Reading:
        """A message that cannot be read gives a reading that says why."""
        time_s = None if self.time_field else arrival_s
        try:
            if self.field is None:
                text = payload.decode("utf-8-sig", errors="replace").strip('" \t\r\n\0')
                advice = "; for JSON, set field" * text.startswith("{")
                return Reading(time_s, _measurement(text, "the message", advice) * self.scale)
            message = _json(payload)
            if self.time_field:
                time_s = _time_s(_find(message, self.time_field), self.time_field)
            value = _measurement(_find(message, self.field), self.field) * self.scale
        except ValueError as error:
            return Reading(time_s, None, problem=str(error))
        return Reading(
            time_s,
            value,
            _optional(message, self.rpm_field),
            _optional(message, self.power_field),
            ambient=_optional(message, self.ambient_field),
        )


class TopicSource:
    """Messages that carry their own time can wait at the broker while the gateway is down. Others cannot."""

    def __init__(self, channel: str, spec: TopicSpec, position: Any) -> None:
        self._channel = channel
        self._durable = spec.time_field is not None and not spec.glance
        self._seen_s: list[float] = list(position["seen_s"]) if position else []
        # A new topic gets a new session, or the broker would go on sending the old topic too.
        topic_id = hashlib.blake2b(spec.subscription.topic.encode(), digest_size=4).hexdigest()
        durable_id = f"edge-pf.{spec.gateway}.{channel}.{topic_id}" if self._durable else None
        self._subscription = Subscription(
            spec.subscription, spec.parse, LIMITS, durable_id=durable_id, newest_only=spec.glance
        )

    def poll(self) -> Batch | None:
        readings = self._subscription.take(BATCH_ITEMS)
        problem = self._subscription.complaint()
        if not readings and not problem:
            return None
        items = [(self._channel, reading) for reading in readings if not self._is_repeat(reading)]
        return Batch(items, {"seen_s": list(self._seen_s)} if self._durable else None, problem)

    def stored(self) -> None:
        self._subscription.acknowledge()

    def close(self) -> None:
        self._subscription.close()

    def _is_repeat(self, reading: Reading) -> bool:
        if not self._durable or reading.time_s is None:
            return False
        if reading.time_s in self._seen_s:
            return True
        self._seen_s = [*self._seen_s[1 - REMEMBERED_TIMES :], reading.time_s]
        return False


def _json(payload: bytes) -> object:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError("the message is not JSON") from None


def _find(message: Any, field: str) -> object:
    """`a.b.0` goes down through objects and lists, unless a key has that very name."""
    if isinstance(message, dict) and field in message:
        return message[field]
    try:
        for step in field.split("."):
            message = message[int(step)] if isinstance(message, list) else message[step]
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"the message has no field {field}") from None
    return message


def _number(value: object, what: str, advice: str = "") -> float:
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)):
                return number
    raise ValueError(f"{what} is not a finite number{advice}")


def _measurement(value: object, what: str, advice: str = "") -> float:
    if is_stand_in(number := _number(value, what, advice)):
        raise ValueError(f"{what} is {number:g}, a stand-in for no value")
    return number


def _optional(message: object, field: str | None) -> float | None:
    with suppress(ValueError):
        return None if field is None else _measurement(_find(message, field), field)
    return None


def _time_s(value: object, field: str) -> float:
    with suppress(ValueError):
        epoch = _number(value, field)
        return epoch / 1000 if epoch >= LEAST_EPOCH_MS else epoch
    try:
        return parse_iso_time(str(value))
    except ValueError:
        raise ValueError(f"{field} is neither an ISO 8601 time nor seconds or milliseconds since 1970") from None
