"""Trials on the univariate growth model, which both Cao and Zhang use. Its sign is not measured, so it is hard."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge_pf.filters import GrowthModel, ParticleFilter

STEPS = 60
FIRST_STATE = 0.1
FIRST_VARIANCE = 5.0
NOISE_SD = 1.0
REFERENCE_PARTICLES = 10_000  # enough for the bootstrap filter to be as good as any filter can be


class GrowthScore(NamedTuple):
    """Means over the runs."""

    rmse: float
    effective_size: float


def simulate(process_variance: float, seed: int) -> tuple[list[float], list[float]]:
    """States and measurements, from step 1."""
    rng = np.random.default_rng(seed)
    states = [FIRST_STATE]
    for k in range(1, STEPS + 1):
        x = states[-1]
        states.append(x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * k) + rng.normal(0, process_variance**0.5))
    return states[1:], [x**2 / 20 + rng.normal(0, NOISE_SD) for x in states[1:]]


def score(build: Callable[..., ParticleFilter], particles: int, process_variance: float, runs: int) -> GrowthScore:
    """Score a filter on the same runs as every other. `build` is called as `ParticleFilter` is."""
    errors, sizes = np.empty((2, runs, STEPS))
    for run in range(runs):
        cloud = np.random.default_rng([run, 1]).normal(0, FIRST_VARIANCE**0.5, (particles, 1))
        tracker = build(GrowthModel(process_variance**0.5), cloud, seed=run)
        for step, (state, measurement) in enumerate(zip(*simulate(process_variance, run), strict=True)):
            errors[run, step] = tracker.step(measurement, NOISE_SD, (step + 1,)) - state
            sizes[run, step] = tracker.effective_size
    return GrowthScore(float(np.sqrt((errors**2).mean(axis=1)).mean()), float(sizes.mean()))
