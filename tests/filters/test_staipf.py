from statistics import NormalDist

import numpy as np
import pytest

from edge_pf._native._immune import ImmuneSelection
from edge_pf.errors import InputError
from edge_pf.filters import Generator, LinearModel, ParticleFilter, Resampling
from edge_pf.filters.iupf import covariance_factors
from edge_pf.filters.staipf import fault_probability, staipf_filter
from tests.support import method_oracles

STILL = LinearModel([[1.0]], [0.0], [[1.0]])
PUSHED = LinearModel(np.eye(2), [0.0, 0.0], [[1.0, 0.0]], control=np.eye(2))
NO_BOUND = [-np.inf, -np.inf], [np.inf, np.inf]


@pytest.mark.parametrize("count", [1, 5, 64, 100, 333])
@pytest.mark.parametrize("noise_sd", [0.01, 1.0])
def test_immune_selection_matches_the_numpy_oracle(count, noise_sd):
    rng = np.random.default_rng(count)
    arrays = np.eye(2), np.array([0.3, 2.0]), np.array([[1.0, 0.5], [0, 1]])
    cloud, weights = rng.normal(size=(count, 2)), rng.uniform(0.1, 1, count)
    cloud[count // 2 :], weights[count // 2 :] = cloud[0], weights[0]  # twins to suppress
    tracker = ParticleFilter(LinearModel(*arrays), cloud, seed=2, move=ImmuneSelection(), resampler=Resampling(below=0))
    tracker.reset(cloud, weights)
    oracle = method_oracles.Staipf(method_oracles.linear_plant(*arrays), cloud, Generator(2))
    oracle.log_weights, oracle.surprise = np.log(weights), np.zeros(count)

    tracker.correct([0.4, -1.0], [noise_sd] * 2)
    oracle.immune_selection(np.array([0.4, -1.0]), noise_sd)
    np.testing.assert_allclose(tracker.particles, oracle.states, atol=1e-9)
    np.testing.assert_allclose(tracker.weights, oracle.weights, atol=1e-7)


def test_the_whole_step_matches_the_numpy_oracle():
    rng = np.random.default_rng(0)
    arrays = np.array([[1, 1], [0, 0.9]]), np.array([0.1, 0.02]), np.array([[1.0, 0], [1, 3]])
    cloud, noise_sd = rng.normal(size=(30, 2)), np.array([0.1, 0.2])
    tracker = staipf_filter(LinearModel(*arrays), cloud, seed=4)
    oracle = method_oracles.Staipf(method_oracles.linear_plant(*arrays), cloud, Generator(4))
    for measurement in rng.normal(0, 0.5, (6, 2)):
        tracker.step(measurement, noise_sd)
        oracle.step(measurement, noise_sd)
        np.testing.assert_allclose(tracker.particles, oracle.states, atol=1e-6)


def test_twins_fill_the_places_that_distinct_particles_cannot():
    tracker = ParticleFilter(
        STILL, [[1.0]] * 8 + [[2.0], [3.0]], move=ImmuneSelection(1), resampler=Resampling(below=0)
    )
    tracker.correct(1.0, 1.0)
    assert tracker.particles[:, 0].tolist() == [1, 2, 3] + [1] * 7


@pytest.mark.parametrize(("noise_sd", "selects"), [(10.0, False), (0.1, True)])
def test_selection_can_be_kept_for_degenerate_weights(noise_sd, selects):
    cloud = np.random.default_rng(0).normal(size=(50, 1))
    tracker = staipf_filter(LinearModel([[1.0]], [0.1], [[1.0]]), cloud, select_below=0.5)
    tracker.correct(0.0, noise_sd)
    assert np.array_equal(tracker.particles, cloud) is not selects
    assert tracker.effective_size > 45


def test_the_fading_factor_catches_a_jump_that_a_settled_filter_misses():
    def error_after_jump(most_fading):
        cloud = np.random.default_rng(0).normal(0, 0.1, (50, 1))
        tracker = staipf_filter(LinearModel([[1.0]], [1e-3], [[1.0]]), cloud, most_fading=most_fading, rounds=0)
        return abs([tracker.step(value, 0.1) for value in [0.0] * 200 + [5.0] * 5][-1] - 5)

    assert error_after_jump(10) < 0.1
    assert error_after_jump(1) > 4


def test_lasting_surprise_does_not_widen_an_unmeasured_component_for_ever():
    rng = np.random.default_rng(0)
    tracker = staipf_filter(LinearModel(np.eye(2), [0.01, 0.01], [[1.0, 0.0]]), rng.normal(size=(20, 2)))
    for measurement in rng.normal(0, 5, 200):
        tracker.step(measurement, 0.1)
    assert 100 < covariance_factors(tracker).max() < 2000


def test_fault_probability_weighs_particles_and_steps():
    tracker = ParticleFilter(PUSHED, np.zeros((3, 2)))
    tracker.reset([[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]], [0.5, 0.3, 0.2])
    before, bounds, pushes = tracker.save(), ([-np.inf, -1], [3, np.inf]), [(1, 0), (1, 0), (-5, 0), (0, -1)]
    # Outside: the third particle, the last two, none, and then all by the other component.
    assert fault_probability(tracker, *bounds, pushes) == pytest.approx((0.2 + 0.5 + 0 + 1) / 4)
    assert fault_probability(tracker, *bounds, pushes, weights=[3, 1, 0, 0]) == pytest.approx((0.6 + 0.5) / 4)
    assert tracker.save() == before


def test_fault_probability_of_a_random_walk_is_the_normal_tail():
    tracker = ParticleFilter(LinearModel([[1.0]], [1.0], [[1.0]]), np.zeros((50_000, 1)))
    exact = np.mean([2 * NormalDist(sigma=steps**0.5).cdf(-2) for steps in range(1, 6)])
    assert fault_probability(tracker, [-2], [2], [()] * 5) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("bounds", "inputs", "weights", "named"),
    [
        (([0], [1, 1]), [(0, 0)], None, "low"),
        (([0, np.nan], [1, 1]), [(0, 0)], None, "low must be below high"),
        (NO_BOUND, [(0,)], None, "inputs"),
        (NO_BOUND, np.empty((0, 2)), None, "at least one step"),
        (NO_BOUND, [(0, 0)], [1, 1], "weight"),
        (NO_BOUND, [(0, 0)], [0], "weight"),
    ],
)
def test_a_wrong_question_about_faults_is_refused(bounds, inputs, weights, named):
    with pytest.raises(InputError, match=named):
        fault_probability(ParticleFilter(PUSHED, np.zeros((3, 2))), *bounds, inputs, weights=weights)
