import numpy as np
import pytest

from edge_pf.filters import ParticleFilter
from edge_pf.filters.bsas import bsas_filter
from edge_pf.offline.papers import cao, growth


@pytest.mark.parametrize(("problem", "least"), list(zip(cao.PROBLEMS, [-1, -1.8013, 0], strict=True)))
def test_the_test_functions_have_the_published_optima(problem, least):
    axis = np.linspace(problem.low, problem.high, 301)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    at_optimum = problem.cost(np.array([problem.optimum]))[0]
    assert at_optimum == pytest.approx(least, abs=1e-4)
    assert at_optimum <= problem.cost(grid).min()


@pytest.mark.parametrize("problem", cao.PROBLEMS, ids=lambda problem: problem.name)
def test_the_optimiser_finds_the_optimum_in_ninety_of_a_hundred_seeds(problem):
    assert cao.times_found(problem, 100) >= 90


def test_the_printed_step_never_closes_in():
    assert cao.times_found(cao.PROBLEMS[2], 10, **cao.PRINTED_STEP) == 0


def test_bsas_comes_near_the_best_possible_filter_on_the_growth_model():
    best = growth.score(ParticleFilter, growth.REFERENCE_PARTICLES, 1, 30).rmse
    assert best == pytest.approx(3.2, abs=0.4)
    assert growth.score(bsas_filter, 100, 1, 30).rmse < 1.2 * best
