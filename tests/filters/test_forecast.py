"""First-passage forecasts and point forecasts."""

import numpy as np
import pytest

from edge_pf.filters import (
    EnhancedResampling,
    ExponentialModel,
    Generator,
    LinearModel,
    ParticleFilter,
    Resampling,
)
from tests.support import oracles

INPUTS = (1, 0.02, 0.001)
CLIMB = LinearModel([[1]], [0], [[1]], control=[[1]])  # rises by its input


def rising_cloud(count):
    return np.random.default_rng(0).normal([1, 0.02], [0.1, 0.01], (count, 2))


def climbers(levels, weights=None):
    cloud = np.reshape(levels, (-1, 1))
    tracker = ParticleFilter(CLIMB, cloud)
    tracker.reset(cloud, weights)
    return tracker


def noisy_step(random):
    def step(states):
        count = len(states)
        return oracles.exponential_step(states, 1, 0.02 * random.normal(count), 0.001 * random.normal(count))

    return step


def test_first_passages_match_the_oracle():
    cloud = rising_cloud(100)
    found = ParticleFilter(ExponentialModel(), cloud, seed=6).forecast(3, 80, INPUTS).steps
    assert found.tolist() == oracles.first_passages(cloud, noisy_step(Generator(6).fork()), 3, 80).tolist()
    assert 10 < np.isfinite(found).sum() < 90


@pytest.mark.parametrize("count", [1, 255, 257, 1000])
def test_every_particle_of_a_cloud_of_any_size_gets_its_own_time(count):
    assert climbers(-np.arange(count)).forecast(0, 1000, (1,)).steps.tolist() == list(range(count))


def test_quantiles_are_weighted_and_infinite_beyond_the_horizon():
    forecast = climbers([10, 8, 5, 0, -1], [0.05, 0.15, 0.3, 0.4, 0.1]).forecast(10, 10, (1,))
    assert forecast.steps.tolist() == [0, 2, 5, 10, np.inf]
    assert forecast.weights == pytest.approx([0.05, 0.15, 0.3, 0.4, 0.1])
    assert [forecast.quantile(p) for p in (0, 0.05, 0.06, 0.5, 0.9, 0.95, 1)] == [0, 0, 2, 5, 10, np.inf, np.inf]
    assert [forecast.probability_within(steps) for steps in (-1, 0, 4.9, 1e9)] == pytest.approx([0, 0.05, 0.2, 0.9])


def test_each_step_may_have_its_own_inputs_and_only_the_first_passage_counts():
    tracker, rises = climbers([0]), [(1,), (4,), (-5,), (9,)]
    assert tracker.forecast(5, 4, rises).quantile(0.5) == 2
    assert tracker.path(4, np.array(rises)).tolist() == [1, 5, 0, 9]


def test_forecasts_leave_the_filter_alone_and_equal_states_give_equal_forecasts():
    tracker = ParticleFilter(ExponentialModel(), rising_cloud(100), resampler=EnhancedResampling())
    tracker.step(1.05, 0.1, INPUTS)
    state = tracker.save()

    def forecasts():
        paths = [tracker.path(50, INPUTS, noise_sd=noise_sd).tolist() for noise_sd in (None, 0.05)]
        return tracker.forecast(3, 200, INPUTS).steps.tolist(), paths

    first = forecasts()
    assert tracker.save() == state
    tracker.step(1.1, 0.1, INPUTS)
    assert forecasts() != first
    tracker.restore(state)
    assert forecasts() == first


def test_a_forecast_is_overwritten_only_when_it_is_handed_back():
    tracker = climbers([0])
    forecast = tracker.forecast(3, 10, (1,))
    tracker.forecast(5, 10, (1,))
    assert forecast.quantile(0.5) == 3
    assert tracker.forecast(20, 30, (1,), out=forecast) is forecast
    assert forecast.quantile(0.5) == 20


def test_the_plain_path_is_the_weighted_mean():
    assert climbers([0, 10], [0.9, 0.1]).path(3, (2,)) == pytest.approx([3, 5, 7])


def test_chengs_point_forecast_matches_the_oracle():
    states, weights, random = rising_cloud(100), np.full(100, 0.01), Generator(6).fork()
    tracker = ParticleFilter(ExponentialModel(), states, resampler=Resampling("multinomial", 0.25), seed=6)
    expected, resamplings = [], 0
    for _ in range(60):
        states = noisy_step(random)(states)
        weights = oracles.reweigh(weights, states[:, 0], weights @ states[:, 0], 0.05)
        expected.append(weights @ states[:, 0])
        if 1 / np.sum(weights**2) < 25:
            states, weights = states[oracles.ancestors("multinomial", weights, random.uniform)], np.full(100, 0.01)
            resamplings += 1
    assert resamplings > 1
    np.testing.assert_allclose(tracker.path(60, INPUTS, noise_sd=0.05), expected, rtol=1e-9)
