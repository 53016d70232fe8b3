"""What one MQTT message says, as a sensor or controller wrote it: values, times, labels and marks of quality."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import islice
from typing import Any, NamedTuple, Self

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.conditions import QUANTITIES, REFERENCE
from edge_pf.gateway.sources.mqtt.json_message import ITEM, Found, find, leaves, parse_json
from edge_pf.gateway.sources.mqtt.labels import short_name, without_route
from edge_pf.gateway.sources.mqtt.number_format import MayBeHexError, NumberFormat, decimal
from edge_pf.gateway.sources.mqtt.subscription import Arrival
from edge_pf.readers.cells.names import vocabulary, words_of
from edge_pf.readers.cells.numbers import is_number, is_placeholder
from edge_pf.readers.cells.quality import QUALITY_WORDS, names_quality
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.labels import label_key, listed_labels, names_identifier
from edge_pf.readers.times.timestamps import find_zone, parse_stamp
from edge_pf.readers.times.units import epoch_s
from edge_pf.times import EARLIEST_TIME_S, LATEST_TIME_S

MOST_VALUES = 1000  # in one message
LONGEST_LABEL = 200
ANY = "*"  # in `where`: this field tells no series apart
DECIMAL_IF_PLAIN = NumberFormat()

_KEYS_OF_FILES = ("where", "missing", "time_zone", "good_quality")
_ABOUT_MARKS = QUALITY_WORDS | vocabulary(f"meta metadata tags symbol {ITEM}")


class Measured(NamedTuple):
    value: float
    marks: dict[str, Any]  # of its quality, by field
    could_be_hex: bool = False
    good_mark: str | None = None  # if the user said


@dataclass(frozen=True, slots=True)
class Sample:
    times_s: tuple[float, ...] = ()  # two in the hour that repeats as daylight saving ends
    value: Measured | None = None  # with no problem either, the message brings only conditions
    conditions: dict[str, Measured | None] = field(default_factory=dict)  # those that it has; None for no number
    labels: dict[str, str] = field(default_factory=dict)
    problem: str | None = None  # why there is no value
    looks_hex: bool = False


class NotOursError(Exception):
    """A message holds nothing for this source. The text says what it has instead."""


@dataclass(frozen=True, slots=True)
class MessageFormat:
    field: str | None = None  # None for a bare number
    time_field: str | None = None
    quality_field: str | None = None  # found by its name otherwise; "none" ignores it
    condition_fields: tuple[tuple[str, str], ...] = ()  # by condition
    where: tuple[tuple[str, str], ...] = ()
    zone: tzinfo = UTC  # of times that carry none
    missing: tuple[float, ...] = ()
    scale: float = 1.0
    has_many_topics: bool = False
    numbers: NumberFormat = DECIMAL_IF_PLAIN
    good_quality: str | None = None  # the one mark of the value that means good
    is_condition: bool = False  # a message without the field is then no fault: the last value holds

    @classmethod
    def read(cls, section: Section, has_many_topics: bool) -> Self:
        value_field = section.text("field", None)
        named = {key: section.text(f"{key}_field", None) for key in ("time", "quality", *QUANTITIES)}
        conditions = {quantity: named[quantity] for quantity in QUANTITIES if named[quantity]}
        conditions |= {REFERENCE + name: name for name in section.texts("reference_fields")}
        with section.placing_errors():
            as_in_files = TableOptions(**{key: section.value(key) for key in _KEYS_OF_FILES if key in section})
        if value_field is None and (conditions or any(named.values()) or dict(as_in_files.where).keys() - {"topic"}):
            raise section.error("field is missing: name the JSON field that holds the value")
        if as_in_files.time_zone and not named["time"]:
            raise section.error("time_zone needs a time_field; without one, a reading has the time of its arrival")
        return cls(
            value_field,
            named["time"],
            named["quality"],
            tuple(conditions.items()),
            as_in_files.where,
            find_zone(as_in_files.time_zone or "UTC") or UTC,
            as_in_files.missing,
            section.number("scale", 1.0),
            has_many_topics,
            NumberFormat.read(section),
            as_in_files.good_quality,
        )

    def samples(self, arrival: Arrival) -> list[Sample]:
        """The samples in a message.

        A message that cannot be read gives one that says why. Raises NotOursError, or ValueError past a limit.
        """
        try:
            records, has_value = self._records(arrival.payload)
        except ValueError as error:
            if self.has_many_topics or self.where or (self.is_condition and self.field):
                raise NotOursError(f"on {arrival.topic}, {error}") from None
            return [Sample(() if self.time_field else (arrival.time_s,), problem=str(error))]
        if len(records) > MOST_VALUES:
            raise ValueError(f"they hold over the limit of {MOST_VALUES:,} values each")
        topic = {"topic": arrival.topic} if self.has_many_topics else {}
        around = [(record, record.neighbours() | topic) for record in records]
        for name, wanted in self.where:
            labels = [_lookup(neighbours, name) for _, neighbours in around]
            around = [each for each, label in zip(around, labels, strict=True) if _matches(label, wanted)]
            if not around:
                seen = {str(label) for label in labels if label is not None}
                raise NotOursError(f"{name} is {listed_labels(seen)}" if seen else f"there is no field {name}")
        return [self._sample(record, neighbours, arrival.time_s, has_value) for record, neighbours in around]

    def _records(self, payload: bytes) -> tuple[list[Found], bool]:
        """The values in a message; or else, with False, a condition that was sent by itself."""
        if self.field is None:
            text = payload.decode("utf-8-sig", errors="replace").strip('" \t\r\n\0')
            if text.startswith("{"):
                raise ValueError("the message is not a finite number; for JSON, set field")
            if self.has_many_topics and not self.numbers.name:
                decimal(text, "the message")
            return [Found(text, "", (), None)], True
        message = parse_json(payload)
        if records := list(islice(find(message, self.field), MOST_VALUES + 1)):
            return records, True
        for _, name in () if self.has_many_topics else self.condition_fields:
            if records := list(islice(find(message, name), MOST_VALUES + 1)):
                return records, False
        others = [path for path, _ in islice(leaves(message), 50)]
        instead = f"; it has {listed_labels(others)}" if others else ""
        raise ValueError(f"the message has no field {self.field}{instead}")

    def _sample(self, record: Found, neighbours: dict[str, Any], arrival_s: float, has_value: bool) -> Sample:
        labels, conditions = self._labels(neighbours), dict(self._conditions(record))
        times_s: tuple[float, ...] = () if self.time_field else (arrival_s,)
        try:
            if self.time_field:
                stamp = _required(record, self.time_field)
                labels = {name: label for name, label in labels.items() if label != stamp}
                times_s = _times_s(stamp, self.time_field, self.zone, arrival_s)
            if not has_value:
                return Sample(times_s, None, conditions)
            value, marks = self._measure(record, neighbours, self.numbers)
            if self.quality_field and self.quality_field != "none":
                marks = {self.quality_field: _required(record, self.quality_field)}
        except ValueError as error:
            return Sample(times_s, None, conditions, labels, str(error), isinstance(error, MayBeHexError))
        measured = Measured(value * self.scale, marks, self.numbers.could_be_hex(record.value), self.good_quality)
        return Sample(times_s, measured, conditions, labels)

    def _conditions(self, record: Found) -> Iterator[tuple[str, Measured | None]]:
        numbers = DECIMAL_IF_PLAIN if self.numbers.name == "hex" else self.numbers  # those bytes are the value's
        for condition, name in self.condition_fields:
            if found := record.beside(name):
                try:
                    yield condition, Measured(*self._measure(found, found.neighbours(), numbers))
                except ValueError:
                    yield condition, None

    def _measure(self, found: Found, neighbours: dict[str, Any], numbers: NumberFormat) -> tuple[float, dict[str, Any]]:
        what = found.path or "the message"
        if is_placeholder(number := numbers.number(found.value, what), self.missing):
            raise ValueError(f"{what} is {number:g}, a placeholder for no value")
        return number, {} if self.quality_field == "none" else dict(_marks(found.path, neighbours))

    def _labels(self, neighbours: dict[str, Any]) -> dict[str, str]:
        """The labels that `where` does not fix."""
        labels: dict[str, str] = {}
        for path, label in neighbours.items():
            name = short_name(path)
            if _may_be_label(name, label) and not any(_is_called(path, fixed) for fixed, _ in self.where):
                labels.setdefault(name[:LONGEST_LABEL], str(label)[:LONGEST_LABEL])
        return without_route(labels)


def _is_called(path: str, name: str) -> bool:
    """Whether the name means this path: `id`, `tag.id` and `values.id` all mean `values.tag.id`."""
    path, name = f".{path}".casefold(), f".{name}".casefold()
    return path.endswith(name) or path.replace(f".{ITEM}.", ".").endswith(name)


def _lookup(neighbours: dict[str, Any], name: str) -> Any:
    return next((value for path, value in neighbours.items() if _is_called(path, name)), None)


def _matches(label: Any, wanted: str) -> bool:
    return wanted == ANY or (label is not None and label_key(str(label)) == label_key(wanted))


def _may_be_label(name: str, value: Any) -> bool:
    if type(value) is int or (isinstance(value, str) and value.isdigit()):
        return names_identifier(name)
    return isinstance(value, str) and not is_number(value)


def _marks(value_path: str, neighbours: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The value's marks of quality.

    `quality` and `rms_quality` speak for `rms`, but `temp_quality` does not, nor a `q` that is reactive power.
    """
    own = _parts(value_path) | _ABOUT_MARKS
    for path, mark in neighbours.items():
        name = path.replace(f"{ITEM}.", "")
        is_power = path[-1:] in ("q", "Q") and f"{path[:-1]}{'p' if path[-1] == 'q' else 'P'}" in neighbours
        if names_quality(name) and _parts(path) <= own and not (is_power and type(mark) in (int, float)):
            yield name[:LONGEST_LABEL], mark


def _parts(path: str) -> frozenset[str]:
    return words_of(path).union(re.findall(r"\d+", path))


def _required(record: Found, name: str) -> Any:
    if (found := record.beside(name)) is None:
        raise ValueError(f"the message has no field {name}")
    return found.value


def _times_s(stamp: object, name: str, zone: tzinfo, arrival_s: float) -> tuple[float, ...]:
    times_s: list[float] = []
    try:
        times_s = [epoch_s(decimal(stamp, name))]
    except ValueError:
        with suppress(ValueError, OverflowError):
            moment = _moment(str(stamp), zone, arrival_s)
            times_s = sorted({moment.replace(fold=fold).timestamp() for fold in (0, 1)})
    if not times_s or not EARLIEST_TIME_S <= times_s[0] <= LATEST_TIME_S:
        raise ValueError(f"{name} is neither a date with a time nor a count since 1970")
    return tuple(times_s)


def _moment(text: str, zone: tzinfo, arrival_s: float) -> datetime:
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone)
    stamp = parse_stamp(text)
    if stamp is None or stamp.clock_s is None:
        raise ValueError(text)
    zone = (find_zone(stamp.zone) if stamp.zone else None) or zone
    moments = [datetime.combine(day, time(), zone) + timedelta(seconds=stamp.clock_s) for day in stamp.days.values()]
    return min(moments, key=lambda moment: abs(moment.timestamp() - arrival_s))  # which settles day and month
