"""Machines that stand still, and wind, with no speed or power to tell by. All simulated."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Reading
from edge_pf.simulators import turbine_readings
from edge_pf.times import DAY_S
from tests.support.trends import DAY, START_S, at_speed, flat, growth, noisy, readings, run


def weather(days, seed=0, **wear):
    return list(turbine_readings(days, seed=seed, start_s=START_S, **wear))


def blind(rows):
    return [Reading(row.time_s, row.value) for row in rows]


def days(result, kind, state="raised"):
    return [(result.reports[row].time_s - START_S) / DAY_S for row in result.rows(kind, state)]


def warnings(result):
    return [alarm for _, alarm in result.changes if alarm.severity != "info"]


@pytest.mark.parametrize("varying_load", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_wind_raises_nothing_from_the_first_day_on(seed, varying_load):
    result = run(blind(weather(40, seed)), threshold=8, varying_load=varying_load)
    assert warnings(result) == []
    assert (result.last.health, "load_unknown" in result.last.flags) == ("healthy", varying_load)


def test_damage_in_the_wind_is_warned_of_ahead_and_is_not_critical_at_the_first_gale():
    result = run(blind(weather(100, onset_day=30, failure_day=120)), threshold=8)
    onset, reached = days(result, "onset")[0], days(result, "threshold")[0]
    first_critical_s = min(alarm.time_s for alarm in warnings(result) if alarm.severity == "critical")
    assert 30 < onset < reached - 21
    assert reached == pytest.approx(92, abs=8)  # where the level at full load passes 8
    assert (first_critical_s - START_S) / DAY_S > reached - 14


@pytest.mark.parametrize("arrives", [True, False])
def test_speed_and_power_that_come_or_go_midway_raise_nothing(arrives):
    rows = weather(40)
    rows = blind(rows[:3000]) + rows[3000:] if arrives else rows[:3000] + blind(rows[3000:])
    assert warnings(run(rows, threshold=8)) == []


@pytest.mark.parametrize("threshold", [4.0, None])
@pytest.mark.parametrize("first_days", [0.2, 3])
def test_a_gateway_installed_at_a_standstill_learns_the_running_level_and_then_its_fault(first_days, threshold):
    shifts = np.tile([*flat(2 * DAY), *flat(5 * DAY, 0.05)], 4)
    healthy = run(readings(noisy(flat(int(first_days * DAY), 0.05), shifts)), threshold)
    assert warnings(healthy) == []
    assert healthy.last.healthy_level == pytest.approx(1, rel=0.05)
    assert "near zero" in healthy.last.skipped
    worn = readings(noisy(growth(4 * DAY, end=2.5)), start_s=healthy.last.time_s + 600)
    assert run(worn, monitor=healthy.monitor).last.health == "degrading"


def test_a_floor_on_the_sensors_last_digit_is_no_stuck_sensor_and_its_first_start_one_warning():
    floor = np.where(np.random.default_rng(0).random(10 * DAY) < 0.003, 0.003, 0.004)
    runs = np.round([*noisy(flat(DAY, 0.05)), *floor[:DAY], *noisy(flat(6 * DAY, 0.05))], 3)
    result = run(readings([*floor, *flat(DAY, 0.009), *runs]), threshold=3)
    assert result.warnings == [("step", "warning")]
    assert (result.open_kinds, result.last.health) == (set(), "healthy")
    assert result.last.healthy_level == pytest.approx(0.05, rel=0.05)


def test_a_leap_on_a_machine_that_is_known_to_stand_is_a_fault_however_far_the_threshold():
    result = run(readings(noisy(flat(DAY), flat(DAY, 0.05), flat(6 * DAY), flat(12, 6))), threshold=100)
    assert result.warnings == [("onset", "warning"), ("jump", "warning")]


@pytest.mark.parametrize(("burst", "threshold"), [(8, None), (30, None), (5, 40)])
def test_a_burst_is_no_first_start_so_the_channel_still_sees_a_later_fault(burst, threshold):
    result = run(readings(noisy(flat(3 * DAY), flat(12, burst), flat(5 * DAY), flat(DAY, 1.8))), threshold)
    assert result.last.health == "degrading"
    assert result.last.healthy_level == pytest.approx(1, rel=0.05)
    assert "onset" in {alarm.kind for alarm in result.monitor.open_alarms}


def test_a_coarse_floor_gives_no_critical_alarm_at_the_first_run_with_no_threshold_either():
    floor = np.where(np.random.default_rng(0).random(3 * DAY) < 0.2, 0.003, 0.004)
    result = run(readings([*floor, *noisy(flat(DAY, 0.02)), *floor, *noisy(flat(6 * DAY, 0.022))]), threshold=None)
    assert (warnings(result), result.last.health) == ([], "healthy")


@pytest.mark.parametrize("stopped_days", [3, 20])
def test_stopping_a_damaged_machine_does_not_make_its_fault_normal(stopped_days):
    values = noisy(flat(70 * DAY), growth(5 * DAY, end=3), flat(stopped_days * DAY, 0.3), flat(DAY, 3))
    assert run(readings(values), threshold=8).last.health == "degrading"


def test_hours_of_a_wild_speed_do_not_make_the_real_one_a_standstill():
    rpm = np.concatenate([flat(20, 1500), flat(72, 65535), flat(DAY, 1500)])
    assert run(readings(noisy(flat(len(rpm))), rpm=rpm)).last.skipped is None


@pytest.mark.parametrize(("signal", "wild"), [("rpm", 65535), ("power", 4_294_967_291), ("power", 65531)])
@pytest.mark.parametrize("row", [0, 5, 50])
def test_one_impossible_speed_or_power_does_not_change_what_counts_as_running(signal, wild, row):
    load = noisy(flat(3 * DAY, 1000))
    load[row] = wild
    result = run(readings(noisy(flat(2 * DAY), flat(DAY, 2)), **{signal: load}))
    assert {report.skipped for report in result.reports} == {None}
    assert result.last.health == "degrading"


def test_a_value_that_is_repeated_between_measurements_is_not_judged_by_the_next_power():
    rows = [replace(row, rpm=None) for row in weather(30) if row.power]
    held = [replace(row, value=rows[index - index % 6].value) for index, row in enumerate(rows)]
    result = run(held, threshold=8)
    assert result.warnings == []
    assert sum(report.skipped is None for report in result.reports) == pytest.approx(
        len(rows) / 6, abs=DAY
    )  # a day to learn its habit


@pytest.mark.parametrize("has_speed", [False, True])
@pytest.mark.parametrize("stopped_days", [0.5, 3, 30])
def test_a_standstill_moves_a_later_alarm_by_15_rows_at_most(has_speed, stopped_days):
    life, stop = noisy(flat(12 * DAY), growth(20 * DAY)), noisy(flat(int(stopped_days * DAY), 0.04), seed=1)

    def onset_row(values):
        rows = readings(values, rpm=1500 * (values > 0.2)) if has_speed else readings(values)
        return run(rows).rows("onset")[0]

    assert onset_row(np.insert(life, 8 * DAY, stop)) - len(stop) == pytest.approx(onset_row(life), abs=15)


def test_a_backlog_from_before_the_first_reading_is_told_from_a_clock_set_back_by_its_arrival():
    live = [replace(row, arrival_s=row.time_s) for row in at_speed(noisy(flat(100)))]
    old = at_speed(noisy(flat(50), seed=1), start_s=START_S - 30 * DAY_S)
    flushed = [replace(row, arrival_s=live[-1].time_s + index) for index, row in enumerate(old)]
    set_back = [replace(row, arrival_s=live[-1].time_s + 600 * index) for index, row in enumerate(old)]
    counted = [sum(not report.skipped for report in run(live + rows).reports[100:]) for rows in (flushed, set_back)]
    assert counted == [0, 39]


@pytest.mark.parametrize(("power", "kind"), [(1200.0, "threshold"), (None, "sensor")])
def test_a_tachometer_that_dies_at_zero_does_not_hide_a_failure(power, kind):
    values, rpm = noisy(flat(2 * DAY), flat(20, 6)), [*flat(DAY, 1500), *flat(DAY + 20, 0)]
    assert run(readings(values, rpm=rpm, power=[power] * len(rpm))).rows(kind)


def test_a_first_run_over_a_given_threshold_is_a_failure():
    assert run(readings(noisy(flat(DAY, 0.05), flat(20, 5)))).last.health == "failed"


def test_an_outage_in_the_middle_of_a_standstill_does_not_make_it_a_dead_sensor():
    rows = readings(noisy(flat(3 * DAY), flat(40, 0.0), flat(20)))
    rows[-40:] = [replace(row, time_s=row.time_s + 10 * DAY_S) for row in rows[-40:]]
    assert {alarm.severity for _, alarm in run(rows).changes} == {"info"}


def test_habitual_standstills_are_no_alarms_but_a_sensor_that_stays_dead_still_is_one():
    result = run(readings(noisy(np.tile([*flat(100), *flat(30, 0.01)], 6), flat(46 * DAY, 0.01))))
    assert [alarm.severity for _, alarm in result.changes if alarm.state == "raised"] == ["info", "warning"]
    assert days(result, "sensor")[-1] == pytest.approx(750 / DAY + 45, abs=0.02)
