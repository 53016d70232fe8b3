"""On a linear Gaussian model the Kalman filter is exact, so it is the truth that the particle filters answer to."""

import numpy as np
import pytest

from edge_pf.filters import EnhancedResampling, LinearModel, ParticleFilter, Resampling
from tests.support import oracles

TREND = {
    "transition": np.array([[1, 1], [0, 0.95]]),
    "process_sd": np.array([0.1, 0.05]),
    "observation": np.array([[1.0, 0]]),
}
TWO_SENSORS = {**TREND, "observation": np.array([[1.0, 0], [0.5, 2]])}
START_SD = np.array([0.3, 0.1])


def simulate(rng, steps, noise_sd, transition, process_sd, observation):
    states = [rng.normal(0, START_SD)]
    for _ in range(steps):
        states.append(transition @ states[-1] + rng.normal(0, process_sd))
    return rng.normal(np.array(states[1:]) @ observation.T, noise_sd)


def compare(system, noise_sd, resampler, count, seed, steps):
    """For each step: the estimate's error in exact standard deviations, the cloud's spread as a share of the exact one,
    the error in the log likelihood, and whether it resampled."""
    rng = np.random.default_rng(seed)
    measurements = simulate(rng, steps, noise_sd, **system)
    exact = oracles.kalman(measurements, np.zeros(2), np.diag(START_SD**2), noise_sd=noise_sd, **system)
    tracker = ParticleFilter(LinearModel(**system), rng.normal(0, START_SD, (count, 2)), resampler=resampler, seed=seed)
    rows = []
    for measurement, mean, covariance, log_density in zip(measurements, *exact, strict=True):
        tracker.step(measurement, noise_sd)
        exact_sd = np.sqrt(np.diag(covariance))
        spread = np.sqrt(tracker.weights @ (tracker.particles - tracker.weights @ tracker.particles) ** 2)
        surprise = tracker.log_likelihood - log_density
        rows.append(((tracker.mean - mean) / exact_sd, spread / exact_sd, surprise, tracker.resampled))
    return [np.array(column) for column in zip(*rows, strict=True)]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("scheme", ["multinomial", "systematic", "stratified", "residual"])
@pytest.mark.parametrize(("system", "noise_sd"), [(TREND, [0.3]), (TWO_SENSORS, [0.3, 0.5])], ids=["one", "two"])
def test_the_bootstrap_filter_matches_the_kalman_filter(scheme, system, noise_sd):
    errors, spreads, surprises, _ = compare(system, np.array(noise_sd), Resampling(scheme), 20_000, seed=1, steps=100)
    print(f"mean off by {rms(errors):.3f} sd, spread by {rms(spreads - 1):.3f}, log likelihood by {rms(surprises):.3f}")
    assert rms(errors) < 0.03
    assert rms(spreads - 1) < 0.02
    assert rms(surprises) < 0.04


def departure(make_resampler, count):
    """The level's error, and its spread just after resampling, over 20 records."""
    runs = [compare(TREND, np.array([0.3]), make_resampler(), count, seed, steps=100) for seed in range(20)]
    errors, spreads, _, resampled = (np.concatenate(column) for column in zip(*runs, strict=True))
    return rms(errors[:, 0]), spreads[resampled, 0].mean()


@pytest.mark.parametrize("count", [100, 1000])
def test_enhanced_resampling_narrows_the_posterior_by_a_known_amount(count):
    plain_error, plain_spread = departure(lambda: Resampling("multinomial", 0.25), count)
    error, spread = departure(EnhancedResampling, count)
    print(f"N = {count}: error {plain_error:.2f} -> {error:.2f} sd, spread {plain_spread:.2f} -> {spread:.2f}")
    assert plain_spread == pytest.approx(1, abs=0.07)
    assert 0.65 < spread < 0.87
    assert error < plain_error + 0.2
