"""The way to a Modbus device, over TCP or a serial line, and one read of its registers at a time.

Each read has its own connection: firewalls and controllers silently drop idle ones, a USB adapter may be plugged in
again, and `edge-pf check` needs its turn while the service runs.
"""

import errno
import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from edge_pf.errors import EdgePfError, needs_extra
from edge_pf.gateway.config.section import Section
from edge_pf.wire.broker_options import require_host

EXCEPTIONS = {
    1: "it does not serve this table",
    2: "there is no such register (addresses count from 0, so 40001 is holding register 0)",
    4: "it reports a failure of its own",
    6: "it is busy",
    10: "it has no path to this unit",
    11: "the unit does not answer",
}
PORT_WAIT_S = 10.0  # for another process to finish with a serial port
FRAME_GAP_BITS, LEAST_FRAME_GAP_S = 3.5 * 11, 0.00175  # the silence that ends a frame in RTU

_UNDER_SYSTEMD = "the service needs the drop-in that docs/sources.md describes"
_PORT_ADVICE = {
    errno.ENOENT: f"check device, and that the adapter is plugged in; {_UNDER_SYSTEMD}",
    errno.EACCES: f"this user must be in its group, usually dialout; {_UNDER_SYSTEMD}",
    errno.EPERM: _UNDER_SYSTEMD,
    errno.EAGAIN: "another program is using it",
}


class Request(NamedTuple):
    unit: int
    table: str
    register: int
    words: int
    timeout_s: float


@dataclass(frozen=True, slots=True)
class TcpBus:
    host: str
    port: int
    is_rtu: bool  # behind a converter that passes a serial line's frames on unchanged
    hung_up = (
        "the controller accepted the connection and closed it without answering; it may have no connection to spare, "
        "serve only listed addresses, or expect another unit or framing"
    )
    to_check = "unit and framing"

    @classmethod
    def read(cls, section: Section) -> Self:
        is_rtu = section.choice("framing", ("tcp", "rtu"), "tcp") == "rtu"
        return cls(require_host(section.text("host")), section.whole("port", 502, least=1, most=65_535), is_rtu)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def line(self) -> str:
        return str(self)

    @contextmanager
    def client(self, timeout_s: float) -> Iterator[Any]:
        from pymodbus import FramerType
        from pymodbus.client import ModbusTcpClient

        framer = FramerType.RTU if self.is_rtu else FramerType.SOCKET
        client = ModbusTcpClient(self.host, port=self.port, framer=framer, timeout=timeout_s, retries=0)
        try:  # pymodbus would not say why it failed
            client.socket = socket.create_connection((self.host, self.port), timeout_s)
        except OSError as error:
            why = error.strerror or error
            raise EdgePfError(f"cannot connect to the controller ({why}); check host and port") from None
        with client:
            yield client


@dataclass(frozen=True, slots=True)
class SerialBus:
    device: Path
    baud: int
    parity: str
    stop_bits: int
    echo: bool  # the adapter hears its own requests, as some two-wire ones do
    is_rtu = True
    hung_up = "the serial port failed in the middle of a request; was the adapter unplugged?"
    to_check = "unit, baud, parity, stop_bits and the wiring"

    @classmethod
    def read(cls, section: Section) -> Self:
        if section.holds("host"):
            raise section.error("give device for a serial port or host for a network, not both")
        with needs_extra("modbus"):
            import serial  # noqa: F401
        section.choice("framing", ("rtu",), "rtu")
        return cls(
            section.path("device"),
            section.whole("baud", 9600, least=300, most=4_000_000),
            section.choice("parity", ("none", "even", "odd"), "none"),
            section.whole("stop_bits", 1, least=1, most=2),
            section.flag("echo", False),
        )

    def __str__(self) -> str:
        return str(self.device)

    @property
    def line(self) -> str:
        return os.path.realpath(self.device)

    @contextmanager
    def client(self, timeout_s: float) -> Iterator[Any]:
        from pymodbus.client import ModbusSerialClient

        client = ModbusSerialClient(
            str(self.device), baudrate=self.baud, timeout=timeout_s, retries=0, handle_local_echo=self.echo
        )
        client.socket = self._open_port(timeout_s)  # pymodbus would not say why it failed
        with client:
            time.sleep(max(FRAME_GAP_BITS / self.baud, LEAST_FRAME_GAP_S))
            yield client

    def _open_port(self, timeout_s: float) -> Any:
        import termios

        import serial

        settings = {"parity": self.parity[0].upper(), "stopbits": self.stop_bits, "exclusive": True}
        deadline_s = time.monotonic() + PORT_WAIT_S
        while True:
            try:
                return serial.Serial(str(self), self.baud, timeout=timeout_s, write_timeout=timeout_s, **settings)
            except (OSError, ValueError, termios.error) as error:
                number = getattr(error, "errno", None)
                if number is None:
                    raise EdgePfError(f"{self} is not a serial port, or does not take this baud and parity") from None
                if number != errno.EAGAIN or time.monotonic() > deadline_s:
                    advice = _PORT_ADVICE.get(number, "check device")
                    raise EdgePfError(f"cannot open {self} ({os.strerror(number)}); {advice}") from None
            time.sleep(0.02)


Bus = TcpBus | SerialBus


def read_bus(section: Section) -> Bus:
    with section.placing_errors():
        with needs_extra("modbus"):
            import pymodbus.client  # noqa: F401
        return SerialBus.read(section) if "device" in section else TcpBus.read(section)


@dataclass(slots=True)
class _Line:
    """Units on one wire must speak in turn, and many controllers take one connection at a time."""

    turn: threading.Condition = field(default_factory=threading.Condition)
    quiet_until_s: dict[int, float] = field(default_factory=dict)  # by unit


_lines: dict[str, _Line] = {}


def read_words(bus: Bus, request: Request) -> list[int]:
    from pymodbus.exceptions import ConnectionException, ModbusException

    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat every failure at every poll
    line = _lines.setdefault(bus.line, _Line())
    with line.turn:
        while (wait_s := line.quiet_until_s.get(request.unit, 0.0) - time.monotonic()) > 0:
            line.turn.wait(wait_s)  # other units may speak meanwhile
        try:
            with bus.client(request.timeout_s) as client:
                read = client.read_holding_registers if request.table == "holding" else client.read_input_registers
                answer = read(request.register, count=request.words, device_id=request.unit)
        except (ConnectionException, OSError):
            raise EdgePfError(bus.hung_up) from None
        except ModbusException:
            if bus.is_rtu:  # its answers do not name their request, so a late one would pass for another register's
                line.quiet_until_s[request.unit] = time.monotonic() + request.timeout_s
            raise EdgePfError(
                f"no valid answer from unit {request.unit} within {request.timeout_s:g} s; check {bus.to_check}"
            ) from None
    if answer.isError():
        code = answer.exception_code
        raise EdgePfError(f"the controller refused: {EXCEPTIONS.get(code, f'Modbus exception {code}')}")
    if len(answer.registers) != request.words:
        raise EdgePfError(f"the controller sent {len(answer.registers)} registers in place of {request.words}")
    return list(answer.registers)
