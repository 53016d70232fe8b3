"""The strong tracking, artificial immunity particle filter of Zhang et al. (2015), and their fault probability."""

import numpy as np
from numpy.typing import ArrayLike

from edge_pf._native._filter import ParticleFilter
from edge_pf._native._immune import ImmuneSelection
from edge_pf._native._model import Model
from edge_pf._native._resampling import Resampling
from edge_pf._native._strong_tracking import StrongTrackingProposal, outside_shares
from edge_pf.errors import InputError

__all__ = ["fault_probability", "staipf_filter"]


def staipf_filter(
    model: Model,
    particles: ArrayLike,
    *,
    seed: int = 0,
    forgetting: float = 0.95,
    softening: float = 4.0,
    most_fading: float = 10.0,
    rounds: int = 5,
    select_below: float = 1.0,
) -> ParticleFilter:
    """Build the filter, in which each particle is an extended Kalman filter.

    A particle widens its covariance, by at most `most_fading` a step, while its squared errors exceed about
    `softening` times the noise variance. `forgetting` is their memory.

    With no `rounds` of immune selection it is the paper's baseline. They favour the newest measurement, and so chase
    its noise: `select_below` keeps them for steps whose effective size is below that share of the count.
    """
    return ParticleFilter(
        model,
        particles,
        seed=seed,
        proposal=StrongTrackingProposal(forgetting, softening, most_fading),
        move=ImmuneSelection(rounds, select_below),
        resampler=Resampling(below=1 / 3),
    )


def fault_probability(
    tracker: ParticleFilter, low: ArrayLike, high: ArrayLike, inputs: ArrayLike, *, weights: ArrayLike | None = None
) -> float:
    """The probability that some component is at or beyond its bound, averaged over the steps ahead.

    `inputs` has a row for each of those steps; for a model that takes none, pass `[()] * steps`. A bound may be
    infinite. The steps count equally unless `weights` are given. It suits any filter, and leaves it as it is.
    """
    shares = outside_shares(tracker, low, high, inputs)
    weights = np.ones(len(shares)) if weights is None else np.asarray(weights, np.float64)
    if weights.shape != shares.shape or not (weights >= 0).all() or not 0 < weights.sum() < np.inf:
        raise InputError("give at least one step of inputs, and for each a weight: none negative, and not all zero")
    return float(np.average(shares, weights=weights))
