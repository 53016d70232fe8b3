"""Cao and Du (2021): the optimiser's three test functions, and the growth model. All simulated."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_pf.filters import GrowthModel, ParticleFilter, Resampling
from edge_pf.filters.bsas import beetle_search, bsas_filter
from edge_pf.offline.papers import growth
from edge_pf.offline.papers.claims import Claim, error_holds, figures

Array = NDArray[np.float64]

CLOSE = 0.01  # to the optimum, in position and in value
LEAST_FOUND_SHARE = 0.9
PRINTED_STEP = {"decay": 1, "power": 25}
# Table 1: by process variance, then by particles, the RMSE of the plain filter and of the proposed one.
PUBLISHED_RMSE = {
    1: {20: (6.8433, 0.7105), 50: (6.7366, 0.2416), 100: (6.6075, 0.1547)},
    5: {20: (7.5546, 1.5955), 50: (7.4134, 1.2312), 100: (6.5767, 1.1136)},
}


class Problem(NamedTuple):
    name: str
    cost: Callable[[Array], Array]
    low: float
    high: float
    optimum: tuple[float, float]


def schaffer(x: Array) -> Array:
    """Schaffer's function (25), negated because the paper seeks its maximum."""
    a, b = (x**2).T
    cost: Array = (np.sin(a - b) ** 2 - 0.5) / (1 + 0.001 * (a + b)) ** 2 - 0.5
    return cost


def michalewicz(x: Array) -> Array:
    cost: Array = -(np.sin(x) * np.sin(x**2 * [1, 2] / np.pi) ** 20).sum(axis=1)
    return cost


def step(x: Array) -> Array:
    """The paper's "step" function (27), which has no steps."""
    cost: Array = ((x + 0.5) ** 2).sum(axis=1)
    return cost


PROBLEMS = (
    Problem("Schaffer", schaffer, -10, 10, (0, 0)),
    Problem("Michalewicz", michalewicz, 0, 5, (2.202906, np.pi / 2)),
    Problem("Step", step, -5, 5, (-0.5, -0.5)),
)


def claims(runs: int) -> Iterator[Claim]:
    yield from optimiser_claims(runs)
    yield from growth_claims(runs)


def optimiser_claims(runs: int) -> Iterator[Claim]:
    names = " / ".join(problem.name for problem in PROBLEMS)
    for subject, options in (f"optimum found: {names}", {}), ("the same with the printed ξ = 1, α = 25", PRINTED_STEP):
        found = [times_found(problem, runs, **options) for problem in PROBLEMS]
        yield Claim(subject, "always", f"{figures(found, 0)} of {runs}", min(found) >= LEAST_FOUND_SHARE * runs)


def times_found(problem: Problem, runs: int, **options: int) -> int:
    least = problem.cost(np.array([problem.optimum]))[0]
    box = [problem.low] * 2, [problem.high] * 2
    results = (beetle_search(problem.cost, *box, seed=run, **options) for run in range(runs))
    return sum(bool(np.hypot(*(at - problem.optimum)) <= CLOSE and cost - least <= CLOSE) for at, cost in results)


def growth_claims(runs: int) -> Iterator[Claim]:
    for variance, table in PUBLISHED_RMSE.items():
        for particles, published in table.items():
            scores = [growth.score(build, particles, variance, runs) for build in (ParticleFilter, bsas_filter)]
            yield Claim(
                f"growth RMSE, Q = {variance}, N = {particles}: plain / bsas",
                figures(published),
                figures(score.rmse for score in scores),
                error_holds(scores[1].rmse, published[1]),
            )
        best = growth.score(ParticleFilter, growth.REFERENCE_PARTICLES, variance, runs)
        yield Claim(f"growth RMSE, Q = {variance}, N = 10,000: plain", "", f"{best.rmse:.2f}")
    builds = never_resampled, partial(bsas_filter, resample_below=0)
    scores = [growth.score(build, 100, 1, runs) for build in builds]
    subject = "Q = 1, N = 100, never resampled: plain / bsas"
    yield Claim(f"RMSE, {subject}", "", figures(score.rmse for score in scores))
    yield Claim(f"N_eff, {subject}", "", figures((score.effective_size for score in scores), 1))


def never_resampled(model: GrowthModel, cloud: Array, seed: int) -> ParticleFilter:
    return ParticleFilter(model, cloud, seed=seed, resampler=Resampling(below=0))
