"""The `opcua` source: a variable of a controller's OPC UA server, with the server's own time and status for it."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

from edge_pf.errors import EdgePfError, needs_extra
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import Batch
from edge_pf.gateway.sources.clock_offset import ClockOffset
from edge_pf.readers.cells.numbers import is_stand_in
from edge_pf.readers.options import parse_missing
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S, YEAR_S, spoken_duration

with needs_extra("opcua"):
    from asyncua import ua
    from asyncua.client.client import Client

    from edge_pf.gateway.sources.opcua.server import ServerSpec
    from edge_pf.gateway.sources.opcua.session import Session, find_node, parse_node, read_values

LOOK_AGAIN_S = 5.0  # while a value is awaited, so that it is matched with the speed and power of its own moment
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
    missing: tuple[float, ...]  # the controller's own stand-ins for no value
    every_s: float
    stale_s: float  # a value that the server has not renewed for this long is no reading
    glance: bool = False  # what matters is the value that holds now, however long ago it was set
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
            missing = parse_missing(section.value("missing", ()))
        every_s = section.number("every_s", 600.0, least=0.1, most=DAY_S)
        stale_s = section.number("stale_s", max(HOUR_S, 2 * every_s), least=1, most=YEAR_S)
        return cls(server, node, section.number("scale", 1.0), missing, every_s, stale_s)

    @property
    def identity(self) -> str:
        return f"node {self.node} of {self.server.url}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "OpcuaSource":
        [channel] = specs
        return OpcuaSource(channel, self, position)


class OpcuaSource:
    """Ages are judged by the server's clock, as the gateway's may be wrong."""

    def __init__(self, channel: str, spec: OpcuaSpec, position: Any) -> None:
        self._channel, self._spec = channel, spec
        self._last_s: float | None = position and position["time_s"]  # the source time of the last value taken
        self._due_s = time.monotonic()
        self._offset = ClockOffset("set both by NTP, in UTC")
        self._session = Session.share(spec.server)

    def poll(self) -> Batch | None:
        spec = self._spec
        if time.monotonic() < self._due_s:
            return None
        data, clock = self._session.ask(self._read)
        now_s = _time_s(clock.Value and clock.Value.Value) or time.time()
        self._offset.note(now_s, time.time())
        status = data.StatusCode or ua.StatusCode()
        if status.name in MISTAKES:
            raise EdgePfError(MISTAKES[status.name])
        if not status.is_good():
            self._wait(spec.every_s)
            return self._batch([Reading(now_s, None, problem=f"the server marks the value {status.name}")])
        number = _number(data.Value)
        time_s = _time_s(data.SourceTimestamp) or _time_s(data.ServerTimestamp) or now_s
        if (age_s := max(0.0, now_s - time_s)) > spec.stale_s:
            raise EdgePfError(f"the value is stale: not renewed within {spoken_duration(spec.stale_s)} (stale_s)")
        times_s = [time_s] * (time_s != self._last_s) + [now_s] * spec.glance
        self._last_s = time_s
        self._wait(spec.every_s - age_s)  # which falls into step with a server that renews it as often
        return self._batch([self._reading(each_s, number) for each_s in times_s]) if times_s else None

    def stored(self) -> None:
        """A variable keeps no past."""

    def close(self) -> None:
        self._session.close()

    async def _read(self, client: Client) -> list[ua.DataValue]:
        return await read_values(client, [await find_node(client, self._spec.node), SERVER_CLOCK])

    def _wait(self, pause_s: float) -> None:
        self._due_s = time.monotonic() + max(pause_s, min(self._spec.every_s, LOOK_AGAIN_S))

    def _reading(self, time_s: float, number: float) -> Reading:
        if is_stand_in(number, self._spec.missing):
            return Reading(time_s, None, problem=f"the node holds {number:.10g}, a stand-in for no value")
        return Reading(time_s, number * self._spec.scale)

    def _batch(self, readings: list[Reading]) -> Batch:
        position = None if self._spec.glance else {"time_s": self._last_s}
        items = [(self._channel, reading) for reading in readings]
        return Batch(items, position, readings[-1].problem or self._offset.problem)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _number(variant: ua.Variant | None) -> float:
    """NaN for an empty one."""
    if variant is None or variant.Value is None:
        return math.nan
    if not is_number(variant.Value):
        what = "an array" if variant.is_array else f"a {variant.VariantType.name}"
        raise EdgePfError(f"this node holds {what}; name one that holds a single number")
    return float(variant.Value)


def _time_s(stamp: object) -> float | None:
    """A server that has no time to give sends none, or the year 1601."""
    return stamp.timestamp() if isinstance(stamp, datetime) and stamp.year > 1601 else None
