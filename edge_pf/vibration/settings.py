"""How a waveform is analysed. Each field is also a flag of `edge-pf features` and a key of a folder source."""

import math
from dataclasses import dataclass, fields
from typing import Any

from edge_pf.errors import InputError, require_positive, require_whole
from edge_pf.readings import Defect
from edge_pf.vibration.units import UNIT_NAMES, find_unit

Band = tuple[float, float]

_GEOMETRY = ("rollers", "roller_diameter", "pitch_diameter")
_GEARING = ("ring_teeth", "planets")
_COUNTS = ("rollers", *_GEARING)
MOST_OTHER_SHAFTS = 8


@dataclass(frozen=True, slots=True)
class VibrationSettings:
    """A rate, speed or unit given here outranks the file's. An order is a multiple of the shaft's speed."""

    rate_hz: float | None = None
    rpm: float | None = None
    scale: float = 1.0  # from the file's numbers, such as volts or a share of full scale, to `unit`
    unit: str | None = None
    output_unit: str | None = None  # of the indicators; the signal's own by default
    band_hz: Band = (10.0, 2000.0)
    velocity_band_hz: Band = (10.0, 1000.0)
    envelope_band_hz: Band = (500.0, 10_000.0)  # for the levels at the defect orders; diagnosis finds its own
    outer_order: float | None = None
    inner_order: float | None = None
    ball_order: float | None = None  # a roller's spin, or twice that, as the maker's table has it
    cage_order: float | None = None
    rollers: int | None = None
    roller_diameter: float | None = None
    pitch_diameter: float | None = None  # in the same unit as the roller's
    contact_angle_deg: float = 0.0
    slip: float = 0.03  # how far a defect may be from its order: rollers slip by 1 or 2 %, and the speed has an error
    other_shaft_orders: tuple[float, ...] = ()  # the speeds of the gearbox's other shafts, never taken for a defect
    ring_teeth: int | None = None
    planets: int | None = None
    carrier_order: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if value is None or value == field.default:
                continue
            if name.endswith("band_hz"):
                _require_band(name, value)
            elif name.endswith("unit"):
                if not isinstance(value, str) or find_unit(value) is None:
                    raise InputError(f"{name} must be one of {', '.join(UNIT_NAMES)}, not {value!r}")
            elif name in _COUNTS:
                require_whole(name, value, 2, 1000)
            elif name == "other_shaft_orders":
                if not isinstance(value, tuple) or len(value) > MOST_OTHER_SHAFTS:
                    raise InputError(f"{name} must be a list of at most {MOST_OTHER_SHAFTS} numbers, not {value!r}")
                for order in value:
                    _require_plausible(f"each of {name}", order)
            else:
                _require_plausible(name, value)
        for names in (_GEOMETRY, _GEARING):
            if len({getattr(self, name) is None for name in names}) > 1:
                raise InputError(f"{' and '.join(names)} must be given together")
        if self.roller_diameter and self.pitch_diameter and self.roller_diameter >= self.pitch_diameter:
            raise InputError("roller_diameter must be less than pitch_diameter, and in the same unit")
        if self.contact_angle_deg > 90:
            raise InputError(f"contact_angle_deg must be from 0 to 90, not {self.contact_angle_deg}")
        if self.slip > 0.1:
            raise InputError(f"slip is a share of at most 0.1, such as 0.03, not {self.slip}")

    def require_for(self, indicator: str) -> None:
        """Refuse an indicator that no file could give with these settings."""
        part = indicator.removesuffix("_level")
        if part != indicator and part not in self.orders:
            raise InputError(f"{indicator} needs {part}_order, or {', '.join(_GEOMETRY)}")
        if indicator == "sideband_ratio" and not self.ring_teeth:
            raise InputError(f"{indicator} needs {' and '.join(_GEARING)}")

    @property
    def orders(self) -> dict[Defect, float]:
        """Those given, and the rest from the geometry, for an inner ring that turns in a fixed outer one."""
        orders: dict[Defect, float | None] = {}
        if self.rollers and self.roller_diameter and self.pitch_diameter:
            ratio = self.roller_diameter / self.pitch_diameter * math.cos(math.radians(self.contact_angle_deg))
            orders = {
                "outer": self.rollers * (1 - ratio) / 2,
                "inner": self.rollers * (1 + ratio) / 2,
                "ball": self.pitch_diameter / self.roller_diameter * (1 - ratio**2) / 2,
                "cage": (1 - ratio) / 2,
            }
        given: dict[Defect, float | None] = {
            "outer": self.outer_order,
            "inner": self.inner_order,
            "ball": self.ball_order,
            "cage": self.cage_order,
        }
        return {defect: order for defect in given if (order := given[defect] or orders.get(defect))}


def _require_plausible(name: str, value: Any) -> None:
    require_positive(name, value)
    least, most = (1e-4, 1e3) if "order" in name else (1e-12, 1e12)  # beyond these, arrays or numbers overflow
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {value!r}")


def _require_band(name: str, band: object) -> None:
    match band:
        case (int() | float() as low, int() | float() as high) if 0 < low < high < math.inf:
            return
    raise InputError(f"{name} must be a low and a higher frequency above zero, not {band!r}")
