"""The improved unscented particle filter of Teng et al. (2020), for any model, and their range of growth rates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf._native._filter import ParticleFilter
from edge_pf._native._kalman import covariance_factors
from edge_pf._native._model import Model
from edge_pf._native._random import Generator
from edge_pf._native._unscented import JitteredResampling, UnscentedProposal, WindowedWeights
from edge_pf.errors import InputError

__all__ = ["covariance_factors", "envelope_rates", "first_particles", "fitted_exponential", "iupf_filter"]


def iupf_filter(
    model: Model, particles: ArrayLike, *, seed: int = 0, window: int = 10, jitter: float = 0.1, unscented: bool = True
) -> ParticleFilter:
    """Build the filter. Each particle is the mean of an unscented Kalman filter, so the cloud is narrower than the
    uncertainty: `covariance_factors` has the rest.

    Particles are weighed by the scatter of the last `window` measurements, and multiplied by 1 ± `jitter` after
    resampling. Without `unscented` it is the paper's first baseline, the improved particle filter.
    """
    return ParticleFilter(
        model,
        particles,
        seed=seed,
        proposal=UnscentedProposal() if unscented else None,
        move=WindowedWeights(window),
        resampler=JitteredResampling(jitter),
    )


def first_particles(level: float, rates: tuple[float, float], count: int, *, seed: int = 0) -> NDArray[np.float64]:
    """The paper's start for an `ExponentialModel`: uniform within 10 % of the level, and between the two rates."""
    uniforms = Generator(seed).fork().uniform(2 * count).reshape(count, 2)
    low, high = np.array([(0.9 * level, rates[0]), (1.1 * level, rates[1])])
    particles: NDArray[np.float64] = low + (high - low) * uniforms
    return particles


def fitted_exponential(times: ArrayLike, levels: ArrayLike) -> tuple[float, float]:
    """The level at the last time, and the growth rate, by least squares on the logs: the paper's second baseline."""
    times, levels = _series(times, levels)
    rate = _growth_rate(times, levels)
    return float(np.exp(np.log(levels).mean() + rate * (times[-1] - times.mean()))), rate


def envelope_rates(times: ArrayLike, levels: ArrayLike) -> tuple[float, float]:
    """The growth rates of exponentials through the local minima and through the local maxima, the lesser first.

    Where there are fewer than two of either, that envelope is the series itself.
    """
    times, levels = _series(times, levels)
    turns = np.diff(np.sign(np.diff(levels)))
    envelopes = np.flatnonzero(turns > 0) + 1, np.flatnonzero(turns < 0) + 1
    low, high = sorted(
        _growth_rate(times[rows], levels[rows]) if len(rows) > 1 else _growth_rate(times, levels) for rows in envelopes
    )
    return low, high


def _growth_rate(times: NDArray[np.float64], levels: NDArray[np.float64]) -> float:
    centred = times - times.mean()
    return float(centred @ np.log(levels / levels[0]) / (centred @ centred))


def _series(times: ArrayLike, levels: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    times, levels = np.asarray(times, np.float64), np.asarray(levels, np.float64)
    if times.ndim != 1 or times.shape != levels.shape or len(times) < 2:
        raise InputError("times and levels must be two series of the same length, and at least 2 long")
    if not (np.isfinite([times, levels]).all() and (np.diff(times) > 0).all() and (levels > 0).all()):
        raise InputError("times must rise and levels must be above zero, and both must be finite")
    return times, levels
