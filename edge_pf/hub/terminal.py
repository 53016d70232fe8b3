"""A fleet's messages as lines for a terminal, for `edge-pf watch` and `edge-pf demo`."""

import os
import queue
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import MQTTMessage

from edge_pf.figures import spoken_level
from edge_pf.hub.receiving import incoming
from edge_pf.hub.receiving.incoming import Dropped, Message
from edge_pf.prognosis.report import Quantiles
from edge_pf.times import iso_time, spoken_duration
from edge_pf.wire.mqtt import BrokerOptions, Link, Session

MOST_WAITING = 10_000
_RAISED_STYLES = {"critical": "1;31", "warning": "1;33"}
_THRESHOLD_ORIGINS = {"threshold_derived": " (derived)", "zone_limit": " (zone limit)"}
_CAUTIONS = {
    "no_ambient": "no ambient temperature",
    "reference_lost": "a reference temperature is missing or stuck",
    "unexplained_step": "the level stepped up: a first start, or damage",
}

Arrivals = queue.Queue[Message | Dropped]


@contextmanager
def subscription(broker: BrokerOptions, topics: Sequence[str]) -> Iterator[tuple[Link, Arrivals]]:
    """Listens without leaving a session on the broker."""
    arrivals = Arrivals(MOST_WAITING)

    def arrived(_: Session, message: MQTTMessage) -> None:
        for item in incoming.read(message.topic, bytes(message.payload), bool(message.retain)):
            arrivals.put(item)

    link = Link(broker, f"edge-pf-watch.{uuid.uuid4().hex[:12]}", subscriptions=topics, on_message=arrived)
    link.start()
    try:
        yield link, arrivals
    finally:
        link.stop()


class Narrator:
    """Words messages for a terminal.

    It leaves out heartbeats, repeats, and alarms that had cleared before it started.
    """

    def __init__(self) -> None:
        self._colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
        self._last: dict[str, object] = {}

    def is_news(self, message: Message) -> bool:
        fields = message.fields
        if message.topic.leaf == "status":
            gist = (fields["online"], fields.get("stream"), fields.get("problems"))
        else:
            gist = (fields["stream"], fields["seq"], fields.get("run"))  # a restored card repeats its numbers
        before, self._last[str(message.topic)] = self._last.get(str(message.topic)), gist
        return gist != before and (message.live or before is not None or fields.get("state") != "cleared")

    def line(self, message: Message) -> str:
        topic, fields = message.topic, message.fields
        where = "/".join(filter(None, (topic.site, topic.turbine, topic.channel)))
        # A will carries the time of connecting, not of leaving.
        when = "" if message.time_s is None or fields.get("online") is False else iso_time(int(message.time_s))
        what = {"rul": _report, "alarm": _alarm, "status": _status}[topic.leaf](fields)
        line = printable(f"{when:20}  {where:18}  {what}")
        style = fields.get("state") == "raised" and topic.leaf == "alarm" and _RAISED_STYLES.get(fields["severity"])
        return f"\x1b[{style}m{line}\x1b[0m" if style and self._colour else line


def printable(text: str) -> str:
    """Escapes control characters, so that a message cannot move the cursor or start a line of its own."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def _report(fields: dict[str, Any]) -> str:
    flags = fields.get("flags") or ()
    parts = [f"{fields['health']:9}", _level(fields)]
    if incoming.is_watched_rise(fields):
        parts.append("a rise is being watched")  # its forecast would read as a verdict on a healthy bearing
    elif "cooling" in flags:
        parts.append("the bearing and its references are too warm: check cooling and lubrication")
    elif rul_s := fields.get("rul_s"):
        forecast = _forecast(rul_s, "not_growing" in flags)
        parts.append(f"{forecast}, not validated" if "unvalidated" in flags else forecast)
    parts += [words for flag, words in _CAUTIONS.items() if flag in flags]
    if fields.get("defect"):
        parts.append(f"defect: {fields['defect']}")
    elif fields.get("suspected"):
        parts.append(f"weak sign: {fields['suspected']}")
    return "  ".join(filter(None, parts)).rstrip()


def _forecast(rul_s: dict[str, float | None], is_not_growing: bool) -> str:
    spoken = {name: spoken_duration(each) for name in Quantiles._fields if (each := rul_s.get(name)) is not None}
    early, median, late = map(spoken.get, Quantiles._fields)
    if is_not_growing:
        return "high but not growing" + (f"; could reach the threshold in {early} at the earliest" if early else "")
    spread = f" ({early} to {late})" if early and late else f" (at least {early})" if early else ""
    return f"RUL {median or 'open-ended'}{spread}"


def _level(fields: dict[str, Any]) -> str:
    def spoken(name: str) -> str:
        return f"{spoken_level(fields[name])} {fields.get('unit') or ''}".rstrip()

    def has(name: str) -> bool:
        return fields.get(name) is not None

    origin = "".join(words for flag, words in _THRESHOLD_ORIGINS.items() if flag in (fields.get("flags") or ()))
    threshold = f" of {fields['threshold']:g}{origin}" if has("threshold") else ""
    if fields.get("quantity") != "temperature":
        name = "estimate" if has("estimate") else "value"
        return f"level {spoken(name)}{threshold}" if has(name) else ""
    wordings = {"value": "temperature {}", "expected": "expected {}", "estimate": "at full load {}" + threshold}
    return ", ".join(wording.format(spoken(name)) for name, wording in wordings.items() if has(name))


def _alarm(fields: dict[str, Any]) -> str:
    label = f"ALARM {fields['severity']}" if fields["state"] == "raised" else "cleared"
    return f"{label} {fields['kind']}: {fields['text']}"


def _status(fields: dict[str, Any]) -> str:
    return "; ".join(("gateway online", *(fields.get("problems") or ()))) if fields["online"] else "gateway OFFLINE"
