"""The shaft's exact speed, from its harmonics and its gears' mesh lines."""

from collections.abc import Sequence

import numpy as np

from edge_pf.vibration.envelope import Envelopes
from edge_pf.vibration.spectrum import Levels, Spectrum, noise_floor
from edge_pf.vibration.waveform import Samples

SHAFT_HARMONICS = 8
_MESH_HARMONICS = 3
_FEWEST_TURNS = 8  # in the record, for a line to stand apart from the next
_LEAST_LINE = 2.0  # times the noise
_LEAST_SCORE = 5.0  # one line 25 dB over the noise, or several lower ones
_LEAD = 1.15  # over the best other speed
_SAME_SPEED = 0.03
_FINEST_STEP = 5e-5


def find_shaft_hz(
    spectrum: Spectrum, envelopes: Envelopes, stated_hz: float, tolerance: float, mesh_orders: Sequence[float]
) -> float | None:
    """Find the shaft's speed within the tolerance of the stated one. None unless one speed clearly fits best.

    The envelope is asked only if the spectrum alone leaves it open, since its lines may as well be a defect's.
    """
    stated = stated_hz / spectrum.step_hz  # from here on, frequencies are in bins
    harmonics = np.arange(1, SHAFT_HARMONICS + 1)
    meshes = np.outer(mesh_orders, np.arange(1, _MESH_HARMONICS + 1)).ravel()
    orders = np.concatenate([harmonics, meshes])
    weights = np.concatenate([harmonics**-0.75, np.ones(len(meshes))]) * (orders * stated >= _FEWEST_TURNS)
    step = max(0.25 / (orders.max() * stated), _FINEST_STEP)
    tried = stated * (1 + np.linspace(-tolerance, tolerance, 2 * int(tolerance / step) + 3))
    # Hum at twice the speed, or a defect near three times it, fits every second or third harmonic. A shaft fits more.
    without_multiples = np.array([[*(harmonics % each != 0), *np.ones(len(meshes))] for each in (2, 3, 5, 7)])

    power = np.abs(spectrum.bins[: round(2 * orders.max() * stated) + 64]) ** 2
    heights = np.zeros((len(orders), len(tried)))
    for levels in (power, envelopes.clearest):
        heights += _heights(levels, np.outer(orders, tried), block=max(32, round(stated / 2)))
        scores = ((without_multiples * weights) @ heights).min(axis=0)
        best = int(scores.argmax())
        rival = scores[np.abs(tried / tried[best] - 1) > _SAME_SPEED].max(initial=0)
        if scores[best] >= max(_LEAST_SCORE, _LEAD * rival) and 0 < best < len(tried) - 1:
            return float(tried[best]) * spectrum.step_hz
    return None


def _heights(power: Levels, at: Samples, block: int) -> Samples:
    """The spectrum's heights over the noise, on a logarithmic scale so that many lines outweigh one loud one."""
    heights = np.log(np.maximum(power / (_LEAST_LINE * noise_floor(power, block)), 1))
    return np.asarray(np.interp(at, np.arange(len(power)), heights, right=0))
