import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.filters import ExponentialModel, LinearModel, ParticleFilter
from edge_pf.filters.iupf import covariance_factors, envelope_rates, first_particles, fitted_exponential, iupf_filter
from tests.support import oracles

STILL = LinearModel([[1.0]], [0.0], [[1.0]])


def test_on_a_linear_model_each_particle_is_an_exact_kalman_filter():
    rng = np.random.default_rng(0)
    arrays = np.array([[1, 1], [0, 0.9]]), np.array([0.1, 0.02]), np.array([[1, 0], [1, 3.0]])
    cloud, measurements, noise_sd = rng.normal(0, 0.1, (20, 2)), rng.normal(size=(30, 2)), np.array([0.5, 2])
    tracker = iupf_filter(LinearModel(*arrays), cloud)
    means, covariances, _ = oracles.kalman(measurements, cloud[7], np.diag(cloud.var(axis=0)), *arrays, noise_sd)
    for measurement, mean, covariance in zip(measurements, means, covariances, strict=True):
        tracker.step(measurement, noise_sd)
        factor = covariance_factors(tracker)[7]
        np.testing.assert_allclose(tracker.particles[7], mean, atol=1e-10)
        np.testing.assert_allclose(factor @ factor.T, covariance, atol=1e-10)


def test_it_learns_a_rate_far_outside_the_first_range():
    tracker = iupf_filter(ExponentialModel(), first_particles(1.0, (0.01, 0.02), 100))
    for day in range(1, 60):
        tracker.step(np.exp(0.05 * day), 0.02, (1.0, 0.005, 0.001))
    assert tracker.mean[1] == pytest.approx(0.05, rel=0.02)


def test_weights_follow_the_scatter_of_the_window():
    levels, measurements = np.array([0.0, 1.0]), [0.5, 9.0, -3.0, 2.0, 1.0]
    tracker = iupf_filter(STILL, levels[:, None], window=3, unscented=False)
    expected = np.full(2, 0.5)
    for end, measurement in enumerate(measurements, 1):
        tracker.step(measurement, 0.2)
        expected = oracles.reweigh(expected, levels, measurement, max(0.2, np.std(measurements[:end][-3:])))
        np.testing.assert_allclose(tracker.weights, expected)


def test_resampled_copies_spread_evenly_over_a_tenth_either_way():
    tracker = iupf_filter(STILL, np.r_[5.0, np.zeros(1999)][:, None], unscented=False)
    tracker.step(5.0, 0.1)
    assert tracker.resampled
    np.testing.assert_allclose(np.sort(tracker.particles[:, 0]), np.linspace(4.5, 5.5, 2000), atol=0.04)
    np.testing.assert_allclose(tracker.weights, 1 / 2000)


def test_only_kalman_particles_have_covariances():
    with pytest.raises(InputError, match="covariances"):
        covariance_factors(ParticleFilter(STILL, [[0.0]]))


def test_first_particles_fill_the_papers_box():
    particles = first_particles(4.0, (0.01, 0.02), 2000)
    np.testing.assert_allclose([particles.min(axis=0), particles.max(axis=0)], [[3.6, 0.01], [4.4, 0.02]], rtol=0.01)


def test_envelopes_give_the_rates_of_the_troughs_and_the_peaks():
    days = np.arange(40.0)
    levels = np.where(days % 2, 2 * np.exp(0.03 * days), np.exp(0.01 * days))
    assert envelope_rates(days + 1.8e9, levels) == pytest.approx((0.01, 0.03))


@pytest.mark.parametrize("rate", [-0.1, 0.0, 0.02])
def test_a_series_with_no_turns_is_its_own_envelope(rate):
    times = np.array([0.0, 1, 5, 6])
    assert envelope_rates(times, 3 * np.exp(rate * times)) == pytest.approx((rate, rate))
    assert fitted_exponential(times, 3 * np.exp(rate * times)) == pytest.approx((3 * np.exp(6 * rate), rate))


@pytest.mark.parametrize("fit", [envelope_rates, fitted_exponential])
@pytest.mark.parametrize(
    ("times", "levels"), [([0], [1]), ([0, 1], [1]), ([0, 0], [1, 2]), ([0, 1], [1, 0]), ([0, 1], [1, np.nan])]
)
def test_a_series_that_cannot_be_fitted_is_refused(fit, times, levels):
    with pytest.raises(InputError, match="times"):
        fit(times, levels)
