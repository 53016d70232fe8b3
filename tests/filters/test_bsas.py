import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.filters import Generator, LinearModel
from edge_pf.filters.bsas import beetle_search, bsas_filter
from tests.support import method_oracles


def bumpy(x):
    return (x**2 - np.cos(3 * x)).sum(axis=1)


def test_the_search_matches_the_numpy_oracle():
    low, high, random = np.array([-2.0, 0.5, -30]), np.array([5.0, 4, 1]), Generator(7)
    start = low + (high - low) * random.uniform(3)
    best, merit = method_oracles.beetle_search(
        lambda x: -bumpy(x), start, -np.inf, (high - low) / 2, random, 6, 40, (low, high)
    )
    found = beetle_search(bumpy, low, high, seed=7, beetles=6, iterations=40)
    np.testing.assert_allclose(found.position, best, atol=1e-12)
    assert found.cost == pytest.approx(-merit)


def test_the_search_stays_within_its_bounds():
    def slope(x):
        assert ((x >= [1, -3, 7]) & (x <= [2, 4, 7])).all()
        return x[:, 0] - x[:, 1]

    assert beetle_search(slope, [1, -3, 7], [2, 4, 7]).position.tolist() == [1, 4, 7]


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_each_component_may_have_its_own_scale(scale):
    found = beetle_search(lambda x: bumpy(x / [1, scale] - 0.3), [-5, -5 * scale], [5, 5 * scale])
    np.testing.assert_allclose(found.position, [0.3, 0.3 * scale], rtol=1e-3)


def test_places_where_the_cost_is_undefined_are_passed_over():
    found = beetle_search(lambda x: np.where(x[:, 0] < 1, np.nan, x[:, 0]), [-5], [5])
    assert found.cost == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("cost", "low", "high", "named"),
    [
        (bumpy, [1], [0], "low must not be above high"),
        (bumpy, [0], [1, 1], "high"),
        (bumpy, [], [], "length of low"),
        (bumpy, [0], [np.inf], "high"),
        (lambda x: 1.0, [0], [1], "what cost returns"),
        (lambda x: np.full(len(x), np.nan), [0], [1], "NaN"),
    ],
)
def test_a_wrong_search_is_refused(cost, low, high, named):
    with pytest.raises(InputError, match=named):
        beetle_search(cost, low, high)


def test_a_component_without_process_noise_is_left_alone():
    cloud = np.random.default_rng(0).normal(size=(50, 2))
    tracker = bsas_filter(LinearModel(np.eye(2), [0.5, 0.0], [[1.0, 1.0]]), cloud, resample_below=0)
    tracker.step(0.3, 0.1)
    assert tracker.particles[:, 1].tolist() == cloud[:, 1].tolist()


def test_particles_gather_at_the_state_that_fits_the_measurement():
    tracker = bsas_filter(LinearModel([[1.0]], [1.0], [[2.0]]), np.zeros((2000, 1)), resample_below=0)
    tracker.step(1.0, 1.0)
    # The model alone would leave 18 % there.
    assert np.mean(np.abs(tracker.particles - 0.5) < 0.25) > 0.35
