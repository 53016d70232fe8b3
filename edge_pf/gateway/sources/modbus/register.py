"""The `modbus` source: a register of a controller or a sensor, polled and decoded. It only ever reads."""

import struct
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import Batch, Pace, is_plausible
from edge_pf.gateway.sources.modbus.bus import Bus, SerialBus, read_bus
from edge_pf.gateway.sources.modbus.frames import Request
from edge_pf.gateway.sources.modbus.master import read_words
from edge_pf.readers.cells.numbers import is_placeholder
from edge_pf.readers.options import parse_missing
from edge_pf.readings import Reading
from edge_pf.times import DAY_S

FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}
ENDS = ("big", "little")
CREDIT_KEPT = 0.99  # at each poll, so an order is judged by about the last hundred


class Order(NamedTuple):
    words: str
    bytes: str  # within each word

    def decode(self, words: Sequence[int], kind: str) -> float:
        layout = f"{'>' if self.bytes == 'big' else '<'}{len(words)}H"
        packed = struct.pack(layout, *(words if self.words == "big" else reversed(words)))
        return struct.unpack(FORMATS[kind], packed)[0]  # type: ignore[no-any-return]


ORDERS = [Order(words, within) for within in ENDS for words in ENDS]


@dataclass(frozen=True, slots=True)
class ModbusSpec:
    bus: Bus
    request: Request
    type: str
    order: Order
    scale: float
    missing: tuple[float, ...]
    every_s: float
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        bus, kind = read_bus(section), section.choice("type", tuple(FORMATS))
        words = struct.calcsize(FORMATS[kind]) // 2
        request = Request(
            unit=section.whole("unit", 1, least=int(bus.is_rtu), most=255),  # on a serial line, 0 calls every unit
            table=section.choice("table", ("holding", "input"), "holding"),
            register=section.whole("register", least=0, most=65_536 - words),
            words=words,
            timeout_s=section.number("timeout_s", 1.0 if isinstance(bus, SerialBus) else 3.0, least=0.1, most=30),
        )
        order = Order(section.choice("word_order", ENDS, "big"), section.choice("byte_order", ENDS, "big"))
        with section.placing_errors():
            missing = parse_missing(section.value("missing", ()))
        every_s = section.number("every_s", 600.0, least=1, most=DAY_S)
        return cls(bus, request, kind, order, section.number("scale", 1.0), missing, every_s)

    @property
    def identity(self) -> str:
        unit = f"unit {self.request.unit} on " if self.bus.is_rtu else ""
        return f"{self.request.table} register {self.request.register} of {unit}{self.bus}"

    def as_condition(self) -> Self:
        return replace(self, scale=1.0, every_s=1.0)

    def open(self, specs: Mapping[str, Self], position: Any) -> "ModbusSource":
        [channel] = specs
        return ModbusSource(channel, self)


class ModbusSource:
    def __init__(self, channel: str, spec: ModbusSpec) -> None:
        self._channel, self._spec = channel, spec
        self._pace = Pace(spec.every_s)
        self._values: dict[Order, float] = {}  # what each order makes of the last answer
        self._credit = dict.fromkeys(ORDERS, 0.0)  # for how often each has made sense

    def poll(self) -> Batch | None:
        spec = self._spec
        if not self._pace.is_due:
            return None
        words = read_words(spec.bus, spec.request)
        self._pace.advance()
        self._values = {order: order.decode(words, spec.type) * spec.scale for order in ORDERS}
        value, number = self._values[spec.order], spec.order.decode(words, spec.type)
        if is_placeholder(number, spec.missing):
            return self._batch(None, f"the register holds {number:.10g}, a placeholder for no value")
        if spec.type.startswith("float") and any(words) and not self._trusts_order():
            problem = "its values are not plausible; check register, type, word_order and byte_order"
            return self._batch(None, f"the register reads {value:g}, which is not to be trusted", problem)
        return self._batch(value)

    def alternatives(self, scale: float) -> str:
        """What each order makes of the last answer, times a condition's `scale`, for `edge-pf check`."""
        lines = []
        for order, value in self._values.items():
            words = f'word_order = "{order.words}", ' if self._spec.request.words > 1 else ""
            lines.append(f'{words}byte_order = "{order.bytes}" gives {scale * value:g}')
        return "\n".join(dict.fromkeys(lines))

    def stored(self) -> None:
        """A register keeps no past."""

    def close(self) -> None:
        """Each poll has its own connection."""

    def _batch(self, value: float | None, skipped: str | None = None, problem: str | None = None) -> Batch:
        return Batch([(self._channel, Reading(time.time(), value, problem=skipped))], problem=problem)

    def _trusts_order(self) -> bool:
        """Whether the configured byte order seems right.

        A wrong one makes a float's size random, so it looks plausible far less often than the right one.
        """
        for order, value in self._values.items():
            self._credit[order] = CREDIT_KEPT * self._credit[order] + is_plausible(value)
        return self._credit[self._spec.order] > max(self._credit.values()) / 2
