"""The four filters' priors, and the fault that a filter's state stands for."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

HYPOTHESES = ("healthy", "rotor_short", "sensor_bias", "sensor_gain")  # in the order of dfig.h
SENSOR_FAULTS = HYPOTHESES[2:]
WINDINGS = ("stator", "rotor")

# How far a healthy machine may be from its data sheet, as standard deviations. In the order of the state in dfig.h.
PARAMETER_SD = {
    "magnetising": 0.06,
    "coupling": 0.02,
    "leakage": 0.12,
    "stator_heat": 0.2,
    "rotor_heat": 0.1,
    "iron_loss": 0.02,
    "calibration": 0.005,
    "encoder_angle": 0.005,
}
PARAMETERS = slice(4, 12)
ROTOR_HEAT = 8
FAULT = 12


class Site(NamedTuple):
    """Where a fault may sit. Its particles differ in when they take it to have begun."""

    hypothesis: str
    fault_sd: tuple[float, ...] = ()  # of the coefficients that it has: see sense() in dfig.h
    winding: str = "rotor"
    in_phase: bool = False  # fixed to a phase of the winding, and not to the axes of the input
    handicap: float = 0.0  # in nats: where two sites fit alike, the simpler explanation wins
    particles: int = 2

    def as_row(self, level: float) -> tuple[float, ...]:
        """The site as the compiled bank takes it. A bias is a current, so its prior scales with the machine."""
        winding = WINDINGS.index(self.winding)
        scale = level if self.hypothesis == "sensor_bias" else 1.0
        fault_sd = [scale * sd for sd in (*self.fault_sd, 0, 0, 0, 0)[:4]]
        axis = 1 + winding if self.in_phase else 0
        return HYPOTHESES.index(self.hypothesis), self.particles, winding, axis, *fault_sd


SITES = (
    Site("healthy"),
    Site("rotor_short", (0.4,), particles=3),
    *(
        Site("sensor_bias", (1.0, 1.0), winding, in_phase, handicap=3)
        for winding in WINDINGS
        for in_phase in (False, True)
    ),
    *(Site("sensor_gain", (0.5,), winding) for winding in WINDINGS),  # all the winding's sensors alike
    *(Site("sensor_gain", (0.5, 0.5), winding, handicap=7) for winding in WINDINGS),  # the d axis and the q axis apart
    *(Site("sensor_gain", (0.3, 0.3, 0.3, 0.1), winding, in_phase=True, handicap=7) for winding in WINDINGS),
)
PARTICLE_SITES = tuple(site for site in SITES for _ in range(site.particles))
MEMBERS = {name: np.flatnonzero([site.hypothesis == name for site in PARTICLE_SITES]) for name in HYPOTHESES}
HANDICAPS = np.array([site.handicap for site in PARTICLE_SITES])
_GAIN_WINDINGS = [WINDINGS.index(PARTICLE_SITES[member].winding) for member in MEMBERS["sensor_gain"]]


def log_gains(gain_states: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each particle of the bank, the log of the least and the greatest gain that it gives each winding."""
    faults = gain_states[:, FAULT:]
    gains = np.ones((len(PARTICLE_SITES), len(WINDINGS), 2))
    gains[MEMBERS["sensor_gain"], _GAIN_WINDINGS] += faults[:, :1] + np.hypot(faults[:, 1:2], faults[:, 2:3]) * (-1, 1)
    return np.log(np.maximum(np.abs(gains), 0.1)).reshape(len(gains), -1)


@dataclass(frozen=True, slots=True)
class Estimate:
    """The fault that explains the currents best, however small."""

    kind: str = "healthy"  # one of HYPOTHESES
    size: float = 0.0  # the share of rotor resistance lost; a bias as a share of the magnetising current; a gain less 1
    winding: str = "rotor"
    phase: Literal["a", "b", "c"] | None = None  # of a faulty sensor, where the input tells


def rotor_resistance(site: Site, state: NDArray[np.float64]) -> float:
    """The rotor's resistance, as a share of the data sheet's."""
    lost = state[FAULT] if site.hypothesis == "rotor_short" else 0.0
    return float(1 + state[ROTOR_HEAT] - lost)


def estimate_fault(site: Site, state: NDArray[np.float64], level: float, *, knows_phases: bool) -> Estimate:
    first, second, third, _ = state[FAULT:].tolist()
    if site.hypothesis == "healthy":
        return Estimate()
    if site.hypothesis == "rotor_short":
        return Estimate("rotor_short", first / max(1 + float(state[ROTOR_HEAT]), 0.1))
    # The Clarke transform passes on 2/3 of one phase sensor's bias. Of its gain error it passes 1/3 to the whole
    # vector and 1/3 to the mirror image, whose angle is twice that of the phase.
    if site.hypothesis == "sensor_bias":
        size = math.hypot(first, second) / level * (1.5 if site.in_phase else 1)
        pointer = complex(first, second) ** 2
    else:
        pointer = math.copysign(1, first) * complex(second, third)
        size = first + math.copysign(abs(pointer), first) * (2 if site.in_phase else 1)
    phases: tuple[Literal["a", "b", "c"], ...] = ("a", "c", "b")
    lopsided = site.hypothesis == "sensor_bias" or abs(pointer) > abs(first) / 2
    named = site.in_phase and knows_phases and lopsided
    phase = phases[round(3 * cmath.phase(pointer) / math.tau) % 3] if named else None
    return Estimate(site.hypothesis, size, site.winding, phase)
