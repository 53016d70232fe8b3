"""How a waveform is analysed. Each field is also a flag of `edge-pf features` and a key of a folder source."""

import math
from dataclasses import dataclass, fields
from typing import Any

from edge_pf.errors import InputError, require_positive, require_whole
from edge_pf.readings import Defect
from edge_pf.vibration.gears import GEAR_INDICATORS, MOST_STAGES, Gearbox, gear_indicator_names
from edge_pf.vibration.units import UNIT_NAMES, find_unit

Band = tuple[float, float]

_GEOMETRY = ("rollers", "roller_diameter", "pitch_diameter")
_GEARING = ("ring_teeth", "planets")
_COUNTS = ("rollers", *_GEARING)
MOST_OTHER_SHAFTS = 8


@dataclass(frozen=True, slots=True)
class VibrationSettings:
    """The analysis settings. A rate, speed or unit here overrides the file's. An order is a multiple of the speed."""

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
    slip: float = 0.03  # how far a defect may be from its order: rollers slip by 1 or 2 %, and tables are rounded
    other_shaft_orders: tuple[float, ...] = ()  # the speeds of the gearbox's other shafts, never taken for a defect
    ring_teeth: int | None = None
    planets: int | None = None
    carrier_order: float = 1.0
    speed_tolerance: float = 0.25  # how far the record's mean speed may be from the stated one; 0 takes it as exact
    speed_ratio: float = 1.0  # this shaft's speed over that of the shaft whose speed is stated or measured
    pulses_per_turn: int = 1
    gear_stages: tuple[str, ...] = ()  # teeth, from the input on: "driving:driven", or "ring:sun:planets"
    gear_shaft: int | None = None  # which shaft this is, from 1 at the input; by default the output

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
            elif name == "pulses_per_turn":
                require_whole(name, value, 1, 100_000)
            elif name == "speed_tolerance":
                if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 0.4:
                    raise InputError(f"{name} is a share from 0 to 0.4, such as 0.25, not {value!r}")
            elif name == "gear_stages":
                if not isinstance(value, tuple) or len(value) > MOST_STAGES:
                    raise InputError(f"{name} must be a list of at most {MOST_STAGES} stages, not {value!r}")
            elif name == "gear_shaft":
                if not self.gear_stages:
                    raise InputError(f"{name} needs gear_stages")
                require_whole(name, value, 1, len(self.gear_stages) + 1)
            elif name == "other_shaft_orders":
                if not isinstance(value, tuple) or len(value) > MOST_OTHER_SHAFTS:
                    raise InputError(f"{name} must be a list of at most {MOST_OTHER_SHAFTS} numbers, not {value!r}")
                for order in value:
                    _require_plausible(f"each of {name}", order)
            else:
                _require_plausible(name, value)
        self._require_consistent()

    def _require_consistent(self) -> None:
        for order in self.gearbox.shaft_orders:
            _require_plausible("each shaft's order from gear_stages", order)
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
        if indicator in GEAR_INDICATORS:
            if indicator not in gear_indicator_names(len(self.gear_stages)):
                raise InputError(f"{indicator} needs more stages in gear_stages")
        elif part != indicator and part not in self.orders:
            raise InputError(f"{indicator} needs {part}_order, or {', '.join(_GEOMETRY)}")
        if indicator == "sideband_ratio" and not self.ring_teeth:
            raise InputError(f"{indicator} needs {' and '.join(_GEARING)}")

    @property
    def gearbox(self) -> Gearbox:
        return Gearbox.of(self.gear_stages, self.gear_shaft)

    @property
    def needs_speed(self) -> bool:
        return bool(self.orders or self.gear_stages or self.ring_teeth)

    @property
    def gear_orders(self) -> set[float]:
        """The orders of the other shafts and the meshes, whose lines are no bearing's."""
        gearbox = self.gearbox
        return {*self.other_shaft_orders, *gearbox.shaft_orders, *(mesh.order for mesh in gearbox.meshes)} - {1.0}

    @property
    def line_orders(self) -> list[tuple[Defect, float]]:
        """Where defects have their first lines. A roller strikes both races in each spin, and often the two alike."""
        return [*self.orders.items(), *((part, 2 * order) for part, order in self.orders.items() if part == "ball")]

    @property
    def highest_line_order(self) -> float:
        return max((order for _, order in self.line_orders), default=0.0)

    @property
    def orders(self) -> dict[Defect, float]:
        """Each defect's order: as given, or from the geometry, for an inner ring that turns in a fixed outer one."""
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
