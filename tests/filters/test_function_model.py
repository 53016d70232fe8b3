import numpy as np
import pytest

from edge_pf.errors import EdgePfError, InputError
from edge_pf.filters import GrowthModel, LinearModel, ParticleFilter
from edge_pf.filters.bsas import bsas_filter
from edge_pf.filters.function_model import FunctionModel
from edge_pf.filters.iupf import iupf_filter
from edge_pf.filters.staipf import staipf_filter
from tests.support.oracles import growth_step

METHODS = pytest.mark.parametrize("build", [ParticleFilter, iupf_filter, staipf_filter, bsas_filter])
CLOUD = np.random.default_rng(0).normal(5, 0.5, (21, 2))


@METHODS
def test_the_growth_model_in_numpy_gives_what_the_compiled_one_does(build):
    own = FunctionModel(lambda x, k: growth_step(x, k, 0), [1.0], measure=lambda x, k: x**2 / 20, input_count=1)
    trackers = [build(model, CLOUD[:, :1], seed=5) for model in (own, GrowthModel(1.0))]
    for k, measurement in enumerate([4.0, 1.0, 0.2], 1):
        found, expected = (tracker.step(measurement, 1.0, (k,)) for tracker in trackers)
        assert found == pytest.approx(expected, abs=1e-5)
    found, expected = (tracker.forecast(12.0, 20, [(k,) for k in range(4, 24)]).quantile(0.5) for tracker in trackers)
    assert found == expected


@METHODS
def test_vector_states_measurements_and_controls_arrive_in_order(build):
    matrix, seen, sds = np.array([[1, 0.1], [0, 0.9]]), np.array([[1.0, 0], [1, 2], [0, 3]]), [0.1, 0.2]
    own = FunctionModel(
        lambda x, *push: x @ matrix.T + push, sds, measure=lambda x, *_: x @ seen.T, channels=3, input_count=2
    )
    trackers = [build(model, CLOUD) for model in (own, LinearModel(matrix, sds, seen, np.eye(2)))]
    for tracker in trackers:
        tracker.step([6, 16, 13], [1, 1, 1], (0.5, -0.2))
    np.testing.assert_allclose(trackers[0].particles, trackers[1].particles, atol=1e-6)


@METHODS
def test_functions_see_no_padding_and_may_write_to_their_argument(build):
    def measure(states):
        assert (states > 1).all()
        levels = states[:, 0].copy()
        states[:] = -1
        return levels

    tracker = build(FunctionModel(lambda x: x, [0.01, 0.01], measure=measure), CLOUD)
    assert [tracker.step(5.0, 0.5) for _ in range(5)][-1] == pytest.approx(5, abs=0.3)


@METHODS
def test_an_error_in_a_function_reaches_the_caller_and_the_filter_goes_on(build):
    failures = [ZeroDivisionError()]

    def transition(states):
        if failures:
            raise failures.pop()
        return states

    tracker = build(FunctionModel(transition, [0.1, 0.1]), CLOUD)
    with pytest.raises(ZeroDivisionError):
        tracker.step(5.0, 0.5)
    assert tracker.step(5.0, 0.5) == pytest.approx(5, abs=0.3)


def test_a_function_may_not_use_the_filter_that_called_it():
    tracker = staipf_filter(FunctionModel(lambda x: tracker.step(1.0, 1.0), [0.1, 0.1]), CLOUD)
    with pytest.raises(EdgePfError, match="in use"):
        tracker.step(5.0, 0.5)


@METHODS
@pytest.mark.parametrize(
    ("transition", "measure", "named"),
    [
        (lambda x: x.T, None, "what transition returns must have the shape"),
        (lambda x: None, None, "what transition returns"),
        (lambda x: x * np.nan, None, "what transition returns holds NaN"),
        (lambda x: x, lambda x: x, "what measure returns must have the shape"),
    ],
)
def test_a_wrong_result_names_the_function(build, transition, measure, named):
    with pytest.raises(InputError, match=named):
        build(FunctionModel(transition, [0.1, 0.1], measure=measure), CLOUD).step(5.0, 0.5)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"transition": 3}, "functions"),
        ({"process_sd": [-1.0]}, "process_sd"),
        ({"process_sd": []}, "process_sd"),
        ({"channels": 2}, "channels"),
        ({"input_count": -1}, "input_count"),
    ],
)
def test_a_wrong_model_is_refused(arguments, named):
    with pytest.raises(InputError, match=named):
        FunctionModel(**{"transition": abs, "process_sd": [1.0], **arguments})
