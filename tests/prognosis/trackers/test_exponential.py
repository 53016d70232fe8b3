"""The four methods that extend exponential growth, on simulated observations."""

import numpy as np
import pytest

from edge_pf.filters.iupf import covariance_factors
from edge_pf.prognosis import Settings
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.prognosis.trackers.registry import TRACKERS

THRESHOLD, NOISE = 4.0, 0.05
EACH_METHOD = pytest.mark.parametrize("method", ["sir", "iupf", "staipf", "bsas"])


def build(method, step_s=600.0, seed=0):
    return TRACKERS[method](Settings(THRESHOLD, seed=seed), None, Observation(1.0, NOISE, step_s, step_s))


def rise(readings, share, step_s=600.0, seed=0):
    """Healthy, then this share of a rise that reaches the threshold in so many readings."""
    progress = np.maximum(np.arange(-40, share * readings) / readings, 0)
    levels = THRESHOLD**progress * np.random.default_rng(seed).lognormal(0, NOISE, len(progress))
    return [Observation(level, NOISE, step_s, step_s) for level in levels.tolist()]


def quantile_s(samples, probability):
    order = samples.times_s.argsort()
    return samples.times_s[order][samples.weights[order].cumsum().searchsorted(probability)]


@EACH_METHOD
@pytest.mark.parametrize(("readings", "step_s"), [(60, 86_400.0), (600, 0.1), (6000, 600.0)])
def test_steady_growth_is_forecast_at_any_cadence(method, readings, step_s):
    ratios = []
    for seed in range(7):
        tracker = build(method, step_s, seed)
        for observation in rise(readings, 0.6, step_s, seed):
            tracker.update(observation)
        samples = tracker.sample_rul(THRESHOLD)
        assert quantile_s(samples, 0.05) < quantile_s(samples, 0.95)
        ratios.append(quantile_s(samples, 0.5) / (0.4 * readings * step_s))
    assert 0.5 < np.median(ratios) < 2


@EACH_METHOD
def test_the_path_starts_at_the_estimate_and_follows_the_growth(method):
    tracker = build(method)
    estimates = [tracker.update(observation) for observation in rise(100, 0.6)]
    now, later = tracker.path(np.array([0, 20 * 600.0]))
    assert now == pytest.approx(estimates[-1])
    assert later == pytest.approx(THRESHOLD**0.8, rel=0.25)


@EACH_METHOD
def test_a_restored_tracker_continues_bit_for_bit_and_forecasts_disturb_nothing(method):
    tracker, observations = build(method), rise(50, 0.8)
    for observation in observations:
        restored = build(method)
        restored.restore(tracker.save())
        restored.sample_rul(THRESHOLD)
        assert restored.update(observation) == tracker.update(observation)
        assert restored.sample_rul(THRESHOLD).times_s.tolist() == tracker.sample_rul(THRESHOLD).times_s.tolist()


@EACH_METHOD
@pytest.mark.parametrize("length", [0, 20, 300, -1])
def test_a_cut_off_state_is_refused_and_changes_nothing(method, length):
    tracker, other = build(method), build(method)
    other.update(Observation(2.0, NOISE, 600.0, 600.0))
    before = tracker.save()
    with pytest.raises(ValueError, match="state"):
        tracker.restore(other.save()[:length])
    assert tracker.save() == before


@EACH_METHOD
@pytest.mark.parametrize("seed", range(5))
def test_wild_levels_and_steps_leave_it_finite_and_it_recovers(method, seed):
    rng, tracker = np.random.default_rng(seed), build(method, seed=seed)
    for _ in range(60):
        level, noise, step_s = np.exp(rng.uniform([-25, -7, -7], [25, 0, 18])).tolist()
        for _ in range(rng.integers(1, 8)):
            assert 0 < tracker.update(Observation(level, noise, step_s, 600.0)) < np.inf
            assert (tracker.sample_rul(THRESHOLD).times_s >= 0).all()
    estimates = [tracker.update(Observation(2.0, NOISE, 600.0, 600.0)) for _ in range(60)]
    assert estimates[-1] == pytest.approx(2, rel=0.1)
    assert np.isfinite(tracker.path(np.array([0, 600.0, 1e9]))).all()


@pytest.mark.parametrize(("growth", "is_clear"), [(0.05, True), (0.0, False)])
def test_iupf_takes_its_rates_from_the_envelopes_of_a_clear_rise(growth, is_clear):
    tracker, readings = build("iupf"), 0
    while tracker.rise_steps < 12:
        readings += 1
        level = 1.1 * np.exp(growth * (readings + readings % 2 * (2 + readings / 10)))  # the peaks grow a tenth faster
        tracker.update(Observation(level, NOISE, 600.0, 600.0))
    rates = tracker.filter.particles[:, 1]
    assert covariance_factors(tracker.filter).any() != is_clear
    assert ([rates.min(), rates.max()] == pytest.approx([0.05, 0.055], abs=5e-4)) == is_clear
