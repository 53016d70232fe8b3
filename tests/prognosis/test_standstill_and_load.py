"""Machines that stand still, and wind, with no speed or power to tell by. All simulated."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Reading
from edge_pf.simulators import turbine_readings
from edge_pf.times import DAY_S
from tests.support.trends import START_S, flat, growth, noisy, readings, run

DAY = 144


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
    [onset], [reached] = days(result, "onset"), days(result, "threshold")
    first_critical_s = min(alarm.time_s for alarm in warnings(result) if alarm.severity == "critical")
    assert 30 < onset < reached - 10
    assert reached == pytest.approx(92, abs=8)  # where the level at full load passes 8
    assert (first_critical_s - START_S) / DAY_S > reached - 14


@pytest.mark.parametrize("arrives", [True, False])
def test_speed_and_power_that_come_or_go_midway_raise_nothing(arrives):
    rows = weather(40)
    rows = blind(rows[:3000]) + rows[3000:] if arrives else rows[:3000] + blind(rows[3000:])
    assert warnings(run(rows, threshold=8)) == []


@pytest.mark.parametrize("threshold", [4.0, None])
@pytest.mark.parametrize("first_days", [0.2, 3, 30])
def test_a_gateway_installed_at_a_standstill_learns_the_running_level_and_then_its_fault(first_days, threshold):
    shifts = np.tile([*flat(2 * DAY), *flat(5 * DAY, 0.05)], 4)
    sound = run(readings(noisy(flat(int(first_days * DAY), 0.05), shifts)), threshold)
    assert sound.changes == []
    assert sound.last.healthy_level == pytest.approx(1, rel=0.05)
    assert "near zero" in sound.last.skipped
    worn = readings(noisy(growth(4 * DAY, end=2.5)), start_s=sound.last.time_s + 600)
    assert run(worn, monitor=sound.monitor).last.health == "degrading"


def test_a_floor_on_the_sensors_last_digit_is_neither_health_nor_a_stuck_sensor():
    floor = np.where(np.random.default_rng(0).random(10 * DAY) < 0.003, 0.003, 0.004)
    result = run(readings([*floor, *flat(DAY, 0.009), *noisy(flat(DAY, 0.05))]), threshold=3)
    assert result.changes == []
    assert result.reports[11 * DAY - 1].health == "learning"
    assert result.last.healthy_level == pytest.approx(0.05, rel=0.05)


def test_a_leap_on_a_machine_that_is_known_to_stand_is_a_fault_however_far_the_threshold():
    result = run(readings(noisy(flat(DAY), flat(DAY, 0.05), flat(DAY), flat(20, 6))), threshold=100)
    assert result.rows("jump") == [3 * DAY + 3]


@pytest.mark.parametrize(("burst", "threshold"), [(8, None), (30, None), (5, 40)])
def test_a_burst_is_no_first_start_so_the_channel_still_sees_a_later_fault(burst, threshold):
    result = run(readings(noisy(flat(3 * DAY), flat(4, burst), flat(5 * DAY), flat(DAY, 2.5))), threshold)
    assert result.last.health != "learning"
    assert result.last.healthy_level == pytest.approx(1, rel=0.05)
    assert "onset" in {alarm.kind for alarm in result.monitor.open_alarms}


def test_a_coarse_floor_gives_no_critical_alarm_at_the_first_run_with_no_threshold_either():
    floor = np.where(np.random.default_rng(0).random(3 * DAY) < 0.2, 0.003, 0.004)
    result = run(readings([*floor, *noisy(flat(DAY, 0.02)), *floor, *noisy(flat(DAY, 0.022))]), threshold=None)
    assert (warnings(result), result.last.health) == ([], "healthy")


@pytest.mark.parametrize("stopped_days", [3, 20])
def test_stopping_a_damaged_machine_does_not_make_its_fault_normal(stopped_days):
    values = noisy(flat(70 * DAY), growth(5 * DAY, end=3), flat(stopped_days * DAY, 0.3), flat(DAY, 3))
    assert run(readings(values), threshold=8).last.health == "degrading"


def test_hours_of_a_wild_speed_do_not_make_the_real_one_a_standstill():
    rpm = np.concatenate([flat(20, 1500), flat(72, 65535), flat(DAY, 1500)])
    assert run(readings(noisy(flat(len(rpm))), rpm=rpm)).last.skipped is None


@pytest.mark.parametrize(("power", "kind"), [(1200.0, "threshold"), (None, "sensor")])
def test_a_tachometer_that_dies_at_zero_does_not_hide_a_failure(power, kind):
    values, rpm = noisy(flat(2 * DAY), flat(20, 6)), [*flat(DAY, 1500), *flat(DAY + 20, 0)]
    assert run(readings(values, rpm=rpm, power=[power] * len(rpm))).rows(kind)


def test_a_first_run_that_is_near_failure_is_not_learned_as_normal():
    assert run(readings(noisy(flat(DAY, 0.05), flat(20, 3)))).last.health == "degrading"


def test_an_outage_in_the_middle_of_a_standstill_does_not_make_it_a_dead_sensor():
    rows = readings(noisy(flat(100), flat(40, 0.01), flat(20)))
    rows[120:] = [replace(row, time_s=row.time_s + 10 * DAY_S) for row in rows[120:]]
    assert {alarm.severity for _, alarm in run(rows).changes} == {"info"}


def test_habitual_standstills_are_no_alarms_but_a_sensor_that_stays_dead_still_is_one():
    result = run(readings(noisy(np.tile([*flat(100), *flat(30, 0.01)], 6), flat(46 * DAY, 0.01))))
    assert [alarm.severity for _, alarm in result.changes if alarm.state == "raised"] == ["info", "warning"]
    assert days(result, "sensor")[-1] == pytest.approx(750 / DAY + 45, abs=0.02)
