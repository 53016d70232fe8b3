"""Cao and Du's DFIG experiment as they describe it, beside the bank that the gateway runs. All simulated.

Theirs: a fixed speed, four beetle-swarm filters that know each fault's size, a fixed threshold on the healthy
filter's residual, and the smallest residual to isolate.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge_pf.filters import LinearModel
from edge_pf.filters.bsas import bsas_filter
from edge_pf.generator import Machine
from edge_pf.generator.hypotheses import HYPOTHESES
from edge_pf.generator.signals import DQ
from edge_pf.offline.evaluation.dfig_trials import REPORTED_SEED, run_trials, with_fault
from edge_pf.offline.simulation.dfig_plant import PLANTS, Conditions, Fault, simulate

Array = NDArray[np.float64]
PaperRow = tuple[str, str, str, bool | None]  # the claim, published, measured, and whether it reproduces

PLANT = PLANTS["paper"]
FAULTS = (Fault("rotor_short", 0.5, 0.3), Fault("sensor_bias", 2.0, 0.3), Fault("sensor_gain", 1.0, 0.3))
ONSET = 300  # in samples
DURATION_S = 0.6
PARTICLES = 100
PROCESS_SD = 0.003  # of each flux in a step, in per unit; the paper gives none
PUBLISHED_PERCENT = 9.12


def state_space(machine: Machine, speed: float) -> tuple[Array, Array]:
    """The paper's A, and its D beside its B, from the d-q voltage equations. `speed` is a share of synchronous."""
    mutual = machine.mutual_inductance
    henries = np.array([[machine.stator_inductance, mutual], [mutual, machine.rotor_inductance]])
    inductance = np.kron(henries / (machine.grid_rad_s if machine.per_unit else 1), np.eye(2))
    resistance = np.kron(np.diag([machine.stator_resistance, machine.rotor_resistance]), np.eye(2))
    rotation = np.kron(machine.grid_rad_s * np.diag([1, 1 - speed]), [[0, -1], [1, 0]])
    inverse = np.linalg.inv(inductance)
    return -inverse @ (resistance + rotation @ inductance), inverse


def discretise(dynamics: Array, control: Array, step_s: float) -> tuple[Array, Array]:
    """Discretise the model. This is exact for voltages that are constant over the step."""
    poles, modes = np.linalg.eig(dynamics)
    transition = ((modes * np.exp(poles * step_s)) @ np.linalg.inv(modes)).real
    return transition, np.linalg.solve(dynamics, (transition - np.eye(4)) @ control)


def paper_rows(quick: bool = False) -> list[PaperRow]:
    """The DFIG's rows of `edge-pf papers`."""
    runs = 2 if quick else 20
    return [*_published_method(runs, 0.0), *_published_method(runs, 0.05), *_gateway_bank(8 if quick else 200)]


def _published_method(runs: int, parameter_error: float) -> Iterator[PaperRow]:
    conditions = Conditions(parameter_error=parameter_error, variation=0)
    plant = f"parameters {100 * parameter_error:g} % off" if parameter_error else "exact parameters"
    percents, isolated = [], []
    for fault in FAULTS:
        residuals = np.array([_residuals(fault, conditions, seed) for seed in range(runs)])
        percents.append(100 * balanced_error_rate(residuals[:, 0, : ONSET - 1], residuals[:, 0, ONSET:]))
        smallest = 1 + residuals[:, 1:, ONSET:].mean(axis=2).argmin(axis=1)
        isolated.append(int(np.sum(smallest == HYPOTHESES.index(fault.kind))))
    yield (
        f"DFIG, {plant}: missed = false samples at the best threshold, %: short / bias / gain",
        f"– / – / {PUBLISHED_PERCENT}",
        " / ".join(f"{percent:.1f}" for percent in percents),
        percents[-1] <= PUBLISHED_PERCENT,
    )
    measured = f"{' / '.join(map(str, isolated))} of {runs}"
    yield f"DFIG, {plant}: smallest residual is the right one", "always", measured, min(isolated) >= 0.95 * runs


def balanced_error_rate(healthy: Array, faulty: Array) -> float:
    """The paper's MAR and FAR (31, 32), at the threshold where they meet."""
    thresholds = np.concatenate((healthy, faulty), axis=None)
    false = 1 - np.searchsorted(np.sort(healthy, axis=None), thresholds, side="right") / healthy.size
    missed = np.searchsorted(np.sort(faulty, axis=None), thresholds, side="right") / faulty.size
    return float(np.maximum(false, missed).min())


def _residuals(fault: Fault, conditions: Conditions, seed: int) -> Array:
    """The length of each filter's residual (30) at each step, taken before the filter sees that step's currents."""
    block = simulate(PLANT, DURATION_S, fault, conditions, seed)
    samples = np.array([block.columns[name] for name in DQ]).T
    speed = float(np.mean(np.asarray(block.columns["rpm"]))) / PLANT.machine.synchronous_rpm
    short, bias, gain = (fault.size for fault in FAULTS)
    shorted = replace(PLANT.machine, rotor_resistance=(1 - short) * PLANT.machine.rotor_resistance)
    rotor = np.array([0, 0, 1, 1])
    spread = conditions.current_noise * np.random.default_rng(seed).normal(size=(PARTICLES, 4))
    lengths = []
    for name in HYPOTHESES:
        machine = shorted if name == "rotor_short" else PLANT.machine
        dynamics, inverse = state_space(machine, speed)
        # The particles are fluxes, where noise acts. Independent noise on the currents makes the filters lose track.
        to_currents = inverse / machine.grid_rad_s
        to_fluxes = np.linalg.inv(to_currents)
        transition, control = discretise(to_fluxes @ dynamics @ to_currents, to_fluxes @ inverse, 1 / block.rate_hz)
        observation = np.diag(1 + gain * rotor) @ to_currents if name == "sensor_gain" else to_currents
        currents = samples[:, :4] - bias * rotor if name == "sensor_bias" else samples[:, :4]
        start = 0 if name == "healthy" else ONSET  # the others start once there is a fault to isolate
        cloud = np.linalg.solve(observation, (currents[start] + spread).T).T
        member = bsas_filter(LinearModel(transition, [PROCESS_SD] * 4, observation, control), cloud, seed=seed)
        residuals = [np.zeros(4)] * start
        for voltages, measured in zip(samples[start:-1, 4:], currents[start + 1 :], strict=True):
            residuals.append(measured - observation @ (transition @ member.mean + control @ voltages))
            member.step(tuple(measured), (conditions.current_noise,) * 4, tuple(voltages))
        lengths.append(np.linalg.norm(residuals, axis=1))
    return np.array(lengths)


def _gateway_bank(runs: int) -> Iterator[PaperRow]:
    trials = run_trials(runs, REPORTED_SEED)
    missed = 100 * np.mean([trial.delay_s is None for trial in with_fault(trials)])
    false = 100 * np.mean([trial.false_alarm for trial in trials])
    subject = f"DFIG, the gateway's bank on {runs} harder runs"
    yield f"{subject}: missed / false alarms, % of runs", "", f"{missed:.1f} / {false:.1f}", None
    isolated = [sum(trial.isolated for trial in with_fault(trials, fault.kind)) for fault in FAULTS]
    yield f"{subject}: isolated, short / bias / gain", "", f"{' / '.join(map(str, isolated))} of {runs // 4}", None
