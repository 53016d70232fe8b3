"""Cheng et al. (2019): how many distinct particles the enhanced resampling keeps, on a simulated cloud."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from edge_pf.filters import EnhancedResampling, LinearModel, ParticleFilter, Resampling
from edge_pf.offline.papers.claims import Claim, figures, gain_holds

PUBLISHED_DISTINCT = 24, 82
PARTICLES, LEVEL, SPREAD = 100, 5.0, 0.3
NOISE_SD = 0.05  # leaves an effective size of about 23, just under the 25 at which the paper resamples


def claims(runs: int) -> Iterator[Claim]:
    plain = fmean([distinct(Resampling("multinomial", below=1), run) for run in range(runs)])
    enhanced = fmean([distinct(EnhancedResampling(below=1, relative=True), run) for run in range(runs)])
    yield Claim(
        "distinct of 100, simulated: multinomial / enhanced",
        figures(PUBLISHED_DISTINCT, 0),
        figures([plain, enhanced], 0),
        gain_holds(enhanced / plain, PUBLISHED_DISTINCT[1] / PUBLISHED_DISTINCT[0]),
    )


def distinct(resampler: Resampling | EnhancedResampling, seed: int) -> int:
    cloud = np.random.default_rng(seed).normal(LEVEL, SPREAD, (PARTICLES, 1))
    tracker = ParticleFilter(LinearModel([[1.0]], [0.0], [[1.0]]), cloud, seed=seed, resampler=resampler)
    tracker.correct(LEVEL, NOISE_SD)
    return len(np.unique(tracker.particles))
