"""The core beside ProgPy, `particles`, vectorised NumPy and onnxruntime, on the same models, one thread each.

In each group the peers run first. edge-pf and each peer then take turns, and the median ratio of their times must reach
the target. A round of filtering is a record of 100 readings, with resampling at every step.
"""

import json
import os
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from edge_pf import filters
from edge_pf.anfis import load_model
from tests.benchmarks import workloads
from tests.benchmarks.workloads import HORIZON, LEVEL_SD, LEVELS, NOISE_SD, OUT_OF_REACH, RATE_SD, READINGS
from tests.support import oracles

ROOT = Path(__file__).parents[2]
PEERS_PYTHON = Path(os.environ.get("EDGE_PF_PEERS", ROOT / ".venv-peers")) / "bin/python"
INPUTS = (1.0, LEVEL_SD, RATE_SD)
ARRAYS = oracles.example_anfis()
LOG_LEVELS = np.log(LEVELS).tolist()
TURNS = 15


class ProcessorClock:
    """The processor time of this thread and of the peers' process, which other work on the machine barely changes."""

    __name__ = "processor time"
    peers_s = 0.0

    def __call__(self):
        return time.thread_time() + self.peers_s


CLOCK = ProcessorClock()


def group(name):
    return pytest.mark.benchmark(group=name, timer=CLOCK)


@pytest.fixture(scope="module")
def ask_peer():
    if not PEERS_PYTHON.exists():
        pytest.skip("`make bench` installs ProgPy and particles")
    command, pipe = [PEERS_PYTHON, "-m", "tests.benchmarks.peers"], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as peer:

        def ask(work):
            print(work, file=peer.stdin, flush=True)
            result, spent_s = json.loads(peer.stdout.readline())
            CLOCK.peers_s += spent_s
            return result

        yield ask


def cost_s(work, units):
    started_s = CLOCK()
    work()
    return (CLOCK() - started_s) / units


def times_as_fast(own, peer):
    """Each is some work and its units. They take turns, because a shared machine's speed changes within seconds."""
    ratios = []
    for _ in range(TURNS):
        peer_s = cost_s(*peer)
        cost_s(*own)  # the peer has emptied the processor's caches
        ratios.append(peer_s / cost_s(*own))
    return np.median(ratios)


@pytest.fixture(scope="module")
def contenders():
    return {}


@pytest.fixture
def race(benchmark, contenders, request):
    """Time `work`, and hold it to `targets`: how many times faster it must be than each earlier test of this name."""

    def run(work, units, **targets):
        work()  # a peer may import or compile at first
        result = benchmark(work)
        own = contenders[request.node.name] = work, units
        print(f"\n{request.node.name}: {benchmark.stats['median'] / units * 1e6:.4g} µs", end="")
        for name, target in targets.items():
            if peer := contenders.get(f"test_{name}"):
                ratio = times_as_fast(own, peer)
                print(f", {ratio:.3g} times as fast as {name} (target {target})", end="")
                assert ratio >= target
        return result

    return run


def filter_record(tracker, cloud, measurements, noise_sd, all_inputs):
    tracker.reset(cloud)
    for measurement, inputs in zip(measurements, all_inputs, strict=True):
        level = tracker.step(measurement, noise_sd, inputs)
    return level


def lag_cloud(count):
    return np.random.default_rng(1).normal(0, NOISE_SD, (count, 1)).repeat(4, axis=1)


@group("100 steps, exponential model, N = 100")
class TestExponentialStep:
    def test_progpy_step(self, race, ask_peer):
        assert race(partial(ask_peer, "progpy_steps"), READINGS) == pytest.approx(1.49, abs=0.1)

    def test_exponential_step(self, race):
        cloud = workloads.exponential_cloud(100)
        tracker = filters.ParticleFilter(filters.ExponentialModel(), cloud, resampler=filters.Resampling(below=1))
        work = partial(filter_record, tracker, cloud, LEVELS, NOISE_SD, [INPUTS] * READINGS)
        assert race(work, READINGS, progpy_step=100) == pytest.approx(1.49, abs=0.1)


@group("100 steps, growth model, N = 1,000")
class TestGrowthStep:
    measurements = workloads.growth_measurements()

    def test_particles_step(self, race, ask_peer):
        assert race(partial(ask_peer, "particles_steps"), READINGS + 1) == pytest.approx(self.measurements[-1], abs=2)

    def test_growth_step(self, race):
        cloud, model = np.random.default_rng(1).normal(0, 2, (1000, 1)), filters.GrowthModel(workloads.GROWTH_SD)
        tracker = filters.ParticleFilter(model, cloud, resampler=filters.Resampling(below=1))
        times = [(float(k),) for k in range(READINGS)]
        race(partial(filter_record, tracker, cloud, self.measurements, 1.0, times), READINGS, particles_step=12)
        assert np.mean(tracker.particles**2 / 20) == pytest.approx(self.measurements[-1], abs=2)


@group("100 steps, ANFIS, N = 1,000")
class TestEnhancedStep:
    def test_numpy_plain_step(self, race):
        rng, cloud = np.random.default_rng(0), lag_cloud(1000)

        def work():
            lags = cloud
            for level in LOG_LEVELS:
                lags = oracles.anfis_step(lags, ARRAYS, rng.normal(0, NOISE_SD, 1000))
                weights = oracles.reweigh(1, lags[:, 0], level, NOISE_SD)
                estimate = weights @ lags[:, 0]
                lags = lags.take(oracles.ancestors("multinomial", weights, rng.random), axis=0)
            return estimate

        assert race(work, READINGS) == pytest.approx(0.4, abs=0.1)

    @pytest.mark.parametrize("below", [1, 0.25], ids=["always", "at N/4"])
    def test_enhanced_step(self, race, below):
        cloud, resampler = lag_cloud(1000), filters.EnhancedResampling(below)
        tracker = filters.ParticleFilter(filters.AnfisModel(**ARRAYS), cloud, resampler=resampler)
        work = partial(filter_record, tracker, cloud, LOG_LEVELS, NOISE_SD, [(NOISE_SD,)] * READINGS)
        assert race(work, READINGS, numpy_plain_step=6) == pytest.approx(0.4, abs=0.1)


@group("forecast, exponential model, 100 particles × 500 steps")
class TestExponentialForecast:
    def test_progpy_forecast(self, race, ask_peer):
        assert race(partial(ask_peer, "progpy_forecast"), 1) == 1

    def test_exponential_forecast(self, race):
        tracker = filters.ParticleFilter(filters.ExponentialModel(), workloads.exponential_cloud(100))
        forecast = race(partial(tracker.forecast, OUT_OF_REACH, HORIZON, INPUTS), 1, progpy_forecast=3000)
        assert np.isinf(forecast.steps).all()


@group("forecast, ANFIS, 1,000 particles × 500 steps")
class TestAnfisForecast:
    """Figures are for one particle-step. onnxruntime and the kernels run the default model."""

    units, cloud = 1000 * HORIZON, lag_cloud(1000)

    def test_numpy_forecast(self, race):
        rng = np.random.default_rng(0)

        def step(lags):
            return oracles.anfis_step(lags, ARRAYS, rng.normal(0, LEVEL_SD, 1000))

        assert np.isinf(
            race(partial(oracles.first_passages, self.cloud, step, OUT_OF_REACH, HORIZON), self.units)
        ).all()

    def test_onnxruntime_alone(self, race):
        model, lags = load_model(), self.cloud.astype(np.float32)
        increments = race(lambda: [model.increments(lags) for _ in range(HORIZON)], self.units)
        np.testing.assert_allclose(increments[-1], model.kernel.increments(lags), atol=1e-5)

    def test_bare_kernel(self, race):
        kernel = load_model().kernel
        increments = race(partial(kernel.increments, self.cloud, repeats=HORIZON), self.units)
        assert increments.tolist() == kernel.increments(self.cloud).tolist()

    def test_anfis_forecast(self, race):
        work = partial(
            filters.ParticleFilter(load_model().kernel, self.cloud).forecast, OUT_OF_REACH, HORIZON, LEVEL_SD
        )
        forecast = race(work, self.units, numpy_forecast=8, onnxruntime_alone=12, bare_kernel=0.5)
        assert np.isinf(forecast.steps).all()
