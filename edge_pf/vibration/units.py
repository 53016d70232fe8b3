"""The units of vibration, under their many spellings."""

import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    name: str
    is_velocity: bool
    si: float  # in m/s² or m/s


G = Unit("g", False, 9.80665)
M_PER_S2 = Unit("m/s²", False, 1.0)
MM_PER_S = Unit("mm/s", True, 1e-3)

_SPELLINGS = {
    G: ("g", "gs", "g's", "gn"),
    Unit("mg", False, G.si / 1000): ("mg",),
    M_PER_S2: ("m/s2", "m/s/s", "ms-2", "mps2", "m/sec2"),
    Unit("mm/s²", False, 1e-3): ("mm/s2",),
    MM_PER_S: ("mm/s", "mm/sec", "mmps"),
    Unit("m/s", True, 1.0): ("m/s",),
    Unit("in/s", True, 0.0254): ("in/s", "ips", "in/sec"),
}
UNIT_NAMES = tuple(unit.name for unit in _SPELLINGS)


def find_unit(text: str | None) -> Unit | None:
    """The unit with this spelling. None for volts, counts and whatever else cannot be converted."""
    plain = unicodedata.normalize("NFKC", text or "").lower().translate(str.maketrans("−", "-", " ^*·"))
    return next((unit for unit, spellings in _SPELLINGS.items() if plain in spellings), None)
