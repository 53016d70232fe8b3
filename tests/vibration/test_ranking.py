import numpy as np
import pytest
from scipy import stats

from edge_pf.vibration.ranking import Rank, rank_indicators


def test_a_rising_indicator_ranks_first_and_a_falling_one_last():
    rise = np.arange(100.0)
    ranks = rank_indicators({"falls": -rise, "stays": np.ones(100), "rises": rise, "gaps": [1, None, 2]})
    assert ranks == [Rank("rises", 1, pytest.approx(1)), Rank("stays", 0, 0), Rank("falls", -1, pytest.approx(-1))]


def test_the_trend_is_spearmans_and_noise_does_not_hide_monotonicity():
    values = np.round(np.arange(2000) / 200 + np.random.default_rng(0).standard_normal(2000), 1)
    [rank] = rank_indicators({"noisy": values})
    assert rank == Rank("noisy", 1, pytest.approx(stats.spearmanr(values, np.arange(2000)).statistic))


def test_a_late_steep_rise_is_monotonic_although_the_healthy_period_drifts():
    noise = np.random.default_rng(0).standard_normal(100)
    [rank] = rank_indicators({"late": noise + np.maximum(0, np.arange(100) - 70) ** 2})
    assert rank.monotonicity > 0.95
