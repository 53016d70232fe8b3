"""The four unbiased resampling schemes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_pf.filters import Generator, LinearModel, ParticleFilter, Resampling
from tests.support import oracles

SCHEMES = ["multinomial", "systematic", "stratified", "residual"]
UNSEEN = LinearModel([[1]], [0], [[0]])  # no measurement changes a weight


def weighted(weights, scheme, below=1, seed=0):
    """A filter whose particles are their own indices."""
    indices = np.arange(len(weights))[:, None]
    tracker = ParticleFilter(UNSEEN, indices, resampler=Resampling(scheme, below), seed=seed)
    tracker.reset(indices, weights)
    return tracker


def resampled(tracker):
    tracker.correct(0, 1)
    return tracker.particles[:, 0].astype(int)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("count", [2, 7, 100, 1001])
def test_ancestors_match_the_oracle(scheme, count):
    weights = np.random.default_rng(count).dirichlet(np.full(count, 0.3))
    tracker = weighted(weights, scheme, seed=5)
    assert resampled(tracker).tolist() == oracles.ancestors(scheme, weights, Generator(5).uniform).tolist()
    assert tracker.weights == pytest.approx(1 / count)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_particles_are_drawn_as_often_as_their_weights_say(scheme):
    weights = [0.1, 0.2, 0.3, 0.4]
    tracker = weighted(weights, scheme)
    drawn = []
    for _ in range(5000):
        drawn.append(resampled(tracker))
        tracker.reset(np.arange(4)[:, None], weights)
    assert np.bincount(np.ravel(drawn)) / 20_000 == pytest.approx(weights, abs=0.014)  # four standard errors


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.sampled_from([0, 0, 1e-300, 1e-17, 0.1, 1, 1, 3]), min_size=1, max_size=70).filter(any))
def test_a_particle_of_no_weight_is_never_drawn(scheme, weights):
    assert all(weights[ancestor] > 0 for ancestor in resampled(weighted(weights, scheme)))


@pytest.mark.parametrize("scheme", ["systematic", "stratified", "residual"])
@pytest.mark.parametrize("count", [1, 49, 100])
def test_equal_weights_keep_every_particle(scheme, count):
    assert resampled(weighted(np.ones(count), scheme)).tolist() == list(range(count))


@pytest.mark.parametrize(("below", "due"), [(0, False), (0.39, False), (0.41, True), (1, True)])
def test_resampling_waits_until_the_effective_size_is_low(below, due):
    tracker = weighted([1, 1, 0, 0, 0], "systematic", below)
    tracker.correct(0, 1)
    assert tracker.effective_size == pytest.approx(2)
    assert tracker.resampled is due
    assert bool(tracker.weights.all()) is due
