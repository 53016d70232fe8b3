"""The exponential, growth and linear models, and the likelihoods."""

import numpy as np
import pytest
from scipy import stats

from edge_pf.filters import (
    ExponentialModel,
    Gaussian,
    Generator,
    GrowthModel,
    LinearModel,
    ParticleFilter,
    Resampling,
    StudentT,
)
from tests.support import oracles

COUNTS = [1, 15, 100, 257]


@pytest.mark.parametrize("count", COUNTS)
def test_the_exponential_model_matches_the_oracle(count):
    cloud = np.random.default_rng(0).normal([2, 0.1], [0.5, 0.3], (count, 2))
    tracker, random = ParticleFilter(ExponentialModel(), cloud, seed=9), Generator(9)
    for dt in (1, 0.01, 7.5):
        cloud = oracles.exponential_step(cloud, dt, 0.02 * random.normal(count), 0.003 * random.normal(count))
        assert tracker.predict((dt, 0.02, 0.003)) == pytest.approx(cloud[:, 0].mean())
        np.testing.assert_allclose(tracker.particles, cloud, rtol=1e-12)


def test_growth_is_exact_over_the_whole_range_of_a_float():
    rates = np.array([*np.linspace(-700, 700, 4001), -1e300, -800, 800, 1e300])
    tracker = ParticleFilter(ExponentialModel(), np.column_stack([np.ones_like(rates), rates]))
    tracker.predict((1, 0, 0))
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(tracker.particles[:, 0], np.exp(rates), rtol=2e-14)


@pytest.mark.parametrize("count", COUNTS)
def test_the_growth_model_matches_the_oracle(count):
    x = np.random.default_rng(0).normal(0, 5, count)
    tracker = ParticleFilter(GrowthModel(3), x[:, None], resampler=Resampling(below=0), seed=9)
    tracker.step(4.0, 2.0, (7,))
    x = oracles.growth_step(x, 7, 3 * Generator(9).normal(count))
    np.testing.assert_allclose(tracker.particles[:, 0], x, atol=1e-12)
    np.testing.assert_allclose(tracker.weights, oracles.reweigh(1, x**2 / 20, 4.0, 2.0), atol=1e-12)


def test_the_linear_model_takes_its_inputs_as_controls():
    rng = np.random.default_rng(0)
    transition, control, cloud = rng.normal(size=(3, 3)), rng.normal(size=(3, 2)), rng.normal(size=(20, 3))
    tracker = ParticleFilter(LinearModel(transition, np.zeros(3), np.eye(3), control), cloud)
    tracker.predict([2, -1])
    np.testing.assert_allclose(tracker.particles, cloud @ transition.T + control @ [2, -1], atol=1e-12)


@pytest.mark.parametrize(
    ("likelihood", "density"), [(Gaussian(), stats.norm), (StudentT(4), stats.t(4)), (StudentT(0.5), stats.t(0.5))]
)
def test_weights_and_log_likelihood_follow_the_density(likelihood, density):
    levels = np.concatenate([np.linspace(-3, 3, 91), np.logspace(1, 12, 12)])
    model = LinearModel([[1]], [0], [[1]])
    tracker = ParticleFilter(model, levels[:, None], likelihood=likelihood, resampler=Resampling(below=0))
    weights = np.full(len(levels), 1 / len(levels))
    for measurement, noise_sd in [(0.4, 0.7), (-1, 2)]:
        tracker.correct(measurement, noise_sd)
        weights *= density.pdf((measurement - levels) / noise_sd) / noise_sd
        assert tracker.log_likelihood == pytest.approx(np.log(weights.sum()), rel=1e-12)
        weights /= weights.sum()
        np.testing.assert_allclose(tracker.weights, weights, rtol=1e-11, atol=1e-100)
        assert tracker.effective_size == pytest.approx(1 / np.sum(weights**2))
