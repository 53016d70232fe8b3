"""Reads a unit's registers, one request at a time, and takes no reply for that of another request.

A reply does not name its register. So after a request went unanswered, the unit's next reply may be the late one.
A unit answers in order, however. It is first sent a probe: a read of a size that no value has, so that its reply
cannot pass for one. Once the late reply or the probe's has come, the unit is in step again.
"""

import itertools
import os
import random
import select
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from edge_pf.errors import EdgePfError
from edge_pf.gateway.sources.modbus.bus import Bus
from edge_pf.gateway.sources.modbus.frames import Reply, Request, RtuFrame, TcpFrame

CONVERTER_GAVE_UP = 11
EXCEPTIONS = {
    1: "it does not serve this table",
    2: "there is no such register (addresses count from 0, so 40001 is holding register 0)",
    4: "it reports a failure of its own",
    6: "it is busy",
    10: "it has no path to this unit",
    CONVERTER_GAVE_UP: "the unit does not answer",
}
PROBE_WORDS = (3, 5, 6, 7)  # in turn, since a probe's reply can be late too
LATEST_REPLY_TIMEOUTS, LATEST_REPLY_S = 10, 10.0  # after both, a request is lost; some units never answer a probe
MOST_BYTES = 1024  # that are searched for a reply


class _Unanswered(NamedTuple):
    request: Request
    probe_words: int
    lost_s: float


class _Line:
    """One serial line or TCP address, which takes one request at a time, as many controllers require."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self._transactions = itertools.count(random.getrandbits(16))  # unlike those of another process
        self._probe_words = itertools.cycle(PROBE_WORDS)
        self._unanswered: dict[int, _Unanswered] = {}  # by unit

    def read(self, bus: Bus, request: Request) -> Reply:
        earlier = self._unanswered.get(request.unit)
        if earlier and time.monotonic() >= earlier.lost_s:
            earlier = None
        if earlier and not self._gets_in_step(bus, request, earlier):
            raise _no_answer(bus, request)
        answer = other = None
        with bus.connect(request.timeout_s) as wire:
            lost_s = time.monotonic() + max(LATEST_REPLY_TIMEOUTS * request.timeout_s, LATEST_REPLY_S)
            self._unanswered[request.unit] = _Unanswered(request, next(self._probe_words), lost_s)
            for reply in self._replies(bus, wire, request):
                if not reply.fits(request):
                    other = reply
                    continue
                answer = reply
                if not earlier or reply.exception in (None, CONVERTER_GAVE_UP):  # another refusal may be a probe's
                    break
        if answer is None:
            raise _no_answer(bus, request, other)
        if answer.exception != CONVERTER_GAVE_UP:
            del self._unanswered[request.unit]
        return answer

    def _gets_in_step(self, bus: Bus, request: Request, earlier: _Unanswered) -> bool:
        probe, has_answered = request._replace(words=earlier.probe_words), False
        with bus.connect(request.timeout_s) as wire:
            for reply in self._replies(bus, wire, probe):
                if reply.fits(probe):
                    return True
                has_answered |= reply.fits(earlier.request)
        return has_answered

    def _replies(self, bus: Bus, wire: int, request: Request) -> Iterator[Reply]:
        """Sends the request, and gives what its unit says until the time-out. A reply may be given more than once."""
        frame = RtuFrame(request) if bus.is_rtu else TcpFrame(request, next(self._transactions) % 2**16)
        os.write(wire, frame.sent)
        received, deadline_s, readable = b"", time.monotonic() + request.timeout_s, select.poll()
        readable.register(wire, select.POLLIN)
        while (left_s := deadline_s - time.monotonic()) > 0 and readable.poll(1000 * left_s):
            if not (more := os.read(wire, MOST_BYTES)):
                raise ConnectionResetError
            received = (received + more)[-MOST_BYTES:]
            yield from frame.replies(received)


_lines: dict[str, _Line] = {}


def read_words(bus: Bus, request: Request) -> tuple[int, ...]:
    line = _lines.setdefault(bus.line, _Line())
    with line.turn:
        try:
            reply = line.read(bus, request)
        except OSError:
            raise EdgePfError(bus.hung_up) from None
    if (code := reply.exception) is not None:
        raise EdgePfError(f"the controller refused: {EXCEPTIONS.get(code, f'Modbus exception {code}')}")
    return reply.words


def _no_answer(bus: Bus, request: Request, other: Reply | None = None) -> EdgePfError:
    text = f"no valid answer from unit {request.unit} within {request.timeout_s:g} s"
    if other:
        return EdgePfError(f"{text}, only one to another request: function {other.function}, {len(other.words)} words")
    return EdgePfError(f"{text}; check timeout_s, {bus.to_check}")
