"""The way to a Modbus device: TCP, or a serial line.

Each read has its own connection: firewalls and controllers silently drop idle ones, a USB adapter may be plugged in
again, and `edge-pf check` needs its turn while the service runs.
"""

import errno
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from edge_pf.errors import EdgePfError, needs_extra
from edge_pf.gateway.config.section import Section
from edge_pf.wire.broker_options import require_host

PORT_WAIT_S = 10.0  # for another process to finish with a serial port
FRAME_GAP_BITS, LEAST_FRAME_GAP_S = 3.5 * 11, 0.00175  # the silence that ends a frame in RTU

_UNDER_SYSTEMD = "the service needs the drop-in that docs/sources.md describes"
_PORT_ADVICE = {
    errno.ENOENT: f"check device, and that the adapter is plugged in; {_UNDER_SYSTEMD}",
    errno.EACCES: f"this user must be in its group, usually dialout; {_UNDER_SYSTEMD}",
    errno.EPERM: _UNDER_SYSTEMD,
    errno.EAGAIN: "another program is using it",
}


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
    def connect(self, timeout_s: float) -> Iterator[int]:
        """Gives a file descriptor."""
        try:
            connection = socket.create_connection((self.host, self.port), timeout_s)
        except OSError as error:
            why = error.strerror or error
            raise EdgePfError(f"cannot connect to the controller ({why}); check host and port") from None
        with connection:
            yield connection.fileno()


@dataclass(frozen=True, slots=True)
class SerialBus:
    device: Path
    baud: int
    parity: str
    stop_bits: int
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
        section.flag("echo", False)  # older configs have it; an echo is always recognised
        return cls(
            section.path("device"),
            section.whole("baud", 9600, least=300, most=4_000_000),
            section.choice("parity", ("none", "even", "odd"), "none"),
            section.whole("stop_bits", 1, least=1, most=2),
        )

    def __str__(self) -> str:
        return str(self.device)

    @property
    def line(self) -> str:
        return os.path.realpath(self.device)

    @contextmanager
    def connect(self, timeout_s: float) -> Iterator[int]:
        """Gives a file descriptor."""
        with self._open_port(timeout_s) as port:
            time.sleep(max(FRAME_GAP_BITS / self.baud, LEAST_FRAME_GAP_S))
            yield port.fileno()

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
        return SerialBus.read(section) if "device" in section else TcpBus.read(section)
