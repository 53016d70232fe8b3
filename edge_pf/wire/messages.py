"""The wire format that gateways and receivers share: topics, names, JSON payloads and the resend request.

messages.schema.json, beside this file, describes every payload.
"""

import json
import math
import re
import secrets
from dataclasses import dataclass
from typing import Any, Literal, Self

from edge_pf.errors import InputError

ROOT = "edge-pf/v1"
MAX_PAYLOAD_BYTES = 65_536
MAX_DEPTH = 32  # so that whatever is accepted can also be written out again
MAX_RESEND_RANGES = 100
MAX_RUNS = 10  # in a status
MAX_SEQ = 2**53 - 1  # exact in every JSON parser

EQUIPMENT_KINDS = ("sensor", "silent", "unwatched", "state_lost")  # alarms about the watch, and not about the machine

Leaf = Literal["status", "rul", "alarm", "resend", "resent", "check", "command"]

_NAME = re.compile(r"\w[\w.-]{0,63}")
_RUN = re.compile(r"[1-9][0-9]{0,14}-[0-9a-f]{1,32}")


def is_name(text: object) -> bool:
    """Whether this may name a site, a turbine, a channel, a kind of alarm or a stream."""
    return isinstance(text, str) and _NAME.fullmatch(text) is not None


def new_run(first_seq: int) -> str:
    """A name for one start of the service: the first number that it will use, and something random."""
    return f"{first_seq}-{secrets.token_hex(4)}"


def is_run(text: object) -> bool:
    return isinstance(text, str) and _RUN.fullmatch(text) is not None


def first_seq_of(run: str) -> int:
    """Returns a run's first number. The empty name stands for a stream's start, before its gateway named runs."""
    return int(run.partition("-")[0] or 1)


def well_formed(text: str) -> str:
    """Replaces by `?` what UTF-8 cannot hold: half a surrogate pair, or a byte of a file name in another encoding."""
    return text.encode(errors="replace").decode()


def require_name(what: str, text: str) -> str:
    if not is_name(text):
        raise InputError(
            f"{what} becomes part of an MQTT topic, so it must be 1 to 64 letters, digits, '_', '-' or '.', "
            f"starting with a letter or digit, not {text!r}"
        )
    return text


@dataclass(frozen=True, slots=True)
class Topic:
    site: str
    turbine: str
    leaf: Leaf
    channel: str | None = None  # of a report or an alarm
    kind: str | None = None  # of an alarm

    def __str__(self) -> str:
        levels = (ROOT, self.site, self.turbine, self.channel, self.leaf, self.kind)
        return "/".join(level for level in levels if level is not None)

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Parses a topic, or returns None if it is not of this format."""
        levels = text.removeprefix(f"{ROOT}/").split("/")
        if not text.startswith(f"{ROOT}/") or not all(map(is_name, levels)):
            return None
        match levels:
            case [site, turbine, "status" | "resend" | "resent" | "check" | "command" as leaf]:
                return cls(site, turbine, leaf)
            case [site, turbine, channel, "rul"]:
                return cls(site, turbine, "rul", channel)
            case [site, turbine, channel, "alarm", kind]:
                return cls(site, turbine, "alarm", channel, kind)
        return None


def encode(message: dict[str, Any]) -> bytes:
    return json.dumps(message, separators=(",", ":"), allow_nan=False).encode()


def decode(payload: bytes) -> dict[str, Any]:
    """Parses a payload. Raises ValueError unless it is a JSON object within the size limit whose numbers are finite."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"{len(payload):,} bytes is over the limit of {MAX_PAYLOAD_BYTES:,}")
    try:
        message = _DECODER.decode(payload.decode("utf-8-sig"))
    except RecursionError:
        raise ValueError("nested too deeply") from None
    if not isinstance(message, dict):
        raise ValueError("not a JSON object")
    if payload.count(b"[") + payload.count(b"{") > MAX_DEPTH and not _fits_depth(message, MAX_DEPTH):
        raise ValueError("nested too deeply")
    return message


def _fits_depth(value: object, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return True
    inner = value.values() if isinstance(value, dict) else value
    return depth > 0 and all(_fits_depth(item, depth - 1) for item in inner)


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError("a number is not finite")
    return number


_DECODER = json.JSONDecoder(parse_float=_finite, parse_constant=_finite)


@dataclass(frozen=True, slots=True)
class ResendRequest:
    """A receiver's request for messages that it missed. The gateway answers on the `resent` topic."""

    stream: str
    ranges: tuple[tuple[int, int], ...]  # first and last seq, both included

    def encode(self) -> bytes:
        return encode({"stream": self.stream, "ranges": self.ranges})

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        """Parses a request. Raises ValueError unless it is well formed."""
        message = decode(payload)
        stream, ranges = message.get("stream"), message.get("ranges")
        if not is_name(stream):
            raise ValueError("stream is not a stream's id")
        if not isinstance(ranges, list) or not 1 <= len(ranges) <= MAX_RESEND_RANGES or not all(map(_is_range, ranges)):
            raise ValueError(f"ranges is not a list of 1 to {MAX_RESEND_RANGES} pairs of a first and a last seq")
        return cls(str(stream), tuple((first, last) for first, last in ranges))


def _is_range(pair: object) -> bool:
    return isinstance(pair, list) and [type(end) for end in pair] == [int, int] and 1 <= pair[0] <= pair[1] <= MAX_SEQ
