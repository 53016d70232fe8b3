"""Cheng's enhanced resampling, step by step against the NumPy oracle."""

import numpy as np
import pytest

from edge_pf.filters import (
    AnfisModel,
    EnhancedResampling,
    ExponentialModel,
    Generator,
    ParticleFilter,
    Resampling,
)
from tests.support import oracles

LAGS = AnfisModel(**oracles.example_anfis())
MEASUREMENT = 5.2


def lag_cloud(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(5, 0.3, (count, 1)) - rng.normal(0.01, 0.002, (count, 1)) * np.arange(4)


def resample(cloud, noise_sd, priors=None, model=LAGS, seed=3, **options):
    tracker = ParticleFilter(model, cloud, resampler=EnhancedResampling(below=1, **options), seed=seed)
    tracker.reset(cloud, priors)
    tracker.correct(MEASUREMENT, noise_sd)
    return tracker.particles


def expected(cloud, noise_sd, priors=1.0, level_rows=4, **options):
    uniform = Generator(3).uniform
    return oracles.enhanced_resample(cloud, priors, MEASUREMENT, noise_sd, uniform, level_rows=level_rows, **options)


@pytest.mark.parametrize("count", [2, 3, 100, 1000])
@pytest.mark.parametrize("noise_sd", [0.002, 0.05, 0.3])
def test_the_pull_and_the_draw_match_the_oracle(count, noise_sd):
    cloud = lag_cloud(count)
    np.testing.assert_allclose(resample(cloud, noise_sd, fan_out=0), expected(cloud, noise_sd, fan_out=0), rtol=1e-12)


def test_moved_and_unmoved_particles_are_weighed_from_their_earlier_weights():
    cloud, priors = lag_cloud(100), np.random.default_rng(1).dirichlet(np.ones(100))
    found = resample(cloud, 0.1, priors, fan_out=0)
    np.testing.assert_allclose(found, expected(cloud, 0.1, priors, fan_out=0), rtol=1e-12)
    assert not np.allclose(found, expected(cloud, 0.1, fan_out=0))


def test_particles_that_tie_with_the_threshold_weight_are_all_heavy():
    cloud = lag_cloud(100)
    priors = np.repeat([50.0, 2.0, 1.0], [2, 48, 50])  # the effective size is 12, and the twelfth weight is a 2
    found = resample(cloud, 1e30, priors, fan_out=0)
    np.testing.assert_allclose(found, expected(cloud, 1e30, priors, fan_out=0), rtol=1e-12)


@pytest.mark.parametrize("relative", [False, True])
def test_a_fixed_fan_out_matches_the_oracle(relative):
    options = {"fan_out": 0.1, "relative": relative}
    cloud = lag_cloud(100)
    np.testing.assert_allclose(resample(cloud, 0.05, **options), expected(cloud, 0.05, **options), rtol=1e-12)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("count", [10, 100, 1000])
def test_the_derived_fan_out_matches_the_papers_bound(relative, count):
    cloud = lag_cloud(count)
    unfanned = resample(cloud, 0.05, fan_out=0)
    offsets = resample(cloud, 0.05, relative=relative) - unfanned
    assert offsets.any()
    np.testing.assert_allclose(offsets, expected(cloud, 0.05, relative=relative) - unfanned, rtol=1e-3, atol=1e-13)


def test_fanning_out_keeps_the_mean_and_invents_no_slope():
    cloud = lag_cloud(100)
    fanned, unfanned = resample(cloud, 0.05, fan_out=0.1), resample(cloud, 0.05, fan_out=0)
    assert np.abs(fanned - unfanned).max() > 0.09
    np.testing.assert_allclose(fanned.mean(axis=0), unfanned.mean(axis=0))
    np.testing.assert_allclose(np.diff(fanned), np.diff(unfanned), atol=1e-12)


def test_a_rate_is_pulled_with_its_level_but_not_fanned_out():
    cloud = np.random.default_rng(0).normal([5, 0.01], [0.3, 0.002], (100, 2))
    found = resample(cloud, 0.05, model=ExponentialModel(), fan_out=0.1)
    np.testing.assert_allclose(found, expected(cloud, 0.05, level_rows=1, fan_out=0.1), rtol=1e-12)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("count", [1, 50])
def test_a_cloud_at_one_point_stays_there(relative, count):
    assert not resample(np.zeros((count, 4)), 0.05, relative=relative).any()


def distinct_after(make_resampler, noise_sd, seeds=range(100)):
    counts = []
    for seed in seeds:
        tracker = ParticleFilter(LAGS, lag_cloud(100, seed), resampler=make_resampler(), seed=seed)
        tracker.correct(MEASUREMENT, noise_sd)
        counts.append(len(np.unique(tracker.particles[:, 0])))
    return np.mean(counts)


@pytest.mark.parametrize("noise_sd", [0.01, 0.03, 0.048])  # the last leaves multinomial resampling the paper's 24
def test_three_times_as_many_particles_stay_distinct_as_with_multinomial_resampling(noise_sd):
    plain = distinct_after(lambda: Resampling("multinomial", 1), noise_sd)
    enhanced = distinct_after(lambda: EnhancedResampling(1), noise_sd)
    print(f"distinct of 100: multinomial {plain:.1f}, enhanced {enhanced:.1f}")
    assert enhanced >= 3 * plain
