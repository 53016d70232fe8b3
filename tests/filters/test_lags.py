"""The native ANFIS kernel, and the Markov models of higher order."""

from functools import partial

import numpy as np
import pytest
from scipy.special import log_expit, softmax

from edge_pf.errors import InputError
from edge_pf.filters import AnfisModel, EnhancedResampling, Generator, LagModel, ParticleFilter
from tests.support import oracles

ARRAYS = oracles.example_anfis()
NATIVE = AnfisModel(**ARRAYS)


def lag_cloud(count, order=4):
    return np.random.default_rng(0).normal(0, [1, 0.1, 0.1, 0.1][:order], (count, order)).cumsum(axis=1)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("count", [1, 17, 1000])
def test_the_kernel_matches_the_oracle(order, count):
    arrays, lags = oracles.example_anfis(count, order), lag_cloud(count, order)
    found = AnfisModel(**arrays).increments(lags)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, oracles.anfis_increments(lags, **arrays), atol=2e-7)


def test_inputs_far_outside_every_set_are_still_shared_rightly_between_the_rules():
    # Both sets of each input rise, so far to the left every strength underflows.
    slopes = np.array([[40, 40], [40, 40.01], [300, 1], [5, 200]])
    arrays = {**ARRAYS, "slopes": slopes, "centres": ARRAYS["centres"] / 20, "projection": np.eye(4)}
    inputs = np.random.default_rng(0).uniform(-2.5, 2.5, (500, 4))
    logs = log_expit(slopes * (inputs[:, :, None] - arrays["centres"]))
    strengths = np.einsum("na,nb,nc,nd->nabcd", *softmax(logs, axis=2).transpose(1, 0, 2)).reshape(-1, 16)
    exact = np.sum(strengths * (np.column_stack([inputs, np.ones(500)]) @ arrays["consequents"].T), axis=1)
    np.testing.assert_allclose(AnfisModel(**arrays).increments(inputs - arrays["offset"]), exact, atol=1e-6)


def test_a_step_ages_the_lags_and_adds_noise_to_the_newest_alone():
    lags = lag_cloud(600)
    tracker = ParticleFilter(NATIVE, lags, seed=2)
    tracker.predict((0.05,))
    expected = oracles.anfis_step(lags, ARRAYS, 0.05 * Generator(2).normal(600))
    np.testing.assert_allclose(tracker.particles, expected, atol=2e-7)


@pytest.mark.parametrize("shape", [(-1,), (-1, 1)])
def test_a_python_function_filters_and_forecasts_as_the_kernel_does(shape):
    def outcome(model):
        tracker = ParticleFilter(model, lag_cloud(100) / 10, resampler=EnhancedResampling())
        levels = [tracker.step(0.01 * k, 0.02, (0.01,)) for k in range(30)]
        return levels, tracker.forecast(0.5, 200, (0.01,)).steps.tolist()

    assert outcome(LagModel(lambda lags: NATIVE.increments(lags).reshape(shape))) == outcome(NATIVE)


def test_forecasts_use_the_forecast_model_and_steps_do_not():
    seen = []

    def increments(lags):
        seen.append((lags.shape, lags.dtype, lags.flags.c_contiguous))
        return np.zeros(len(lags))

    tracker = ParticleFilter(LagModel(increments), np.zeros((300, 4)), forecast_model=NATIVE)
    assert tracker.step(0, 1, (0,)) == 0
    assert tracker.forecast(0.1, 500, (0,)).quantile(0.5) < 500
    assert tracker.path(5, (0,))[-1] > 0
    assert seen == [((300, 4), np.float32, True)]


@pytest.mark.parametrize(
    ("increments", "error"),
    [
        (lambda lags: 1 / 0, ZeroDivisionError),
        (lambda lags: lags, InputError),
        (lambda lags: lags[1:, 0], InputError),
        (lambda lags: None, InputError),
    ],
)
def test_a_function_that_fails_leaves_the_filter_as_it_was(increments, error):
    tracker = ParticleFilter(LagModel(increments), lag_cloud(10))
    before = tracker.save()
    for call in (partial(tracker.step, 0, 1), partial(tracker.forecast, 9, 5), partial(tracker.path, 5)):
        with pytest.raises(error):
            call((0.1,))
    assert tracker.save() == before


@pytest.mark.parametrize("below", [0, 1])
def test_particles_that_the_function_loses_get_no_weight(below):
    model = LagModel(lambda lags: np.where(lags[:, 0] > 0, np.nan, 0))
    tracker = ParticleFilter(model, lag_cloud(100), resampler=EnhancedResampling(below))
    assert -1 < tracker.step(-0.5, 0.3, (0.01,)) < 0
    assert np.isfinite(tracker.particles[tracker.weights > 0]).all()
