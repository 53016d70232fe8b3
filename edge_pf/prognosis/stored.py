"""A monitor's stored form: a header (magic, format version, length of the JSON, CRC-32 of the rest), the deflated
JSON of its `State`, and the filter's own bytes."""

import json
import struct
import zlib
from dataclasses import is_dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

from edge_pf._native._departure import Departure
from edge_pf._native._temperature_normal import TemperatureNormal
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.errors import InputError
from edge_pf.prognosis.migration import from_format_1
from edge_pf.prognosis.state import State

FORMAT_VERSION = 2
_MAGIC = b"EPFM"
_HEADER = struct.Struct("<4sHII")
_COMPILED = {kind.__name__: kind for kind in (Departure, TemperatureNormal, VibrationNormal)}


def pack(state: State, filter_state: bytes) -> bytes:
    text = zlib.compress(json.dumps(state, default=_fields, separators=(",", ":")).encode(), level=1)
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
        stored = json.loads(zlib.decompress(body[:text_length]), object_hook=_compiled)
        return _build(State, from_format_1(stored) if version == 1 else stored), body[text_length:]
    except (zlib.error, LookupError, ValueError, TypeError) as error:
        raise InputError("the monitor's saved state is damaged") from error


def _fields(part: Any) -> dict[str, Any]:
    if is_dataclass(part):
        return {name: getattr(part, name) for name in part.__dataclass_fields__}
    return {"compiled": type(part).__name__, "state": part.state}


def _compiled(stored: dict[str, Any]) -> Any:
    if "compiled" not in stored:
        return stored
    part: Any = _COMPILED[stored["compiled"]]()
    part.state = stored["state"]
    return part


def _build(kind: type, stored: Any) -> Any:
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
