"""A reading through `Monitor`, on simulated bearings: a healthy one against parsing its row, and a failing one."""

import csv
import time
from datetime import datetime
from functools import partial

import numpy as np
import pytest

from edge_pf import Monitor, Settings, load_model
from edge_pf.simulators import temperature_readings, turbine_readings
from edge_pf.times import iso_time

ROUNDS, TURN_ROWS = 7, 2000


def cost_us(work, count):
    started_s = time.thread_time()
    work()
    return 1e6 * (time.thread_time() - started_s) / count


def parse(lines):
    for time_text, *cells in csv.reader(lines):
        datetime.fromisoformat(time_text).timestamp(), [float(cell) for cell in cells]


def follow(monitor, readings):
    for reading in readings:
        monitor.update(reading)


def costs_us(monitor, readings, lines):
    """Of a reading and of parsing a row. They take turns, because a shared machine's speed changes within seconds."""
    reading_us = row_us = 0.0
    for start in range(0, len(lines), TURN_ROWS):
        turn = slice(start, start + TURN_ROWS)
        reading_us += cost_us(partial(follow, monitor, readings[turn]), len(lines))
        row_us += cost_us(partial(parse, lines[turn]), len(lines))
    assert not monitor.open_alarms
    return reading_us, row_us


@pytest.mark.parametrize(
    ("simulate", "settings"),
    [(turbine_readings, Settings(8.0)), (temperature_readings, Settings(95.0, quantity="temperature"))],
    ids=["vibration", "temperature"],
)
def test_a_healthy_channels_reading_costs_at_most_5_times_parsing_its_row(simulate, settings):
    readings, model = [reading for reading in simulate(180) if reading.rpm], load_model()
    numbers = ([row.value, row.rpm, row.power, *([] if row.ambient is None else [row.ambient])] for row in readings)
    lines = [
        ",".join([iso_time(row.time_s), *map("{:.4g}".format, cells)])
        for row, cells in zip(readings, numbers, strict=True)
    ]
    reading_us, row_us = np.transpose([costs_us(Monitor(settings, model), readings, lines) for _ in range(ROUNDS)])
    ratio = np.median(reading_us / row_us)
    print(f"\n{settings.quantity}: {reading_us.min():.1f} µs, {ratio:.1f} times {row_us.min():.2f} µs", end="")
    assert ratio <= 5


def time_forecasts():
    monitor, costs_ms = Monitor(Settings(8.0, accelerated=True), load_model()), []
    for reading in turbine_readings(60, onset_day=5, failure_day=90):
        started_s = time.thread_time()
        report, _ = monitor.update(reading)
        cost_ms = 1000 * (time.thread_time() - started_s)
        if report.health == "degrading" and report.skipped is None and report.rul_s:
            costs_ms.append(cost_ms)
    return costs_ms


def test_a_reading_with_a_forecast_takes_under_two_milliseconds_and_rarely_much_longer_than_usual():
    # Runs are equal, so each reading's middle time keeps its own cost and drops other programs' interruptions.
    costs_ms = np.median([time_forecasts() for _ in range(5)], axis=0)
    median, p99 = np.percentile(costs_ms, [50, 99])
    print(f"\n{len(costs_ms)} readings: median {median:.3f} ms, p99 {p99:.3f} ms", end="")
    assert len(costs_ms) > 1000
    assert median < 2
    assert p99 < 3 * median
