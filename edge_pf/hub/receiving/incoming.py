"""Checks what arrives from the broker, so that everything behind this module can rely on it.

Only what the hub needs is demanded, and unknown fields pass: a later gateway may say more.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, get_args

from edge_pf.prognosis.report import Health, Quantiles
from edge_pf.times import LATEST_TIME_S, parse_iso_time
from edge_pf.wire.messages import (
    MAX_PAYLOAD_BYTES,
    MAX_RUNS,
    MAX_SEQ,
    ROOT,
    Topic,
    decode,
    first_seq_of,
    is_name,
    is_run,
    well_formed,
)

DropReason = Literal["malformed", "oversize", "wrong_origin", "over_limit"]
Fields = dict[str, Any]

LARGEST_NUMBER = 1e300


@dataclass(frozen=True, slots=True)
class Message:
    topic: Topic
    fields: Fields
    time_s: float | None
    live: bool  # False for the broker's retained copy and for a resent one: they say nothing about the present
    text: str  # the fields as JSON


class Dropped(NamedTuple):
    reason: DropReason
    detail: str


class _WrongOriginError(ValueError):
    pass


def topic_filters(site: str = "+", turbine: str = "+") -> list[str]:
    """Returns the topic filters, most important first, because a broker cuts a long run of retained messages short."""
    return [f"{ROOT}/{site}/{turbine}/{rest}" for rest in ("status", "+/alarm/+", "+/rul")]


def is_watched_rise(report: Fields) -> bool:
    """Whether a report is of an unconfirmed rise. The first release has no flag for it, only a forecast."""
    has_early_forecast = report["health"] == "healthy" and bool(report.get("rul_s"))
    return has_early_forecast or "rise_unconfirmed" in (report.get("flags") or ())


def read(topic_text: str, payload: bytes, retained: bool) -> list[Message | Dropped]:
    """Checks one MQTT message. An answer to a resend request gives the messages in it, and then the answer itself."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        return [Dropped("oversize", f"{topic_text!r:.200}: {len(payload):,} bytes")]
    topic = Topic.parse(topic_text)
    if topic is None or topic.leaf not in _SHAPES:
        return [Dropped("malformed", f"{topic_text!r:.200} is not a gateway's topic")]
    try:
        fields = decode(payload)
    except ValueError as error:
        return [Dropped("malformed", f"{topic}: {error}")]
    item = _checked(topic, fields, payload.decode("utf-8-sig"), live=not retained)
    if topic.leaf == "resent" and isinstance(item, Message):
        return [*(_unpacked(topic, inner) for inner in fields.get("messages") or ()), item]
    return [item]


def _unpacked(answer: Topic, fields: Fields) -> Message | Dropped:
    channel, kind = fields.get("channel"), fields.get("kind")
    if not is_name(channel) or not (kind is None or is_name(kind)):
        return Dropped("malformed", f"{answer}: a resent message has no proper channel or kind")
    topic = Topic(answer.site, answer.turbine, "alarm" if kind else "rul", channel, kind)
    return _checked(topic, fields, json.dumps(fields), live=False)


def _checked(topic: Topic, fields: Fields, text: str, live: bool) -> Message | Dropped:
    try:
        required, optional = _SHAPES[topic.leaf]
        for name, is_right in required.items():
            if not is_right(fields.get(name)):
                raise ValueError(f"{name} is missing or wrong")
        for name, is_right in optional.items():
            if (value := fields.get(name)) is not None and not is_right(value):
                raise ValueError(f"{name} is wrong")
        for name in ("site", "turbine", "channel", "kind"):
            level = getattr(topic, name)
            if level is not None and fields.get(name, level) != level:
                raise _WrongOriginError(f"the payload names another {name}")
        if "seq" in required and fields["seq"] < first_seq_of(fields.get("run") or ""):
            raise ValueError("seq is from before its run")
        return Message(topic, fields, _time_s(fields.get("time")), live, text)
    except ValueError as error:
        return Dropped("wrong_origin" if isinstance(error, _WrongOriginError) else "malformed", f"{topic}: {error}")


def _time_s(text: object) -> float | None:
    if text is None:
        return None
    try:
        time_s = parse_iso_time(str(text))
    except ValueError:
        raise ValueError("time is not an ISO 8601 date") from None
    if not datetime.min.replace(tzinfo=UTC).timestamp() <= time_s <= LATEST_TIME_S:
        raise ValueError("time is outside the calendar")
    return time_s


Rule = Callable[[Any], bool]


def is_text(value: object) -> bool:
    """Whether a value is text that can be stored. JSON can hold half of a surrogate pair, but UTF-8 cannot."""
    return isinstance(value, str) and (value.isascii() or well_formed(value) == value)


def _number(least: float = -LARGEST_NUMBER, most: float = LARGEST_NUMBER) -> Rule:
    return lambda value: type(value) in (int, float) and least <= value <= most


def _whole(least: int) -> Rule:
    return lambda value: type(value) is int and least <= value <= MAX_SEQ


def _one_of(*words: str) -> Rule:
    return lambda value: value in words


def _list_of(rule: Rule) -> Rule:
    return lambda value: isinstance(value, list) and all(map(rule, value))


_amount, _duration, _seq = _number(0), _number(0, LATEST_TIME_S), _whole(1)


def _quantiles(value: object) -> bool:
    return isinstance(value, dict) and all(value.get(q) is None or _duration(value[q]) for q in Quantiles._fields)


def _risk(value: object) -> bool:
    return isinstance(value, dict) and _amount(value.get("within_s")) and _amount(value.get("probability"))


def _names_by_name(value: object) -> bool:
    return isinstance(value, dict) and all(map(is_name, (*value, *value.values())))


def _runs(value: Any) -> bool:
    return _list_of(is_run)(value) and len(value) <= MAX_RUNS


def _range(value: Any) -> bool:
    return _list_of(_seq)(value) and len(value) == 2 and value[0] <= value[1]


_NUMBERED: dict[str, Rule] = {
    **dict.fromkeys(("site", "turbine", "channel", "stream"), is_name),
    "seq": _seq,
    "time": is_text,
}

# For each kind of message, the fields that it must have and those that it may have.
_SHAPES: dict[str, tuple[dict[str, Rule], dict[str, Rule]]] = {
    "rul": (
        _NUMBERED | {"health": _one_of(*get_args(Health))},
        {
            **dict.fromkeys(("value", "estimate", "threshold", "healthy_level", "expected", "departure"), _number()),
            **dict.fromkeys(("rpm", "power", "ambient"), _number()),
            **dict.fromkeys(("defect", "suspected", "quantity", "unit"), is_text),
            "run": is_run,
            "rul_s": _quantiles,
            "risks": _list_of(_risk),
            "flags": _list_of(is_text),
        },
    ),
    "alarm": (
        _NUMBERED | {"kind": is_name, "state": _one_of("raised", "cleared"), "severity": is_text, "text": is_text},
        {"run": is_run, "defect": is_text},
    ),
    "status": (
        {"online": lambda value: isinstance(value, bool)},
        {
            **dict.fromkeys(("sent_seq", "queue_depth", "dropped", "connection"), _whole(0)),
            **dict.fromkeys(("version", "model"), is_text),
            "stream": is_name,
            "runs": _runs,
            "alarm_seqs": _list_of(_seq),
            "heartbeat_s": _duration,
            **dict.fromkeys(("channels", "alarm_only"), _list_of(is_name)),
            "components": _names_by_name,
            **dict.fromkeys(("problems", "faults"), _list_of(is_text)),
        },
    ),
    "resent": (
        {"stream": is_name},
        {"messages": _list_of(lambda value: isinstance(value, dict)), "gone": _list_of(_range)},
    ),
}
