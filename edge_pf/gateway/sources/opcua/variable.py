"""The `opcua` source: a variable of a controller's OPC UA server, with the server's own status for it.

A Good value holds now, however old its source time is: that marks only its last change. Times are moved from the
server's clock to the gateway's, which the other sources use too.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple, Self

from edge_pf.errors import EdgePfError, needs_extra
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import Batch
from edge_pf.readers.cells.numbers import ambiguous_mark, is_missing, is_placeholder, parse_number
from edge_pf.readers.options import parse_missing
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, MINUTE_S, YEAR_S, spoken_duration

with needs_extra("opcua"):
    from asyncua import ua
    from asyncua.client.client import Client

    from edge_pf.gateway.sources.opcua.member import Path, parse_member, read_member
    from edge_pf.gateway.sources.opcua.server import ServerSpec
    from edge_pf.gateway.sources.opcua.session import Session, find_node, parse_node, read_values

LOOK_AGAIN_S = 5.0  # while a value is awaited, so that it is matched with the speed and power of its own moment
PATIENCE = 1.5  # times `every_s`: so long a new value is awaited, before the old one is read again
RECENT_S = 5 * MINUTE_S  # a source time this old, or `every_s` old, still dates its reading
CLOCKS_AGREE_S = 30.0  # a server may renew its own time only now and then
CLOCKS_DIFFER_S = 2 * MINUTE_S  # enough to tell the operator
SERVER_CLOCK = ua.NodeId.from_string("i=2258")  # the standard's Server.ServerStatus.CurrentTime
MISTAKES = {  # other status codes are about the value, not the config
    "BadNodeIdUnknown": "the server has no such node; `edge-pf init --list --source URL` shows those that it has",
    "BadNodeIdInvalid": "the server does not take this form of node id",
    "BadAttributeIdInvalid": "this node is a folder or an object; name one of its variables",
    "BadNotReadable": "the server lets nobody read this node",
    "BadUserAccessDenied": "the server does not let this login read this node",
}


@dataclass(frozen=True, slots=True)
class OpcuaSpec:
    server: ServerSpec
    node: str
    scale: float
    missing: tuple[float, ...]  # the controller's own placeholders for no value
    every_s: float
    stale_s: float | None  # given this, a value that the server has not renewed for so long is no reading
    member: Path = ()
    is_condition: bool = False  # each poll gives the value that holds, from when it was set until now
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        if "url" in section or not section.root.holds("opcua"):
            server = ServerSpec.read(section)
        else:
            server = ServerSpec.read(common := section.root.section("opcua"))
            common.finish()
        with section.placing_errors():
            parse_node(node := section.text("node"))
            member = parse_member(str(section.value("member"))) if "member" in section else ()
            missing = parse_missing(section.value("missing", ()))
        every_s = section.number("every_s", 600.0, least=0.1, most=DAY_S)
        stale_s = section.number("stale_s", None, least=1, most=YEAR_S)
        return cls(server, node, section.number("scale", 1.0), missing, every_s, stale_s, member)

    @property
    def identity(self) -> str:
        member = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.member)
        return f"node {self.node}{member} of {self.server.url}"

    def as_condition(self) -> Self:
        return replace(self, scale=1.0, every_s=1.0, is_condition=True)

    def open(self, specs: Mapping[str, Self], position: Any) -> "OpcuaSource":
        [channel] = specs
        return OpcuaSource(channel, self, position)


class _Answer(NamedTuple):
    status: ua.StatusCode
    value: Any
    source_s: float | None  # this and the next by the server's clock
    server_s: float | None
    uri: str | None  # of the node's namespace


class OpcuaSource:
    def __init__(self, channel: str, spec: OpcuaSpec, position: Any) -> None:
        state = position or {}
        self._channel, self._spec = channel, spec
        self._uri: str | None = state.get("uri")
        self._source_s: float | None = state.get("time_s")  # this and the next: of the last value taken
        self._number: float | None = state.get("number")
        self._reading_s = -math.inf  # the time given to it
        self._is_steady = False  # it was the same as the one before, so no newer one is awaited
        self._taken_s: float | None = None  # this and the next two by the monotonic clock
        self._changed_s = -math.inf
        self._due_s = time.monotonic()
        self._session = Session.share(spec.server)

    def poll(self) -> Batch | None:
        if time.monotonic() < self._due_s:
            return None
        answer, now_s = self._session.ask(self._read), time.time()
        if answer.status.name in MISTAKES:
            raise EdgePfError(MISTAKES[answer.status.name])
        self._uri = answer.uri
        if not answer.status.is_good():
            self._wait(self._spec.every_s)
            return self._batch([Reading(now_s, None, problem=f"the server marks the value {answer.status.name}")])
        number = _number(answer.value)
        ahead_s = 0.0 if answer.server_s is None else answer.server_s - now_s
        shift_s = ahead_s if abs(ahead_s) > CLOCKS_AGREE_S else 0.0
        set_s = now_s if answer.source_s is None else answer.source_s - shift_s
        if not (times_s := self._times_s(answer.source_s, number, set_s, now_s)):
            self._wait(0.0)
            return None
        self._source_s, self._number = answer.source_s, number if math.isfinite(number) else None
        self._reading_s, self._taken_s = times_s[-1], time.monotonic()
        self._wait(self._spec.every_s - (now_s - times_s[-1]))  # so it falls into step with a server that is as slow
        readings = [self._reading(time_s, number) for time_s in times_s]
        return self._batch(readings, _clock_problem(ahead_s, set_s - now_s))

    def stored(self) -> None:
        """A variable keeps no past."""

    def close(self) -> None:
        self._session.close()

    async def _read(self, client: Client) -> _Answer:
        node, uri = await find_node(client, self._spec.node, self._uri)
        data, clock = await read_values(client, [node, SERVER_CLOCK])
        status, value = data.StatusCode or ua.StatusCode(), data.Value and data.Value.Value
        if status.is_good() and value is not None:
            value = await read_member(client, node, value, self._spec.member)
        source_s = _time_s(data.SourceTimestamp) or _time_s(data.ServerTimestamp)
        return _Answer(status, value, source_s, _time_s(clock.Value and clock.Value.Value), uri)

    def _times_s(self, source_s: float | None, number: float, set_s: float, now_s: float) -> list[float]:
        """The times of the readings that a Good value gives. None while a newer value may be about to come."""
        spec, monotonic_s = self._spec, time.monotonic()
        is_renewed = source_s is None or source_s != self._source_s
        has_changed = self._number is not None and number != self._number
        if has_changed:
            self._changed_s = monotonic_s
        if spec.stale_s is not None and min(now_s - set_s, monotonic_s - self._changed_s) > spec.stale_s:
            raise EdgePfError(f"the value is stale: not renewed within {spoken_duration(spec.stale_s)} (stale_s)")
        is_dated = is_renewed and self._reading_s < set_s <= now_s + CLOCKS_AGREE_S
        if spec.is_condition:
            return [set_s, now_s] if is_dated and set_s < now_s else [now_s]
        if is_dated and now_s - set_s <= max(spec.every_s + LOOK_AGAIN_S, RECENT_S):
            self._is_steady = False
            return [set_s]
        self._taken_s = self._taken_s or monotonic_s
        is_overdue = monotonic_s - self._taken_s >= PATIENCE * spec.every_s or self._is_steady
        self._is_steady = is_overdue and not (is_renewed or has_changed)
        return [now_s] if is_renewed or has_changed or is_overdue else []

    def _wait(self, pause_s: float) -> None:
        self._due_s = time.monotonic() + max(pause_s, min(self._spec.every_s, LOOK_AGAIN_S))

    def _reading(self, time_s: float, number: float) -> Reading:
        if is_placeholder(number, self._spec.missing):
            return Reading(time_s, None, problem=f"the node holds {number:.10g}, a placeholder for no value")
        return Reading(time_s, number * self._spec.scale)

    def _batch(self, readings: list[Reading], problem: str | None = None) -> Batch:
        position: dict[str, Any] = {"uri": self._uri}
        if not self._spec.is_condition:
            position |= {"time_s": self._source_s, "number": self._number}
        return Batch([(self._channel, reading) for reading in readings], position, readings[-1].problem or problem)


def _clock_problem(server_ahead_s: float, source_ahead_s: float) -> str | None:
    advice = "so readings are dated by the gateway's; set both by NTP, in UTC"
    if abs(server_ahead_s) > CLOCKS_DIFFER_S:
        way = "ahead of" if server_ahead_s > 0 else "behind"
        return f"the server's clock is {spoken_duration(abs(server_ahead_s))} {way} the gateway's clock, {advice}"
    if source_ahead_s > CLOCKS_DIFFER_S:
        return f"its source time is {spoken_duration(source_ahead_s)} ahead of the gateway's clock, {advice}"
    return None


def as_number(value: object) -> float | None:
    """The value as a number, or None. It may come as text, with either decimal mark."""
    if isinstance(value, str):
        return None if ambiguous_mark(value.strip()) == "," else parse_number(value.strip(), ".")
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None


def _number(value: object) -> float:
    """The value as a number; NaN if it is empty. Raises EdgePfError if it is of another type."""
    if value is None or (isinstance(value, str) and (not value.strip() or is_missing(value.strip()))):
        return math.nan
    if (number := as_number(value)) is not None:
        return number
    if isinstance(value, list):
        raise EdgePfError(f"this node holds an array of {len(value)}; choose an element, as with member = 0")
    if isinstance(value, dict | ua.ExtensionObject) or is_dataclass(value):
        raise EdgePfError('this node holds a structure; choose a member, as with member = "Rms"')
    kind = "String" if isinstance(value, str) else type(value).__name__
    raise EdgePfError(f"this node holds a {kind} that is no number; name one that holds a number")


def _time_s(stamp: object) -> float | None:
    """A timestamp in seconds, or None. A server that has no time to give sends none, or the year 1601."""
    return stamp.timestamp() if isinstance(stamp, datetime) and stamp.year > 1601 else None
