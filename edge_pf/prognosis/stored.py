"""A monitor's stored form: a header (magic, format version, length of the JSON, CRC-32 of the rest), the deflated
JSON of its `State`, and the filter's own bytes.

Each part names the keys that it is stored under, so renaming a field needs no migration: a dataclass in its fields'
annotations, and a compiled class in `STORED`. Public classes, whose names never change, are stored under those.
"""

import json
import struct
import zlib
from dataclasses import is_dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

from edge_pf._native._loud_hours import LoudHours
from edge_pf._native._temperature_normal import Reference, TemperatureNormal
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.errors import InputError
from edge_pf.prognosis.migration import from_format_1, from_format_2
from edge_pf.prognosis.state import State

FORMAT_VERSION = 3
_MAGIC = b"EPFM"
_HEADER = struct.Struct("<4sHII")
_KINDS: dict[str, Any] = {kind.KIND: kind for kind in (LoudHours, Reference, TemperatureNormal, VibrationNormal)}


def pack(state: State, filter_state: bytes) -> bytes:
    text = zlib.compress(json.dumps(state, default=_entries, separators=(",", ":")).encode(), level=1)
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
        stored = json.loads(zlib.decompress(body[:text_length]))
        if version < FORMAT_VERSION:
            stored = from_format_1(stored) if version == 1 else from_format_2(stored)
        return _build(State, stored), body[text_length:]
    except (zlib.error, LookupError, ValueError, TypeError) as error:
        raise InputError("the monitor's saved state is damaged") from error


@cache
def layout(kind: Any) -> dict[str, tuple[str, Any]]:
    """For each key, its attribute, and the class of the parts in it where the annotation names one."""
    if not is_dataclass(kind):
        return {key: (name, None) for key, name in kind.STORED.items()}
    keys = {}
    for name, hint in get_type_hints(kind).items():
        key = getattr(get_type_hints(kind, include_extras=True)[name], "__metadata__", [name])[0]
        parts = (part for part in (hint, *get_args(hint)) if is_dataclass(part) or hasattr(part, "STORED"))
        keys[key] = name, next(parts, None)
    return keys


def _entries(part: Any) -> dict[str, Any]:
    entries = {key: getattr(part, name) for key, (name, _) in layout(part.__class__).items()}
    return entries | {"is": part.KIND} if hasattr(part, "KIND") else entries


def _build(kind: Any, stored: Any) -> Any:
    """A key that is missing leaves its attribute as in a new part."""
    if isinstance(stored, list):
        return [_build(kind, item) for item in stored]
    if not isinstance(stored, dict) or (kind := _KINDS.get(stored.get("is", ""), kind)) is None:
        return stored
    entries = {name: (part, stored[key]) for key, (name, part) in layout(kind).items() if key in stored}
    if not hasattr(kind, "STORED"):
        return kind(**{name: _build(*entry) for name, entry in entries.items()})
    compiled = kind()
    for name, (_, value) in entries.items():
        setattr(compiled, name, _build(type(getattr(compiled, name)), value))
    return compiled
