"""The numbers in the messages of an MQTT topic, or of all the topics that a wildcard covers."""

import re
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from edge_pf.gateway.commissioning.signals import Keys, Signal, named_signal, prefix
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.mqtt.json_message import ITEM, find, leaves, parse_json
from edge_pf.gateway.sources.mqtt.labels import short_name, without_route
from edge_pf.gateway.sources.mqtt.message_format import MOST_VALUES, MessageFormat
from edge_pf.gateway.sources.mqtt.number_format import decimal
from edge_pf.gateway.sources.mqtt.subscription import Arrival, Subscription, SubscriptionSpec
from edge_pf.gateway.sources.mqtt.topic import LIMITS
from edge_pf.readers.cells.names import Column
from edge_pf.readers.cells.quality import names_quality
from edge_pf.readers.series.labels import Naming, naming_of
from edge_pf.times import YEAR_S

MOST_MESSAGES = 1000


class _Number(NamedTuple):
    topic: str
    field: str | None  # None for a bare number
    value: float
    time_field: str | None = None
    labels: tuple[tuple[str, str], ...] = ()  # the fields around it that may say whose it is


def survey_topic(section: Section, source: Keys, wait_s: float) -> list[Signal]:
    spec = SubscriptionSpec.read(section, wildcards=True)
    numbers = [number for arrival in _listen(spec, wait_s) for number in _numbers(arrival)]
    seen, fields = defaultdict(set), defaultdict(set)
    for number in numbers:
        fields[number.topic].add(number.field)
        for path, label in number.labels:
            seen[number.topic, path].add(label)
    signals = {}
    for topic, field, value, time_field, labels in numbers:
        # An item of a list needs its label even if it came alone: the next message may hold others.
        where = {_plain(path): label for path, label in labels if _in_item(path) or len(seen[topic, path]) > 1}
        found = {"time_field": time_field, "where": where}
        keys = source | {"topic": topic} | {key: each for key, each in found.items() if each and key not in source}
        signal = named_signal(keys, field or topic, value)
        whose = [topic, *where.values()] if spec.has_wildcards else list(where.values())
        if field and whose:
            name = " ".join([*whose, field] if len(fields[topic]) > 1 else whose)
            signal = replace(signal, name=name, aliases=() if where else (prefix(keys) + field,))
        signals[topic, signal.name] = signal
    return list(signals.values())


def _listen(spec: SubscriptionSpec, wait_s: float) -> list[Arrival]:
    heard: list[Arrival] = []
    deadline_s = time.monotonic() + wait_s
    with closing(Subscription(spec, lambda arrival: [arrival], LIMITS, takes_retained=True)) as subscription:
        while time.monotonic() < deadline_s and len(heard) < MOST_MESSAGES:
            time.sleep(0.05)
            heard += subscription.take(MOST_MESSAGES - len(heard))
    return heard


def _numbers(arrival: Arrival) -> Iterator[_Number]:
    try:
        message = parse_json(arrival.payload)
    except ValueError:
        return
    if (value := _as_number(message)) is not None:
        yield _Number(arrival.topic, None, value)
    # Items of a list are told apart by their labels, since their places may change. Plain numbers have only a place.
    paths = (re.sub(r"(?<![^.])\d+\.", "", path) for path, _ in islice(leaves(message), MOST_VALUES))
    for field in dict.fromkeys(paths):
        last = field.rpartition(".")[2]
        if names_quality(last) or Column(0, last).names_time:
            continue
        records = list(islice(find(message, field), MOST_VALUES))
        time_field = _time_field(arrival, field, records[0].neighbours()) if records else None
        for record in records:
            if (value := _as_number(record.value)) is not None and last.lower() != "id":
                labels = tuple(_labels(record.neighbours()))
                yield _Number(arrival.topic, field, value, time_field, labels)


def _as_number(value: object) -> float | None:
    try:
        return decimal(value, "it")
    except ValueError:
        return None


def _labels(neighbours: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The labels beside a value. Outside a list, a plain `id` is more likely the message's than the sensor's."""
    telling = without_route({short_name(path): "" for path in neighbours})
    for path, label in neighbours.items():
        last = path.rpartition(".")[2]
        if last.lower() == "id":
            is_label = "." in path and isinstance(label, str | int)
        else:
            is_label = isinstance(label, str) and naming_of(last) in (Naming.SUBJECT, Naming.INSTRUMENT)
        if is_label and short_name(path) in telling:
            yield path, str(label)


def _time_field(arrival: Arrival, field: str, neighbours: dict[str, Any]) -> str | None:
    """The nearest that is named like a time and reads as a recent one, unlike an uptime."""
    for path in map(_plain, neighbours):
        if Column(0, path.rpartition(".")[2]).names_time:
            times_s = MessageFormat(field, path).samples(arrival)[0].times_s
            if times_s and abs(times_s[0] - arrival.time_s) < YEAR_S:
                return path
    return None


def _in_item(path: str) -> bool:
    return ITEM in path.split(".")


def _plain(path: str) -> str:
    return ".".join(step for step in path.split(".") if step != ITEM)
