"""The experiments on records, where the right answer is known: on steady exponential growth."""

import numpy as np
import pytest

from edge_pf.offline.papers import chen, cheng, teng
from edge_pf.offline.papers.declines import Decline
from edge_pf.offline.papers.transitions import left_out_transitions, transition_model
from edge_pf.prognosis.trackers.base import Observation


def steady(rate=0.01, bearing="a"):
    """Reaches its threshold at observation 150."""
    observations = [Observation(float(np.exp(rate * k)), 0.02, 60.0, 60.0, age_s=60.0 * k) for k in range(200)]
    return Decline(bearing, observations, float(np.exp(rate * 150)), onset=50, failure=150)


def test_the_rul_error_is_a_share_of_the_mean_true_rul_and_forecasts_are_bounded():
    assert steady().rul_error([50, 130], [6000, 1200]) == 0
    assert steady().rul_error([50, 130], [5400, 1800]) == pytest.approx(600 / 3600)
    assert steady().rul_error([100], [np.inf]) == pytest.approx(2)


def test_tengs_three_methods_forecast_steady_growth():
    fit, plain, unscented = teng.rul_errors(steady(), (0.005, 0.02), seeds=1)
    assert fit == pytest.approx(0, abs=1e-9)
    assert unscented < 0.05 < plain  # its jitter of 10 % swamps a measurement noise of 2 %


def test_chens_and_chengs_measures_are_small_for_a_network_that_knows_the_growth():
    decline, model = steady(), transition_model([steady().levels])
    assert chen.network_error(decline, model) < 0.15  # the smoother lags
    assert chen.filter_error(decline, model, seed=0) < 0.05
    assert cheng.rul_error(decline, model) < 0.05
    e1, e2 = cheng.tracking_errors(decline, "epf", model, seed=0)
    assert e1 == pytest.approx(np.diff(decline.levels[:88]).mean() * 8 / decline.threshold, rel=0.3)
    assert e2 < 0.2


def test_no_bearing_is_forecast_by_a_network_that_saw_it():
    models = left_out_transitions([steady(0.01, "slow"), steady(0.03, "fast")])
    learned = [model.increments(np.ones((1, 4)))[0] for model in models]
    assert learned == pytest.approx([0.03, 0.01], rel=0.2)


def test_a_first_order_network_ignores_the_older_lags():
    levels = np.exp(np.random.default_rng(0).normal(0, 0.1, 300).cumsum())
    lags = np.array([[0.1, 0.1, 0.1, 0.1], [0.1, 0.05, 0.0, -0.1]])
    assert np.ptp(transition_model([levels], order=1).increments(lags)) < 1e-8
    assert np.ptp(transition_model([levels]).increments(lags)) > 1e-4
