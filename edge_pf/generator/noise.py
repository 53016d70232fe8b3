"""How noisy the signals are, and the rows that the compiled filters step through."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_pf.generator.frames import Frame

# No instrument or model is exact, however quiet the signals. These are the errors allowed in a mean over one radian
# of the grid, as shares of the stator voltage (and so of the magnetising current).
CURRENT_FLOOR = 0.012
VOLTAGE_FLOOR = 5e-4
NOISE_MEMORY_FRAMES = 10
SETTLING_RAD = 4.0  # the time constant by which currents come to be trusted after a gap
PLAY = 1.5  # of the operating point's currents, in standard deviations of their noise: see follow() in dfig.h


def measure_noise(frame: Frame) -> NDArray[np.float64]:
    """Variances of the eight d-q signals and the two speeds.

    A short filter drops all that changes slowly, the stator's ringing at the grid's frequency, and unbalance at twice
    that. The median of what is left ignores steps and spikes.
    """
    signals = np.column_stack((_as_pairs(frame.vectors), frame.grid_speed, frame.rotor_speed))
    taps = reduce(np.convolve, (np.array([1, -2 * np.cos(order * frame.step_rad), 1]) for order in range(3)))
    jitter = np.sort(np.abs(sliding_window_view(signals, len(taps), axis=0) @ taps), axis=0)
    return np.asarray((jitter[len(jitter) // 2] / 0.6745) ** 2 / (taps @ taps))


def build_steps(
    frame: Frame, variances: NDArray[np.float64], level: float, leakage: float, *, settling: bool
) -> NDArray[np.float64]:
    """A row for each step: the fields of `Step` in dfig.h, the four currents at its end, and their noise.

    `level` is the stator voltage. While `settling` the fluxes are only a guess, and the currents are trusted
    gradually, so that the filters do not learn parameters from a wrong linearisation.
    """
    step_rad = frame.step_rad
    currents, voltages = frame.vectors[1:, :2], frame.vectors[:, 2:]
    speeds = np.column_stack((frame.grid_speed, frame.grid_speed - frame.rotor_speed))
    grid_speed, slip = (speeds[1:] + speeds[:-1]).T / 2

    voltage_variance = variances[4:8].reshape(2, 2).mean(axis=1) + level**2 * np.cumsum(variances[8:])
    # A voltage or a speed that changed during a step may have done so at any moment of it.
    timing_variance = (np.abs(np.diff(voltages, axis=0)) ** 2 + (level * np.diff(speeds, axis=0)) ** 2) / 4
    flux_variance = step_rad**2 * (voltage_variance + timing_variance) + step_rad * (VOLTAGE_FLOOR * level) ** 2
    noise_sd = np.sqrt(variances[:4] + (CURRENT_FLOOR * level) ** 2 / step_rad) * np.ones((len(slip), 1))
    current_play = PLAY * noise_sd[0, 2:].max() + 4 * step_rad * voltage_variance.sum() ** 0.5 / leakage
    play = (
        current_play,
        current_play,
        leakage * current_play,
        4 * variances[6:8].max() ** 0.5,
        4 * variances[8:].sum() ** 0.5,
    )
    if settling:
        noise_sd += 3 * level * np.exp(-step_rad * np.arange(len(slip)) / SETTLING_RAD)[:, None]
    return np.column_stack(
        (
            _as_pairs((voltages[1:] + voltages[:-1]) / 2),
            grid_speed,
            slip,
            np.full(len(slip), step_rad),
            flux_variance,
            np.broadcast_to(play, (len(slip), len(play))),
            _as_pairs(frame.axes[1:]),
            _as_pairs(currents),
            noise_sd,
        )
    )


def _as_pairs(vectors: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.ascontiguousarray(vectors).view(np.float64)
