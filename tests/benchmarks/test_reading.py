"""A whole default reading through `Monitor`, forecast included, on a simulated bearing that is degrading."""

import time

import numpy as np

from edge_pf.anfis import load_model
from edge_pf.offline.simulation.trend import turbine_readings
from edge_pf.prognosis import Monitor, Settings


def time_readings():
    monitor, costs_ms = Monitor(Settings(8.0), load_model()), []
    for reading in turbine_readings(60, onset_day=5, failure_day=90):
        started_s = time.thread_time()
        report, _ = monitor.update(reading)
        cost_ms = 1000 * (time.thread_time() - started_s)
        if report.health == "degrading" and report.skipped is None and report.rul_s:
            costs_ms.append(cost_ms)
    return costs_ms


def test_a_reading_takes_under_two_milliseconds_and_rarely_much_longer_than_usual():
    # Runs are equal, so each reading's middle time keeps its own cost and drops other programs' interruptions.
    costs_ms = np.median([time_readings() for _ in range(5)], axis=0)
    median, p99 = np.percentile(costs_ms, [50, 99])
    print(f"\n{len(costs_ms)} readings: median {median:.3f} ms, p99 {p99:.3f} ms", end="")
    assert len(costs_ms) > 1000
    assert median < 2
    assert p99 < 3 * median
