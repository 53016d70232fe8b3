"""All that a monitor remembers, and its stored form.

Stored, it is a header (magic, format version, length of the JSON, CRC-32 of the rest), the deflated JSON of `State`,
and the filter's own bytes. Field names are part of the format: renaming one needs a new version and a migration.
"""

import json
import struct
import zlib
from dataclasses import asdict, dataclass, field, is_dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.intake import Intake
from edge_pf.prognosis.outlook import Outlook
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.prognosis.urgency import Urgency

FORMAT_VERSION = 1
_MAGIC = b"EPFM"
_HEADER = struct.Struct("<4sHII")


@dataclass(slots=True)
class State:
    threshold: float  # under which `bearing.failed` and `urgency` were judged
    filter_kind: str  # the method and size that the filter's bytes belong to
    intake: Intake = field(default_factory=Intake)
    bearing: Bearing = field(default_factory=Bearing)
    urgency: Urgency = field(default_factory=Urgency)
    observation: Observation | None = None  # the last one; a new filter starts from it
    estimate: float | None = None  # log level, counted from the indicator's datum
    outlook: Outlook | None = None
    alarms: list[Alarm] = field(default_factory=list)  # the open ones


def pack(state: State, filter_state: bytes) -> bytes:
    text = zlib.compress(json.dumps(asdict(state), separators=(",", ":")).encode(), level=1)
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, len(text), zlib.crc32(text + filter_state)) + text + filter_state


def unpack(saved: bytes) -> tuple[State, bytes]:
    if len(saved) < _HEADER.size or not saved.startswith(_MAGIC):
        raise InputError("this is not the saved state of a monitor")
    _, version, text_length, checksum = _HEADER.unpack_from(saved)
    if version > FORMAT_VERSION:
        raise InputError(f"the monitor's state has format {version}, from a newer edge-pf; upgrade to open it")
    body = saved[_HEADER.size :]
    if zlib.crc32(body) != checksum:
        raise InputError("the monitor's saved state is cut off or damaged")
    try:
        return _build(State, json.loads(zlib.decompress(body[:text_length]))), body[text_length:]
    except (zlib.error, ValueError, TypeError) as error:
        raise InputError("the monitor's saved state is damaged") from error


def _build(kind: type, stored: Any) -> Any:
    """The inverse of `asdict`."""
    for name, part in _dataclass_fields(kind).items():
        if isinstance(stored.get(name), list):
            stored[name] = [_build(part, item) for item in stored[name]]
        elif stored.get(name) is not None:
            stored[name] = _build(part, stored[name])
    return kind(**stored)


@cache
def _dataclass_fields(kind: type) -> dict[str, Any]:
    """The fields that hold a dataclass, an optional one or a list of them."""
    hints = get_type_hints(kind).items()
    return {name: part for name, hint in hints for part in (hint, *get_args(hint)) if is_dataclass(part)}
