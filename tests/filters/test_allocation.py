"""Steps and forecasts allocate nothing. This file is also the program that is counted.

It runs with a counter in front of malloc, and with Python's own allocator off, so that objects come from malloc too.
"""

import ctypes
import itertools
import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edge_pf import filters
from edge_pf.filters.bsas import bsas_filter
from edge_pf.filters.iupf import iupf_filter
from edge_pf.filters.jump_trend import JumpTrendModel
from edge_pf.filters.staipf import staipf_filter
from tests.support import oracles

ROUNDS = 100_000


def count_allocations(model, inputs, *, build=filters.ParticleFilter, rounds=ROUNDS, reuse=True, **options):
    counter = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")
    tracker = build(model, np.random.default_rng(0).normal(0, 0.01, (100, model.dimension)), **options)
    out = tracker.forecast(0.1, 5, inputs) if reuse else None

    def work(times):
        for _ in times:
            tracker.step(0.0, 0.01, inputs)
            tracker.forecast(0.1, 5, inputs, out=out).quantile(0.5)

    def count(times):
        before = counter.value
        work(times)
        return counter.value - before

    work(range(1000))  # lets the interpreter settle
    idle = min(count(itertools.repeat(None, 0)) for _ in range(20))  # reading the counter makes an int
    return count(itertools.repeat(None, rounds)) - idle


def main():
    anfis, exponential = filters.AnfisModel(**oracles.example_anfis()), filters.ExponentialModel()
    growth = (1.0, 0.02, 1e-5)
    jumps = (1.0, 0.02, 0.001, 0.9, 0.05, 0.9, 0.01, 0.1)
    counts = {
        "epf": count_allocations(anfis, (0.02,), resampler=filters.EnhancedResampling(1)),
        "auto": count_allocations(
            JumpTrendModel(), jumps, resampler=filters.EnhancedResampling(), likelihood=filters.StudentT(4)
        ),
        "control": count_allocations(anfis, (0.02,), resampler=filters.Resampling(), rounds=100, reuse=False),
    }
    for scheme in ("multinomial", "systematic", "stratified", "residual"):
        counts[scheme] = count_allocations(exponential, growth, resampler=filters.Resampling(scheme, 1))
    for build in (iupf_filter, staipf_filter, bsas_filter):
        counts[build.__name__] = count_allocations(exponential, growth, build=build, rounds=ROUNDS // 10)
    print(json.dumps(counts))


@pytest.mark.skipif(not shutil.which("cc") or platform.libc_ver()[0] != "glibc", reason="needs cc and glibc")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="another allocator is preloaded")
def test_a_hundred_thousand_steps_and_forecasts_allocate_nothing(tmp_path):
    counter, here = tmp_path / "counter.so", Path(__file__)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", counter, here.with_name("count_allocations.c")], check=True)
    settings = {"LD_PRELOAD": str(counter), "PYTHONMALLOC": "malloc", "PYTHONPATH": str(here.parents[2])}
    output = subprocess.check_output([sys.executable, here], env={**os.environ, **settings})
    counts = json.loads(output)
    assert counts.pop("control") >= 500, "a new Forecast is two objects, two buffers and their list"
    assert counts == dict.fromkeys(counts, 0)


if __name__ == "__main__":
    main()
