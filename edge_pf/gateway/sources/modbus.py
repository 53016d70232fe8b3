"""The `modbus` source: a register of a controller, polled over Modbus TCP. It only ever reads."""

import logging
import struct
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from edge_pf.errors import EdgePfError, needs_extra
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import Batch
from edge_pf.readers.numbers import is_stand_in
from edge_pf.readings import Reading
from edge_pf.times import DAY_S
from edge_pf.wire.broker_options import require_host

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
EXCEPTIONS = {
    1: "it does not serve this table",
    2: "there is no such register (addresses count from 0, so 40001 is holding register 0)",
    10: "it has no path to this unit",
    11: "the unit does not answer",
}

_turns: dict[tuple[str, int], threading.Lock] = {}  # many controllers take one connection at a time


@dataclass(frozen=True, slots=True)
class ModbusSpec:
    host: str
    port: int
    unit: int
    table: str
    register: int
    type: str
    word_order: str
    scale: float
    every_s: float
    timeout_s: float
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        with section.placing_errors():
            with needs_extra("modbus"):
                import pymodbus.client  # noqa: F401
            return cls(
                host=require_host(section.text("host")),
                port=section.whole("port", 502, least=1, most=65_535),
                unit=section.whole("unit", 1, least=0, most=255),
                table=section.choice("table", ("holding", "input"), "holding"),
                register=section.whole("register", least=0, most=65_535),
                type=section.choice("type", tuple(FORMATS)),
                word_order=section.choice("word_order", ("big", "little"), "big"),
                scale=section.number("scale", 1.0),
                every_s=section.number("every_s", 600.0, least=1, most=DAY_S),
                timeout_s=section.number("timeout_s", 3.0, least=0.1, most=30),
            )

    @property
    def identity(self) -> str:
        return f"{self.table} register {self.register} of {self.host}:{self.port}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "ModbusSource":
        [channel] = specs
        return ModbusSource(channel, self)


class ModbusSource:
    def __init__(self, channel: str, spec: ModbusSpec) -> None:
        self._channel, self._spec = channel, spec
        self._due_s = time.monotonic()
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat every failure at every poll

    def poll(self) -> Batch | None:
        spec = self._spec
        if time.monotonic() < self._due_s:
            return None
        words = self._read_words()
        self._due_s += spec.every_s * (1 + (time.monotonic() - self._due_s) // spec.every_s)
        packed = struct.pack(f">{len(words)}H", *(words if spec.word_order == "big" else reversed(words)))
        [number] = struct.unpack(FORMATS[spec.type], packed)
        problem = f"the register holds {number:.10g}, a stand-in for no value" if is_stand_in(number) else None
        return Batch([(self._channel, Reading(time.time(), None if problem else number * spec.scale, problem=problem))])

    def stored(self) -> None:
        """A register keeps no past."""

    def close(self) -> None:
        """Each poll has its own connection, as firewalls and controllers silently drop idle ones."""

    def _read_words(self) -> list[int]:
        from pymodbus.client import ModbusTcpClient
        from pymodbus.exceptions import ConnectionException, ModbusException

        spec = self._spec
        count = struct.calcsize(FORMATS[spec.type]) // 2
        client = ModbusTcpClient(spec.host, port=spec.port, timeout=spec.timeout_s, retries=0)
        read = client.read_holding_registers if spec.table == "holding" else client.read_input_registers
        try:
            with _turns.setdefault((spec.host, spec.port), threading.Lock()), client:
                answer = read(spec.register, count=count, device_id=spec.unit)
        except ConnectionException:
            raise EdgePfError("cannot connect to the controller; check host and port") from None
        except ModbusException:
            raise EdgePfError(f"no valid answer from unit {spec.unit} within {spec.timeout_s:g} s") from None
        if answer.isError():
            code = answer.exception_code
            raise EdgePfError(f"the controller refused: {EXCEPTIONS.get(code, f'Modbus exception {code}')}")
        if len(answer.registers) != count:
            raise EdgePfError(f"the controller sent {len(answer.registers)} registers in place of {count}")
        return list(answer.registers)
