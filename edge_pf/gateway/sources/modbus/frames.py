"""The frames of a Modbus read (functions 03 and 04), and finding a reply among the bytes that come back.

Those bytes may also hold the request's echo, noise from an idle line, and late replies to earlier requests.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

FUNCTIONS = {"holding": 3, "input": 4}
EXCEPTION_BIT = 0x80
MBAP = struct.Struct(">HHH")  # the header in Modbus TCP: transaction id, protocol (0), and the length of the rest


class Request(NamedTuple):
    unit: int
    table: str
    register: int
    words: int
    timeout_s: float

    @property
    def body(self) -> bytes:
        return struct.pack(">BBHH", self.unit, FUNCTIONS[self.table], self.register, self.words)


class Reply(NamedTuple):
    function: int
    words: tuple[int, ...] = ()
    exception: int | None = None

    def fits(self, request: Request) -> bool:
        is_whole = self.exception is not None or len(self.words) == request.words
        return is_whole and self.function == FUNCTIONS[request.table]


class TcpFrame:
    """A request in Modbus TCP. Its reply repeats its transaction id, which a few devices leave at 0."""

    def __init__(self, request: Request, transaction: int) -> None:
        self.sent = MBAP.pack(transaction, 0, len(request.body)) + request.body

    def replies(self, received: bytes) -> Iterator[Reply]:
        for start in range(len(received) - MBAP.size):
            if received[start : start + 4] == self.sent[:4] or (start == 0 and received.startswith(bytes(4))):
                _, _, length = MBAP.unpack_from(received, start)
                body = received[start + MBAP.size :][:length]
                if length == len(body) == _body_length(body):
                    yield _reply(body)


class RtuFrame:
    """A request in Modbus RTU. Its reply names only the unit, the function and its own size."""

    def __init__(self, request: Request) -> None:
        self.sent = request.body + _crc(request.body)

    def replies(self, received: bytes) -> Iterator[Reply]:
        rest = received.replace(self.sent, b"", 1)  # the echo, which can have a reply's form and checksum
        while rest and not self.sent.startswith(rest):  # or else an echo may be half way
            length = _body_length(rest)
            if length and rest[length : length + 2] == _crc(rest[:length]):
                if rest[0] == self.sent[0]:
                    yield _reply(rest[:length])
                rest = rest[length + 2 :]
            else:
                rest = rest[1:]


def _body_length(start: bytes) -> int | None:
    """The length of a reply that begins with these bytes, from unit to last word. None if no reply begins so."""
    if len(start) < 3 or start[1] & ~EXCEPTION_BIT not in FUNCTIONS.values():
        return None
    if start[1] & EXCEPTION_BIT:
        return 3
    return None if start[2] % 2 else 3 + start[2]


def _reply(body: bytes) -> Reply:
    if body[1] & EXCEPTION_BIT:
        return Reply(body[1] & ~EXCEPTION_BIT, exception=body[2])
    return Reply(body[1], struct.unpack(f">{body[2] // 2}H", body[3:]))


def _crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")
