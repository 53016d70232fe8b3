"""A simulated doubly fed generator under rotor-current control, with faults.

It shares no equation with the filters: they step the fluxes of a Γ circuit by a matrix exponential, while this
integrates the currents of the T circuit by Runge-Kutta. Space vectors are complex numbers, d + jq.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_pf.generator.machine import Machine
from edge_pf.generator.signals import Block

_LONGEST_STEP_S = 5e-4
_CONTROL_RAD_S = 40.0  # bandwidth of the current loop
_PHASE_AXES = tuple(cmath.exp(2j * math.pi * phase / 3) for phase in range(3))


@dataclass(frozen=True, slots=True)
class Plant:
    machine: Machine
    voltage: float  # peak phase voltage of the grid
    current: float  # rated peak phase current


PLANTS = {
    # Cao and Du's values, read as per-unit leakages
    "paper": Plant(Machine(0.0071, 0.005, 3.071, 3.059, 2.9, pole_pairs=2, per_unit=True), 1.0, 1.0),
    "2 MW": Plant(Machine(2.6e-3, 2.9e-3, 2.587e-3, 2.587e-3, 2.5e-3, pole_pairs=2), 563.0, 2370.0),
    "7.5 kW": Plant(Machine(0.45, 0.62, 0.084, 0.081, 0.078, pole_pairs=3, grid_hz=60.0), 376.0, 19.0),
}


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str  # rotor_short, sensor_bias or sensor_gain
    size: float  # the share of rotor resistance lost; a bias as a share of rated current; a gain minus 1
    start_s: float
    end_s: float = math.inf
    winding: str = "rotor"  # or stator
    sensor: str = "dq"  # both axes, d or q alone, or phase a, b or c
    ramp_s: float = 0.0  # time to grow to full size

    def sizes(self, time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        grown = np.minimum((time_s - self.start_s) / self.ramp_s, 1.0) if self.ramp_s else 1.0
        return np.where((time_s >= self.start_s) & (time_s < self.end_s), self.size * grown, 0.0)


@dataclass(frozen=True, slots=True)
class Conditions:
    rate_hz: float = 1000.0
    parameter_error: float = 0.05  # each resistance, each leakage and the mutual inductance is up to this far off
    current_noise: float = 0.01  # standard deviation, as a share of rated current
    voltage_noise: float = 0.002  # as a share of the stator voltage
    speed_noise: float = 0.0005  # as a share of synchronous speed
    variation: float = 1.0  # 1 swings speed by up to 0.15 of synchronous and load by 0.3 of rated; 0 holds them
    tolerance: float = 0.0  # healthy sensors' gains and offsets are up to this far off, as is the encoder in radians
    heating: float = 0.0  # the share by which both resistances rise during the run
    three_phase: bool = False


def simulate(
    plant: Plant, duration_s: float, fault: Fault | None = None, conditions: Conditions | None = None, seed: int = 0
) -> Block:
    """Simulate what the sensors record. The controller uses the same sensors, so their faults mislead it."""
    conditions = conditions or Conditions()
    rng = np.random.default_rng(seed)
    machine = plant.machine
    time_s = np.arange(round(duration_s * conditions.rate_hz)) / conditions.rate_hz
    circuit = _Circuit(machine, 1 + conditions.parameter_error * rng.uniform(-1, 1, 5))

    def vary(middle: float, swing: float, periods_s: tuple[float, float]) -> NDArray[np.float64]:
        waves = np.sin(2 * np.pi * (time_s[:, None] / rng.uniform(*periods_s, 3) + rng.uniform(size=3)))
        return np.asarray(middle + conditions.variation * swing * np.mean(waves, axis=1))

    speed = vary(rng.uniform(0.85, 1.15), 0.15, (8.0, 30.0))
    load = vary(rng.uniform(0.45, 0.75), 0.3, (2.0, 12.0))
    grid_voltage = 1j * plant.voltage * vary(1.0, 0.01, (3.0, 20.0))
    magnetising = plant.voltage / machine.stator_reactance
    wanted = (vary(rng.uniform(0.6, 1.2), 0.2, (3.0, 20.0)) * magnetising + 1j * load * plant.current).tolist()

    step_rad = machine.grid_rad_s / conditions.rate_hz
    grid_angle = rng.uniform(0, 2 * np.pi) + step_rad * np.arange(len(time_s))
    rotor_angle = rng.uniform(0, 2 * np.pi) + step_rad * (np.cumsum(speed) - speed)
    encoder_error = conditions.tolerance * rng.uniform(-1, 1)
    stator_sensors = _Sensors("stator", grid_angle, time_s, plant, fault, conditions, rng)
    rotor_sensors = _Sensors("rotor", grid_angle - rotor_angle, time_s, plant, fault, conditions, rng)
    heat = 1 + conditions.heating * time_s / duration_s
    shorted = fault.sizes(time_s) if fault and fault.kind == "rotor_short" else 0.0
    inputs = zip(grid_voltage.tolist(), speed.tolist(), heat.tolist(), (heat * (1 - shorted)).tolist(), strict=True)

    # Start at rest, then hold each rotor voltage until the next sample.
    rotor = wanted[0]
    stator, integral = circuit.at_rest(grid_voltage[0], rotor)
    record = []
    for sample, (stator_voltage, rotor_speed, stator_heat, rotor_heat) in enumerate(inputs):
        seen = rotor_sensors.read(sample, rotor)
        error = _CONTROL_RAD_S * circuit.transient_inductance * (wanted[sample] - seen)
        integral += error * _CONTROL_RAD_S / 4 / conditions.rate_hz
        rotor_voltage = error + integral + circuit.back_voltage(stator_voltage, seen, rotor_speed)
        record.append((stator_sensors.read(sample, stator), seen, stator_voltage, rotor_voltage))
        stator, rotor = circuit.integrate(
            stator, rotor, stator_voltage, rotor_voltage, rotor_speed, stator_heat, rotor_heat, 1 / conditions.rate_hz
        )

    vectors = dict(zip(("i_s", "i_r", "v_s", "v_r"), np.array(record).T, strict=True))
    for name, share in (("v_s", 1.0), ("v_r", 0.3)):  # the converter's range is 0.3 of the stator's
        noise = _complex_noise(rng, share * conditions.voltage_noise * plant.voltage, len(time_s))
        vectors[name] = vectors[name] * (1 + conditions.tolerance * rng.uniform(-1, 1)) + noise
    columns = {"rpm": machine.synchronous_rpm * (speed + conditions.speed_noise * rng.normal(size=len(time_s)))}
    for name, vector in vectors.items():
        on_rotor = name.endswith("r")
        if conditions.three_phase:
            in_winding = vector * np.exp(1j * (grid_angle - on_rotor * rotor_angle))
            columns |= {name + phase: (in_winding / axis).real for phase, axis in zip("abc", _PHASE_AXES, strict=True)}
        else:
            in_frame = vector * cmath.exp(1j * on_rotor * encoder_error)
            columns |= {name + "d": in_frame.real, name + "q": in_frame.imag}
    if conditions.three_phase:
        columns |= {"grid_angle": grid_angle % math.tau, "rotor_angle": (rotor_angle + encoder_error) % math.tau}
    return Block(0.0, conditions.rate_hz, columns)


class _Circuit:
    """The true machine, which is not quite the one on the data sheet."""

    def __init__(self, machine: Machine, factors: NDArray[np.float64]) -> None:
        self._grid_rad_s = machine.grid_rad_s
        to_henry = 1 / machine.grid_rad_s if machine.per_unit else 1.0
        mutual = machine.mutual_inductance
        self._r_s, self._r_r = (factors[:2] * (machine.stator_resistance, machine.rotor_resistance)).tolist()
        parts = (mutual, machine.stator_inductance - mutual, machine.rotor_inductance - mutual)
        self._l_m, stator_leakage, rotor_leakage = (to_henry * factors[2:] * parts).tolist()
        self._l_s, self._l_r = self._l_m + stator_leakage, self._l_m + rotor_leakage
        self.transient_inductance: float = self._l_r - self._l_m**2 / self._l_s

    def at_rest(self, stator_voltage: complex, rotor: complex) -> tuple[complex, complex]:
        """The steady stator current, and the rotor voltage that `back_voltage` leaves to the integrator."""
        reactance = 1j * self._grid_rad_s
        stator = (stator_voltage - reactance * self._l_m * rotor) / (self._r_s + reactance * self._l_s)
        return complex(stator), self._r_r * rotor

    def back_voltage(self, stator_voltage: complex, rotor: complex, speed: float) -> complex:
        """The controller's feed-forward."""
        leakage = 1j * self._grid_rad_s * self.transient_inductance * rotor
        return complex((1 - speed) * (stator_voltage * self._l_m / self._l_s + leakage))

    def integrate(
        self,
        stator: complex,
        rotor: complex,
        stator_voltage: complex,
        rotor_voltage: complex,
        speed: float,
        stator_heat: float,
        rotor_heat: float,
        duration_s: float,
    ) -> tuple[complex, complex]:
        l_s, l_r, l_m = self._l_s, self._l_r, self._l_m
        r_s, r_r = self._r_s * stator_heat, self._r_r * rotor_heat
        grid, slip = 1j * self._grid_rad_s, 1j * self._grid_rad_s * (1 - speed)
        determinant = l_s * l_r - l_m**2

        def slopes(i_s: complex, i_r: complex) -> tuple[complex, complex]:
            e_s = stator_voltage - r_s * i_s - grid * (l_s * i_s + l_m * i_r)
            e_r = rotor_voltage - r_r * i_r - slip * (l_m * i_s + l_r * i_r)
            return (l_r * e_s - l_m * e_r) / determinant, (l_s * e_r - l_m * e_s) / determinant

        steps = math.ceil(duration_s / _LONGEST_STEP_S)
        h = duration_s / steps
        for _ in range(steps):
            s1, r1 = slopes(stator, rotor)
            s2, r2 = slopes(stator + h / 2 * s1, rotor + h / 2 * r1)
            s3, r3 = slopes(stator + h / 2 * s2, rotor + h / 2 * r2)
            s4, r4 = slopes(stator + h * s3, rotor + h * r3)
            stator += h / 6 * (s1 + 2 * s2 + 2 * s3 + s4)
            rotor += h / 6 * (r1 + 2 * r2 + 2 * r3 + r4)
        return stator, rotor


class _Sensors:
    """The current sensors of one winding. Whatever is wrong with them, they read `a·i + b·conj(i) + c`."""

    def __init__(
        self,
        winding: str,
        frame_angle: NDArray[np.float64],
        time_s: NDArray[np.float64],
        plant: Plant,
        fault: Fault | None,
        conditions: Conditions,
        rng: np.random.Generator,
    ) -> None:
        count = len(time_s)
        # Each sensor sees the current's part along its own axis; the Clarke transform gives a phase 2/3 of a say.
        axes = {phase: axis * np.exp(-1j * frame_angle) for phase, axis in zip("abc", _PHASE_AXES, strict=True)}
        errors = [(axis, 2 / 3, *(conditions.tolerance * rng.uniform(-1, 1, 2) * (1, 0.5))) for axis in axes.values()]
        if fault and fault.kind != "rotor_short" and fault.winding == winding:
            sizes = fault.sizes(time_s)
            gain, bias = (sizes, 0.0) if fault.kind == "sensor_gain" else (0.0, sizes)
            axes |= {"d": np.full(count, 1 + 0j), "q": np.full(count, 1j)}
            errors += [(axes[name], 1.0 if name in "dq" else 2 / 3, gain, bias) for name in fault.sensor]
        direct, mirrored = np.ones(count, complex), np.zeros(count, complex)
        offset = _complex_noise(rng, conditions.current_noise * plant.current, count)
        for axis, say, gain, bias in errors:
            direct += say * gain / 2
            mirrored += say * gain / 2 * axis**2
            offset += say * bias * plant.current * axis
        self._terms = np.column_stack((direct, mirrored, offset)).tolist()

    def read(self, sample: int, current: complex) -> complex:
        direct, mirrored, offset = self._terms[sample]
        return complex(direct * current + mirrored * current.conjugate() + offset)


def _complex_noise(rng: np.random.Generator, deviation: float, count: int) -> NDArray[np.complex128]:
    return np.asarray(deviation * (rng.normal(size=count) + 1j * rng.normal(size=count)), dtype=np.complex128)
