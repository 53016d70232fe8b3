"""Inputs that break tools like this one."""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_pf import Monitor, Reading, Settings
from edge_pf.prognosis.settings import METHODS
from tests.support.trends import DAY, at_speed, default_model, flat, growth, noisy, readings, run, run_rig

every_method = pytest.mark.parametrize("method", METHODS)


def lines(result):
    return [json.dumps(report.as_dict(), allow_nan=False) for report in result.reports]


@every_method
@pytest.mark.parametrize("row", [0, 1, 2, 9, 10, 60])
@pytest.mark.parametrize("taken", [readings, at_speed])
def test_a_lone_spike_raises_nothing_and_leaves_no_trace(method, row, taken):
    values = flat(120)
    values[row] = 1e6
    result = run(taken(values, step_s=2 * 3600), method=method)
    assert len(lines(result)) == 120
    assert result.changes == []
    assert (result.last.health, result.last.rul_s) == ("healthy", None)
    assert result.last.estimate == pytest.approx(1, rel=0.02)


def test_a_burst_of_three_spikes_raises_nothing():
    values = noisy(flat(6 * DAY), flat(3, 30), flat(100))
    assert run(readings(values)).changes == run(at_speed(values)).changes == []


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "no value"),
        (math.nan, "not a finite number"),
        (math.inf, "not a finite number"),
        ("high", "not a finite number"),
        (10**400, "not a finite number"),
        (3.4e38, "too large"),
        (-1.0, "negative"),
    ],
)
def test_bad_first_readings_are_skipped_with_a_reason_and_then_all_is_normal(value, reason):
    result = run(at_speed([value] * 3 + list(noisy(flat(40)))))
    assert all(reason in report.skipped for report in result.reports[:3])
    assert all(report.skipped is None for report in result.reports[3:])
    assert result.last.health == "healthy"
    assert len(lines(result)) == 43


def test_integers_give_the_same_output_as_floats():
    values = np.round(1000 * noisy(flat(50), growth(100)))
    whole = [Reading(600 * row, int(value)) for row, value in enumerate(values)]
    assert lines(run(whole, 4000)) == lines(run(readings(values, start_s=0.0), 4000.0))


@every_method
@pytest.mark.parametrize("start_s", [0.0, 1.8e9])
def test_a_flat_signal_has_no_forecast(method, start_s):
    result = run(readings(flat(100), start_s=start_s), method=method)
    assert all(json.loads(line)["rul_s"] is None for line in lines(result))


@pytest.mark.parametrize("noise", [0.01, 0.03, 0.05])
def test_noise_alone_is_hardly_ever_given_a_forecast(noise):
    result = run(readings(noisy(flat(2000), noise=noise)))
    assert result.changes == []
    assert sum(report.rul_s is not None for report in result.reports) <= 20


@pytest.mark.parametrize("factor", [9.80665, 1e-6, 1e9])
def test_the_unit_changes_neither_the_rul_nor_the_alarms(factor):
    values = noisy(flat(100), growth(200, end=5))
    in_g, converted = run_rig(readings(values)), run_rig(readings(values * factor), 4 * factor)
    assert [(row, alarm.kind) for row, alarm in in_g.changes] == [(row, alarm.kind) for row, alarm in converted.changes]
    for row in range(150, 260, 10):
        assert converted.reports[row].rul_s == pytest.approx(in_g.reports[row].rul_s, rel=0.01)


def test_the_forecast_follows_a_growth_rate_that_doubles():
    steady = run(at_speed(noisy(flat(200), growth(300, end=2), growth(150, 2, 2 * 2**0.5))), threshold=8)
    doubled = run(at_speed(noisy(flat(200), growth(300, end=2), growth(150, 2, 4))), threshold=8)
    assert doubled.last.rul_s.p50 < 0.65 * steady.last.rul_s.p50
    assert 0.5 < doubled.last.rul_s.p50 / (150 * 600) < 2


@pytest.mark.parametrize("method", ["auto", "epf"])
def test_a_value_far_outside_the_training_range_is_finite_and_flagged(method):
    result = run(at_speed(noisy(flat(100), flat(20, 1e9))), threshold=1e12, method=method, healthy_level=1.0)
    assert len(lines(result)) == 120
    assert "hundreds of times" in result.reports[100].skipped
    assert "extrapolated" in result.last.flags


def test_a_clock_that_goes_back_and_then_leaps_does_not_age_the_bearing():
    rows = readings(noisy(flat(100), growth(100, end=2)), step_s=10, start_s=0)
    times_s = [*range(0, 1500, 10), *range(400, 600, 10), *(1.8e9 + 10 * row for row in range(30))]
    upset = run_rig([replace(reading, time_s=time_s) for reading, time_s in zip(rows, times_s, strict=True)])
    assert [row for row, report in enumerate(upset.reports) if report.skipped] == list(range(150, 161))
    assert upset.last.rul_s.p50 == pytest.approx(run_rig(rows).last.rul_s.p50, rel=0.25)


@pytest.mark.parametrize("first_s", [[1000, 1010, 400, 1.8e9], [1000, 1.8e9, 1010], [4e9]])
def test_wild_first_times_do_not_leave_the_monitor_stuck(first_s):
    rows = readings(noisy(flat(100), growth(100, end=2)), step_s=10, start_s=1020)
    result = run_rig([Reading(time_s, 1 + time_s % 7 / 100) for time_s in first_s] + rows)
    assert sum(report.skipped is not None for report in result.reports) <= 2
    assert result.last.rul_s.p50 == pytest.approx(run_rig(rows).last.rul_s.p50, rel=0.3)


@pytest.mark.parametrize("stopped", [flat(300, 0.0), noisy(flat(300, 0.01)), flat(300, 1.0)])
def test_a_stopped_machine_or_dead_sensor_is_not_taken_for_a_repair(stopped):
    result = run(readings([*noisy(flat(6 * DAY), growth(100, end=2.5)), *stopped]))
    assert result.last.health == "degrading"
    assert result.last.skipped
    assert {"onset", "sensor"} <= {alarm.kind for alarm in result.monitor.open_alarms}


@pytest.mark.parametrize("value", [0.0, 0.7])
def test_a_sensor_that_was_always_dead_is_not_taken_for_health(value):
    result = run(readings(flat(200, value)))
    assert result.healths == {"learning"}
    assert result.rows("sensor")


@every_method
def test_a_record_cut_short_gives_the_same_first_lines(method):
    rows = readings(noisy(flat(40), growth(60)))
    assert lines(run(rows[:70], method=method)) == lines(run(rows, method=method))[:70]


def test_every_fifth_row_of_a_gradual_record_gives_about_the_same_rul():
    rows = at_speed(noisy(flat(500), growth(1000)))
    whole, thinned = run(rows), run(rows[::5])
    ratios = [thinned.reports[row // 5].rul_s.p50 / whole.reports[row].rul_s.p50 for row in range(900, 1400, 50)]
    assert 0.8 < np.median(ratios) < 1.25
    assert 1 / 1.6 < min(ratios) < max(ratios) < 1.6


def test_a_six_month_decline_is_called_and_forecast_months_ahead():
    day = 144
    result = run(readings(noisy(flat(10 * day), growth(180 * day)[: 70 * day])))
    assert result.last.health == "degrading"
    assert result.rows("short_rul") == []
    assert 60 < result.last.rul_s.p50 / 86_400 < 200  # it is 110


numbers = st.none() | st.floats() | st.floats(0.5, 5)


@every_method
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.lists(st.tuples(st.none() | st.floats(), numbers, numbers, numbers, st.integers(1, 6)), max_size=25))
def test_no_readings_at_all_can_break_a_monitor_or_its_saved_state(method, oddities):
    rows = readings(noisy(flat(20), growth(10, end=2)))
    for time_s, value, rpm, power, repeats in oddities:
        rows += [Reading(time_s, value, rpm, power)]
        rows += readings([value] * repeats, start_s=1.8e9 + 600 * len(rows), rpm=[rpm] * 6, power=[power] * 6)
    result = run(rows, threshold=1e25, method=method)
    assert len(lines(result)) == len(rows)
    restored = Monitor.restore(result.monitor.save(), Settings(1e25, method), default_model())
    assert restored.save() == result.monitor.save()


@pytest.mark.parametrize(
    "time",
    [
        datetime(2026, 3, 1, 12, tzinfo=UTC),
        datetime(2026, 3, 1, 13, tzinfo=timezone(timedelta(hours=1))),
        datetime.fromisoformat("2026-03-01T12:00"),
        np.datetime64("2026-03-01T12:00"),
    ],
    ids=["utc", "offset", "no zone", "numpy"],
)
def test_a_readings_time_may_be_a_datetime(time):
    report = run([Reading(time, 1.0)]).last
    assert (report.time_s, report.skipped) == (1_772_366_400.0, None)
