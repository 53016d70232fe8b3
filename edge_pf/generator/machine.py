"""A doubly fed induction generator's equivalent circuit, and how its signals are measured."""

import math
from dataclasses import dataclass

from edge_pf.errors import InputError

GRID_HZ_RANGE = (10.0, 100.0)
MOST_POLE_PAIRS = 100
_CHOICES = {"frame": ("grid", "stator"), "stator_current": ("in", "out"), "rotor_current": ("in", "out")}


@dataclass(frozen=True, slots=True)
class Machine:
    """A generator's data: per phase of the equivalent star, cold, with the rotor referred to the stator."""

    stator_resistance: float  # ohm, or per unit
    rotor_resistance: float
    stator_inductance: float  # henry, or per unit; leakage plus mutual
    rotor_inductance: float
    mutual_inductance: float
    pole_pairs: int
    grid_hz: float = 50.0
    per_unit: bool = False  # whether the five values above, the currents and the voltages are in per unit
    turns_ratio: float = 1.0  # stator turns per rotor turn, where rotor signals are given as measured at the rings
    frame: str = "grid"  # whether d-q signals turn with the "grid" or stand still with the "stator"
    stator_current: str = "in"  # whether positive current flows "in" to the winding or "out" of it
    rotor_current: str = "in"

    def __post_init__(self) -> None:
        for winding in ("stator", "rotor"):
            require_between(f"{winding}_resistance", getattr(self, f"{winding}_resistance"), 1e-9, 1e6)
        for name in ("stator_inductance", "rotor_inductance", "mutual_inductance", "turns_ratio"):
            require_between(name, getattr(self, name), 1e-9, 1e6)
        require_between("grid_hz", self.grid_hz, *GRID_HZ_RANGE)
        if type(self.pole_pairs) is not int or not 1 <= self.pole_pairs <= MOST_POLE_PAIRS:
            raise InputError(f"pole_pairs must be a whole number from 1 to {MOST_POLE_PAIRS}, not {self.pole_pairs!r}")
        if not isinstance(self.per_unit, bool):
            raise InputError(f"per_unit must be true or false, not {self.per_unit!r}")
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f'{name} must be "{choices[0]}" or "{choices[1]}", not {getattr(self, name)!r}')
        if not 0 < self.sigma < 1:
            raise InputError(
                f"these inductances give a leakage factor σ = 1 − Lm²/(Ls·Lr) of {self.sigma:.3g}, but it must lie "
                "between 0 and 1; if stator_inductance and rotor_inductance are leakage values, "
                "add mutual_inductance to each"
            )
        if max(self.stator_damping, self.rotor_damping) > 2 * self.leakage:
            raise InputError(
                "the resistances exceed twice the leakage reactance, as in no generator; give them in ohms and the "
                "inductances in henries, or all in per unit with per_unit = true"
            )

    @property
    def sigma(self) -> float:
        """The leakage factor σ."""
        return 1 - self.mutual_inductance**2 / (self.stator_inductance * self.rotor_inductance)

    @property
    def grid_rad_s(self) -> float:
        return 2 * math.pi * self.grid_hz

    @property
    def synchronous_rpm(self) -> float:
        return 60 * self.grid_hz / self.pole_pairs

    @property
    def stator_reactance(self) -> float:
        return self.stator_inductance * (1.0 if self.per_unit else self.grid_rad_s)

    # The filters work on the Γ circuit in units of the stator reactance. Three numbers then describe any machine.

    @property
    def coupling(self) -> float:
        """Multiplies rotor currents, and divides rotor voltages, to refer them to the Γ circuit."""
        return self.mutual_inductance / self.stator_inductance

    @property
    def leakage(self) -> float:
        return self.sigma / (1 - self.sigma)

    @property
    def stator_damping(self) -> float:
        return self.stator_resistance / self.stator_reactance

    @property
    def rotor_damping(self) -> float:
        return self.rotor_resistance / self.coupling**2 / self.stator_reactance


def require_between(name: str, value: object, least: float, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
