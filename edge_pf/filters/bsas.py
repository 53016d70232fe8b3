"""The modified beetle swarm antennae search of Cao and Du (2021), and their particle filter, for any model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf._native._beetles import BeetleProposal, search_box
from edge_pf._native._filter import ParticleFilter
from edge_pf._native._model import Model
from edge_pf._native._resampling import Resampling

__all__ = ["Optimum", "beetle_search", "bsas_filter"]


class Optimum(NamedTuple):
    position: NDArray[np.float64]
    cost: float


def beetle_search(
    cost: Callable[[NDArray[np.float64]], ArrayLike],
    low: ArrayLike,
    high: ArrayLike,
    *,
    seed: int = 0,
    beetles: int = 30,
    iterations: int = 300,
    decay: float = 10.0,
    power: float = 2.0,
) -> Optimum:
    """Search between the bounds for the least `cost`, which maps a row for each position to a number for each.

    The step is half the box, times exp(-decay * progress**power). The paper's `decay` of at most 1 leaves it too long
    to close in.
    """
    return Optimum(*search_box(cost, low, high, seed, beetles, iterations, decay, power))


def bsas_filter(
    model: Model,
    particles: ArrayLike,
    *,
    seed: int = 0,
    beetles: int = 4,
    iterations: int = 10,
    resample_below: float = 0.5,
) -> ParticleFilter:
    """Build the filter. At each step beetles seek the state that best fits the measurement, and particles drift to it.

    The paper never resamples, which is a `resample_below` of 0; all the weight then ends on one particle.
    """
    return ParticleFilter(
        model,
        particles,
        seed=seed,
        proposal=BeetleProposal(beetles, iterations),
        resampler=Resampling(below=resample_below),
    )
