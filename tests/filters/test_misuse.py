"""No argument from Python, and no second thread, may crash the interpreter or spoil a filter."""

import contextlib
import copy
import gc
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_pf import filters
from edge_pf._native._model import Model
from edge_pf.errors import EdgePfError, InputError
from edge_pf.filters import (
    AnfisModel,
    EnhancedResampling,
    ExponentialModel,
    Forecast,
    LagModel,
    LinearModel,
    ParticleFilter,
    Resampling,
    StudentT,
)
from tests.support import oracles

INPUTS = (1, 0.01, 0.001)
CLOUD = np.random.default_rng(0).normal([1, 0], [0.1, 0.01], (20, 2))
ARRAYS = oracles.example_anfis()
JUNK = [
    None,
    "x",
    b"x",
    -1,
    0,
    3,
    10**400,
    2.5,
    np.nan,
    np.inf,
    1j,
    (),
    [[1], [2, 3]],
    {},
    object(),
    np.ones((2, 3, 4)),
]


def exponential(**options):
    return ParticleFilter(ExponentialModel(), CLOUD, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ParticleFilter(ExponentialModel(), np.zeros((0, 2))), "number of particles .* from 1 to 1,000,000"),
        (lambda: ParticleFilter(ExponentialModel(), np.zeros((2, 5))), r"shape \(any, 2\), not \(2, 5\)"),
        (lambda: ParticleFilter(ExponentialModel(), [[1, np.nan]]), "only finite numbers"),
        (lambda: ParticleFilter(ExponentialModel, CLOUD), "model must be a Model"),
        (lambda: ParticleFilter(Model(), CLOUD), "one of the compiled models"),
        (lambda: exponential(forecast_model=AnfisModel(**ARRAYS)), "same state"),
        (lambda: exponential(seed=-1), "seed must be"),
        (lambda: exponential().step(np.nan, 1, INPUTS), "measurement must be a finite number"),
        (lambda: exponential().step(1, 0, INPUTS), "noise_sd must be above zero"),
        (lambda: exponential().step(1, 1), "inputs must hold 3 numbers, not 0"),
        (lambda: exponential().forecast(2, 0, INPUTS), "steps must be a whole number from 1"),
        (lambda: exponential().forecast(2, 5, [INPUTS] * 4), r"shape \(5, 3\), not \(4, 3\)"),
        (lambda: exponential().forecast(2, 5, INPUTS, out=Forecast(19)), "of 20 particles, not 19"),
        (lambda: exponential().forecast(2, 5, INPUTS).quantile(50), "from 0 to 1"),
        (lambda: exponential().reset(CLOUD, np.zeros(20)), "nor all zero"),
        (lambda: Resampling("best"), "one of multinomial, systematic"),
        (lambda: AnfisModel(**{**ARRAYS, "projection": np.ones((17, 4))}), "from 1 to 16"),
        (lambda: AnfisModel(**{**ARRAYS, "slopes": np.full((4, 2), 1e60)}), "single precision"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def calls():
    tracker = exponential(resampler=EnhancedResampling())
    forecast = tracker.forecast(2, 5, INPUTS)
    parts = dict.fromkeys(["likelihood", "resampler", "proposal", "move", "forecast_model"])
    yield ParticleFilter, {"model": ExponentialModel(), "particles": CLOUD, "seed": 0, **parts}
    yield tracker.step, {"measurement": 1, "noise_sd": 1, "inputs": INPUTS}
    yield tracker.correct, {"measurement": 1, "noise_sd": 1, "inputs": INPUTS}
    yield tracker.predict, {"inputs": INPUTS}
    yield tracker.forecast, {"threshold": 2, "steps": 5, "inputs": INPUTS, "out": forecast}
    yield tracker.path, {"steps": 5, "inputs": INPUTS, "noise_sd": 1}
    yield tracker.reset, {"particles": CLOUD, "weights": None}
    yield tracker.restore, {"state": tracker.save()}
    yield forecast.quantile, {"probability": 0.5}
    yield forecast.probability_within, {"steps": 3}
    yield Forecast, {"count": 3}
    yield AnfisModel, ARRAYS
    yield AnfisModel(**ARRAYS).increments, {"lags": np.ones((3, 4))}
    yield LagModel, {"increments": len, "order": 2}
    yield LinearModel, {"transition": [[1]], "process_sd": [1], "observation": [[1]], "control": [[1]]}
    yield filters.GrowthModel, {"process_sd": 1}
    yield filters.Generator().normal, {"count": 3}
    yield StudentT, {"degrees_of_freedom": 3}
    yield Resampling, {"scheme": "residual", "below": 1}
    yield EnhancedResampling, {"below": 1, "fan_out": 0.1}


@pytest.mark.parametrize(("call", "good"), list(calls()), ids=lambda value: getattr(value, "__name__", ""))
def test_junk_in_any_place_is_taken_or_refused_with_an_input_error(call, good):
    for name in good:
        refused = 0
        for junk in JUNK:
            try:
                call(**{**good, name: junk})
            except InputError:
                refused += 1
        assert refused >= 11, name
    call(**good)


@pytest.mark.parametrize("scheme", ["multinomial", "systematic", "stratified", "residual", "enhanced"])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 5), min_size=1, max_size=6))
def test_weights_stay_a_distribution_whatever_finite_numbers_come(scheme, steps):
    tracker = exponential(resampler=EnhancedResampling(1) if scheme == "enhanced" else Resampling(scheme, 1))
    for measurement, noise_sd, *inputs in steps:
        tracker.step(measurement, abs(noise_sd) or 1, inputs)
        tracker.path(3, inputs, noise_sd=1)
        assert tracker.forecast(measurement, 3, inputs).weights.sum() == pytest.approx(1)
        assert tracker.effective_size >= 1 - 1e-9


@pytest.mark.parametrize("spike", [1e6, 1e300])
@pytest.mark.parametrize("resampler", [Resampling, EnhancedResampling])
def test_the_filter_recovers_from_a_spike(spike, resampler):
    tracker = exponential(resampler=resampler())
    levels = [tracker.step(reading, 0.05, (1, 0.03, 0.001)) for reading in [1, 1, spike, *[1] * 20]]
    assert np.isfinite(levels).all()
    assert levels[-1] == pytest.approx(1, abs=0.05)


def test_views_are_live_and_read_only_and_outlive_their_filter():
    tracker = exponential()
    particles, weights = tracker.particles, tracker.weights
    level = tracker.step(1, 1, INPUTS)
    del tracker
    gc.collect()
    assert weights @ particles[:, 0] == pytest.approx(level)
    for view in (particles, weights):
        with pytest.raises(ValueError, match="WRITEABLE"):
            view.flags.writeable = True


def test_a_resampler_serves_one_filter():
    resampler = Resampling()
    exponential(resampler=resampler)
    with pytest.raises(InputError, match="already serves a filter"):
        exponential(resampler=resampler)


def test_skipping_or_repeating_construction_is_harmless():
    for kind in (ParticleFilter, AnfisModel, LagModel, LinearModel, Forecast):
        with pytest.raises(TypeError):
            kind.__new__(kind)
    resampler = EnhancedResampling.__new__(EnhancedResampling)
    tracker = exponential(resampler=resampler)
    with contextlib.suppress(TypeError):
        tracker.__init__(ExponentialModel(), np.zeros((5000, 2)))
    Resampling.__init__(resampler, "residual", 1)
    assert tracker.step(1, 0.05, INPUTS) == pytest.approx(1, abs=0.1)
    assert len(tracker.weights) == len(CLOUD)
    with pytest.raises(TypeError):
        copy.copy(tracker)


def test_a_filter_whose_construction_failed_cannot_be_used():
    wrecks = []

    class Rescued(ParticleFilter):
        def __del__(self):
            wrecks.append(self)

    with pytest.raises(InputError):
        Rescued(ExponentialModel(), None)
    (wreck,) = wrecks
    for use in (lambda: wreck.weights, lambda: wreck.particles, lambda: wreck.forecast(1, 1), wreck.predict):
        with pytest.raises((AttributeError, EdgePfError)):
            use()


def test_a_filter_in_use_refuses_every_other_call():
    inside, done = threading.Event(), threading.Event()

    def increments(lags):
        inside.set()
        done.wait(60)
        return np.ones(len(lags))

    tracker = ParticleFilter(LagModel(increments, 1), [[0]])
    state = tracker.save()
    thread = threading.Thread(target=tracker.predict, args=[0])
    thread.start()
    assert inside.wait(60)
    others = {"step": (0, 1, 0), "predict": (0,), "correct": (0, 1), "forecast": (1, 1, 0), "path": (1, 0)}
    for name, arguments in {**others, "save": (), "restore": (state,), "reset": ([[5]],)}.items():
        with pytest.raises(EdgePfError, match="in use"):
            getattr(tracker, name)(*arguments)
    done.set()
    thread.join()
    assert tracker.mean[0] == 1


def test_two_threads_on_one_filter_leave_it_as_if_they_had_taken_turns():
    shared, alone = (exponential(resampler=EnhancedResampling(1)) for _ in range(2))

    def take_steps(tracker, count):
        while count:
            with contextlib.suppress(EdgePfError):
                tracker.forecast(2, 20, INPUTS)
                tracker.step(1, 0.05, INPUTS)
                count -= 1

    threads = [threading.Thread(target=take_steps, args=[shared, 200]) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    take_steps(alone, 400)
    assert shared.save() == alone.save()
