"""The jump-trend model."""

import numpy as np
import pytest
from scipy import stats

from edge_pf.filters import Generator, ParticleFilter
from edge_pf.filters.jump_trend import JumpTrendModel, JumpTrendStep

STILL = JumpTrendStep(1, 0, 0, 1, 0, 1, 0, 0)


def test_a_step_without_jumps_follows_the_equations():
    cloud = np.random.default_rng(0).normal(size=(100, 3))
    tracker, random = ParticleFilter(JumpTrendModel(), cloud, seed=1), Generator(1)
    tracker.predict(JumpTrendStep(2, 0.1, 0.02, 0.9, 0.3, 0.8, 0, 5))
    level, slope, log_volatility = cloud.T
    expected = [
        level + 2 * slope + 0.1 * np.exp(log_volatility) * random.normal(100),
        0.9 * slope + 0.02 * np.exp(log_volatility) * random.normal(100),
        0.8 * log_volatility + 0.3 * random.normal(100),
    ]
    np.testing.assert_allclose(tracker.particles.T, expected, atol=1e-12)


@pytest.mark.parametrize("probability", [0.02, 0.5, 1])
def test_jumps_come_as_often_as_asked_and_have_heavy_tails(probability):
    tracker = ParticleFilter(JumpTrendModel(jump_degrees_of_freedom=3), np.zeros((100_000, 3)))
    tracker.predict(STILL._replace(jump_probability=probability, jump_scale=0.2))
    levels = tracker.particles[:, 0]
    assert np.mean(levels != 0) == pytest.approx(probability, rel=0.08)
    assert stats.kstest(levels[levels != 0] / 0.2, stats.t(3).cdf).pvalue > 0.001
