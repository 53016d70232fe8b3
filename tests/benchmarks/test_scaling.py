"""The time for each particle stays within three times from 100 to 100,000 particles, whatever the weights."""

import time
import timeit

import numpy as np
import pytest

from edge_pf import filters
from tests.support import oracles

COUNTS = (100, 1000, 10_000, 100_000)
MODEL = filters.AnfisModel(**oracles.example_anfis())
LEVELS = {  # measured at 0, so the weight falls with the level's size
    "random": lambda count: np.random.default_rng(0).normal(0, 3, count),
    "all tied": lambda count: np.zeros(count),
    "two values": lambda count: np.where(np.arange(count) % 8, 3.0, 0.0),
    "rising": lambda count: np.linspace(6, 0, count),
    "falling": lambda count: np.linspace(0, 6, count),
    "one heavy": lambda count: np.where(np.arange(count), 40.0, 0.0),
}


def undisturbed_s(work, prepare, count):
    # A long round may be interrupted, so it needs the processor's clock; a short one would mostly measure that clock.
    clock = time.thread_time if count > 1000 else time.perf_counter
    # The lower quartile: an interruption also empties the cache, and a virtual machine's clock now and then runs short.
    return np.percentile(timeit.repeat(work, prepare, clock, repeat=30 + 100_000 // count, number=1), 25)


def step_s(scheme, levels):
    """The time for a whole step from this cloud. With no process noise, ties and order last until the weighing."""
    cloud = levels[:, None].repeat(4, axis=1)
    resampler = filters.EnhancedResampling(1) if scheme == "enhanced" else filters.Resampling(scheme, 1)
    tracker = filters.ParticleFilter(MODEL, cloud, resampler=resampler)
    return undisturbed_s(lambda: tracker.step(0.0, 1.0, (0.0,)), lambda: tracker.reset(cloud), len(cloud))


@pytest.mark.parametrize("weights", LEVELS)
@pytest.mark.parametrize("scheme", ["enhanced", "multinomial", "systematic", "stratified", "residual"])
def test_a_step_scales_with_the_particles(scheme, weights):
    each_ns = [1e9 * step_s(scheme, LEVELS[weights](count)) / count for count in COUNTS]
    print(f"\n{scheme}, {weights}: ns a particle", *(f"{ns:.1f}" for ns in each_ns), end="")
    assert max(each_ns) < 3 * min(each_ns)


def forecast_s(count):
    tracker = filters.ParticleFilter(MODEL, np.zeros((count, 4)))
    return undisturbed_s(lambda: tracker.forecast(1e6, 50, (0.01,)), "pass", count) / 50


def test_a_forecast_scales_with_the_particles():
    each_ns = [1e9 * forecast_s(count) / count for count in COUNTS]
    print("\nforecast: ns a particle-step", *(f"{ns:.1f}" for ns in each_ns), end="")
    assert max(each_ns) < 3 * min(each_ns)
