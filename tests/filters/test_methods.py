"""What iupf, staipf and bsas must all do. What is special to each is tested in its own file."""

from functools import partial

import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.filters import ExponentialModel, Generator, GrowthModel, LinearModel
from edge_pf.filters.bsas import bsas_filter
from edge_pf.filters.iupf import iupf_filter
from edge_pf.filters.staipf import staipf_filter
from tests.support import method_oracles as oracles

TRANSITION = np.array([[0.9, 0.2, 0], [0, 0.8, 0.1], [0.1, 0, 0.7]])
PROCESS_SD = np.array([0.1, 0.2, 0.05])
OBSERVATION = np.array([[1, 0, 0.5], [0, 2.0, 0]])
METHODS = pytest.mark.parametrize("build", [iupf_filter, staipf_filter, bsas_filter])


def linear(rng, count, unit=1.0):
    """A compiled model, its oracle, a cloud, and the arguments of each step."""
    arrays = TRANSITION, unit * PROCESS_SD, OBSERVATION
    steps = [(unit * rng.normal(size=2), unit * np.array([0.1, 0.3]), ()) for _ in range(25)]
    return LinearModel(*arrays), oracles.linear_plant(*arrays), unit * rng.normal(size=(count, 3)), steps


def growth(rng, count):
    steps = [(rng.uniform(0, 10, 1), np.ones(1), (k,)) for k in range(8)]
    return GrowthModel(1.0), oracles.growth_plant(1.0), rng.normal(size=(count, 1)), steps


def exponential(rng, count):
    levels = np.exp(0.02 * np.arange(25) + 0.5 * (np.arange(25) > 12)) + rng.normal(0, 0.05, 25)
    steps = [(np.array([level]), np.array([0.05]), (1.0, 0.01, 0.001)) for level in levels]
    cloud = rng.normal([1, 0.02], [0.1, 0.01], (count, 2))
    return ExponentialModel(), oracles.exponential_plant(0.01, 0.001), cloud, steps


@pytest.mark.parametrize("count", [37, 100])
@pytest.mark.parametrize("problem", [linear, growth, exponential])
@pytest.mark.parametrize(
    ("build", "oracle_class", "tolerance"),
    [
        (iupf_filter, oracles.Iupf, 1e-8),
        (bsas_filter, oracles.Bsas, 1e-8),
        # Finite differences against Jacobians. That error would reorder the immune selection, which has its own test.
        (partial(staipf_filter, rounds=0), partial(oracles.Staipf, rounds=0), 1e-2),
    ],
    ids=["iupf", "bsas", "strong tracking"],
)
def test_every_particle_matches_the_numpy_oracle(build, oracle_class, tolerance, problem, count):
    model, plant, cloud, steps = problem(np.random.default_rng(1), count)
    tracker, oracle = build(model, cloud, seed=3), oracle_class(plant, cloud, Generator(3))
    if problem is growth and tolerance > 1e-8:
        steps = steps[:1]  # this model multiplies a small error by up to 25 at each step
    elif problem is not growth:
        tolerance = min(tolerance, 1e-5)
    for step in steps:
        tracker.step(*step)
        oracle.step(*step)
        assert tracker.resampled == oracle.resampled
        np.testing.assert_allclose(tracker.particles, oracle.states, tolerance, tolerance)
        np.testing.assert_allclose(tracker.weights, oracle.weights, tolerance, tolerance)
        np.testing.assert_allclose(tracker.mean, oracle.mean, tolerance, tolerance)


@METHODS
def test_a_restored_filter_continues_bit_for_bit(build):
    model, _, cloud, steps = exponential(np.random.default_rng(0), 50)
    tracker, restored = build(model, cloud, seed=1), build(model, cloud[::-1], seed=2)
    for step in steps[:11]:
        tracker.step(*step)
    restored.restore(tracker.save())
    restored.forecast(3.0, 50, steps[0][2])
    assert [restored.step(*step) for step in steps[11:]] == [tracker.step(*step) for step in steps[11:]]
    assert restored.save() == tracker.save()


@METHODS
def test_the_unit_makes_no_difference(build):
    def estimates(unit):
        model, _, cloud, steps = linear(np.random.default_rng(0), 50, unit)
        tracker = build(model, cloud)
        return [tracker.step(*step) / unit for step in steps[:5]]

    np.testing.assert_allclose(estimates(2.0**-20), estimates(2.0**20), atol=1e-6)


@METHODS
@pytest.mark.parametrize("count", [1, 2, 17])
@pytest.mark.parametrize("process_sd", [0.0, 0.1])
def test_a_cloud_of_twins_stays_finite(build, count, process_sd):
    tracker = build(ExponentialModel(), np.tile([1.0, 0.0], (count, 1)))
    for _ in range(20):
        assert tracker.step(1.0, 0.1, (1.0, process_sd, 0.0)) == pytest.approx(1, abs=1.5)
        assert tracker.weights.sum() == pytest.approx(1)


@METHODS
def test_the_estimate_returns_after_a_wild_measurement(build):
    cloud = np.random.default_rng(0).normal(size=(100, 1))
    tracker = build(LinearModel([[1.0]], [0.1], [[1.0]]), cloud)
    estimates = [tracker.step(value, 0.1) for value in [1, 1, 1e6, *[1] * 60]]
    assert np.isfinite(estimates).all()
    assert estimates[-1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("build", "option", "value"),
    [
        (iupf_filter, "window", 0),
        (iupf_filter, "jitter", -0.1),
        (staipf_filter, "forgetting", 1.5),
        (staipf_filter, "softening", float("nan")),
        (staipf_filter, "most_fading", 0.5),
        (staipf_filter, "rounds", 2.5),
        (bsas_filter, "beetles", 0),
        (bsas_filter, "iterations", "many"),
    ],
)
def test_a_wrong_option_is_named(build, option, value):
    with pytest.raises(InputError, match=option):
        build(GrowthModel(1.0), np.zeros((10, 1)), **{option: value})


@pytest.mark.parametrize("build", [iupf_filter, staipf_filter])
def test_covariances_that_would_exhaust_the_memory_are_refused(build):
    model = LinearModel(np.eye(64), np.ones(64), np.eye(64))
    with pytest.raises(InputError, match=r"allows .* particles, not 5,000"):
        build(model, np.zeros((5000, 64)))
