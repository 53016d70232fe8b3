"""Zhang's three-tank plant, and a watch on it: an example of a filter on a model that is written in NumPy.

Water is pumped into tanks 1 and 2, runs from 1 through 3 to 2, and leaves by a valve in tank 2. A state is the three
levels in metres, then that valve's outflow coefficient. A step is one second. The fault is that the valve opens.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edge_pf.filters.function_model import FunctionModel
from edge_pf.filters.staipf import fault_probability, staipf_filter

Array = NDArray[np.float64]

TANK_M2, PIPE_M2, GRAVITY_M_S2 = 0.0154, 5e-5, 9.81
PIPE_COEFFICIENT = 0.5
AT_REST = np.array([0.4, 0.3, 0.35, 0.6])
LEVEL_SD_M, NOISE_SD_M, FIRST_SD = 2e-4, 1e-4, 1e-2
VALVE_SD = 1e-3  # how fast the filter expects the valve to drift; the fault is 60 times as fast
LOW, HIGH = np.append(0.9 * AT_REST[:3], -np.inf), np.append(1.1 * AT_REST[:3], np.inf)

STEPS, STEPS_AHEAD = 100, 5
PARTICLES, SOFTENING = 100, 10.0
ALARM_PROBABILITY = 0.5


def flow_m3_s(coefficient: Array | float, head_m: Array) -> Array:
    """Torricelli's law."""
    flow: Array = coefficient * PIPE_M2 * np.sign(head_m) * np.sqrt(2 * GRAVITY_M_S2 * np.abs(head_m))
    return flow


def rises(states: Array) -> Array:
    """The change of each level in one step, with the pumps off."""
    h1, h2, h3, valve = states.T
    q13, q32, q20 = flow_m3_s(PIPE_COEFFICIENT, h1 - h3), flow_m3_s(PIPE_COEFFICIENT, h3 - h2), flow_m3_s(valve, h2)
    rise: Array = np.column_stack([-q13, q32 - q20, q13 - q32, np.zeros(len(states))]) / TANK_M2
    return rise


PUMPED = -rises(AT_REST[None])  # holds the healthy plant at rest, which the paper's equal pump flows do not


def transition(states: Array) -> Array:
    return states + rises(states) + PUMPED


def simulate(faulty: bool, seed: int) -> tuple[Array, Array]:
    """States and measured levels, from step 1. The fault is Zhang's (32)."""
    rng = np.random.default_rng(seed)
    state, states = AT_REST.copy(), []
    for k in range(1, STEPS + 1):
        state[3] = AT_REST[3] + faulty * 0.06 * np.clip(k - 20, 0, 60)
        state = transition(state[None])[0] + np.append(rng.normal(0, LEVEL_SD_M, 3), 0)
        states.append(state.copy())
    return np.array(states), np.array(states)[:, :3] + rng.normal(0, NOISE_SD_M, (STEPS, 3))


def failure_step(states: Array) -> int | None:
    """When a level first leaves its band."""
    outside = ((states <= LOW) | (states >= HIGH)).any(axis=1)
    return int(outside.argmax()) + 1 if outside.any() else None


def fault_probabilities(levels: Array, seed: int, *, valve_sd: float = VALVE_SD, **options: int) -> Iterator[float]:
    """The fault probability after each measurement. With a `valve_sd` of 0 the valve is no state, as in the paper."""
    model = FunctionModel(transition, [LEVEL_SD_M] * 3 + [valve_sd], channels=3)
    spreads = [FIRST_SD] * 3 + [FIRST_SD if valve_sd else 0]
    cloud = np.random.default_rng([seed, 1]).normal(AT_REST, spreads, (PARTICLES, 4))
    tracker = staipf_filter(model, cloud, seed=seed, softening=SOFTENING, **options)
    for measured in levels:
        tracker.step(measured, [NOISE_SD_M] * 3)
        yield fault_probability(tracker, LOW, HIGH, [()] * STEPS_AHEAD)


def alarm_step(probabilities: Iterator[float]) -> int | None:
    return next((k for k, probability in enumerate(probabilities, 1) if probability > ALARM_PROBABILITY), None)
