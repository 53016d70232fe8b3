"""A step of iupf, staipf and bsas beside its vectorised NumPy oracle, at 100 particles on the exponential model."""

import time

import numpy as np
import pytest

from edge_pf.filters import ExponentialModel, Generator
from edge_pf.filters.bsas import bsas_filter
from edge_pf.filters.iupf import first_particles, iupf_filter
from edge_pf.filters.staipf import staipf_filter
from tests.support import method_oracles as oracles

METHODS = {
    "iupf": (iupf_filter, oracles.Iupf),
    "staipf": (staipf_filter, oracles.Staipf),
    "bsas": (bsas_filter, oracles.Bsas),
}
STEPS, NOISE_SD, INPUTS = 100, 0.05, (1.0, 0.01, 0.001)
LEVELS = np.exp(0.01 * np.arange(STEPS)) + np.random.default_rng(0).normal(0, NOISE_SD, STEPS)
CLOUD = first_particles(1.0, (0.005, 0.02), 100)


def follow(tracker, levels, noise_sd):
    for level in levels:
        tracker.step(level, noise_sd, INPUTS)


def compiled(method):
    return METHODS[method][0](ExponentialModel(), CLOUD), LEVELS.tolist(), NOISE_SD


def oracle(method):
    plant = oracles.exponential_plant(*INPUTS[1:])
    return METHODS[method][1](plant, CLOUD, Generator(0)), LEVELS[:, None], np.array([NOISE_SD])


def cpu_s(arguments):
    start = time.process_time()
    follow(*arguments)
    return time.process_time() - start


@pytest.mark.benchmark(timer=time.process_time)
@pytest.mark.parametrize("side", [compiled, oracle])
@pytest.mark.parametrize("method", METHODS)
def test_a_hundred_steps(benchmark, method, side):
    benchmark.group = f"{method}, {STEPS} steps"
    benchmark.pedantic(follow, setup=lambda: (side(method), {}), rounds=20)


@pytest.mark.parametrize("method", METHODS)
def test_a_step_is_five_times_faster_than_its_oracle(method):
    ours_s, theirs_s = np.min([[cpu_s(side(method)) for side in (compiled, oracle)] for _ in range(10)], axis=0)
    assert theirs_s > 5 * ours_s
