"""Simulated weather, with speed and power withheld from the monitor."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Monitor, Reading, Settings
from edge_pf.offline.simulation.trend import turbine_readings
from edge_pf.times import DAY_S
from tests.support.trends import START_S, default_model, flat, growth, noisy, readings, run


def weather(days, seed=0, **wear):
    return list(turbine_readings(days, seed=seed, start_s=START_S, **wear))


def blind(rows):
    return [Reading(row.time_s, row.value) for row in rows]


def days(result, kind, state="raised"):
    return [(result.reports[row].time_s - START_S) / DAY_S for row in result.rows(kind, state)]


def bearing_alarms(result):
    return [alarm for _, alarm in result.changes if alarm.kind != "sensor"]


def reconfigured(monitor, **settings):
    return Monitor.restore(monitor.save(), replace(monitor.settings, **settings), default_model())


@pytest.mark.parametrize("seed", range(3))
def test_the_wind_is_recognised_and_its_first_false_onset_withdrawn_for_good(seed):
    result = run(blind(weather(60, seed)), threshold=8)
    assert result.monitor.open_alarms == ()
    assert max((alarm.time_s for alarm in bearing_alarms(result)), default=START_S) < START_S + 14 * DAY_S
    assert (result.last.health, "load_unknown" in result.last.flags) == ("healthy", True)
    assert result.last.healthy_level == pytest.approx(2 * (1800 / 1400) ** 0.8 * 1.25, rel=0.2)  # at full load


def test_told_that_the_load_varies_it_is_quiet_from_the_start_and_still_warns_weeks_ahead():
    result = run(blind(weather(100, onset_day=30, failure_day=120)), threshold=8, varying_load=True)
    [onset], [reached] = days(result, "onset"), days(result, "threshold")
    assert 30 < onset < reached - 21
    assert reached == pytest.approx(92, abs=8)  # where the level at full load passes 8


def test_the_threshold_is_watched_while_the_peaks_are_learned():
    result = run(readings(noisy(flat(100), flat(10, 5))), varying_load=True)
    assert result.reports[99].health == "learning"
    assert result.rows("threshold")[0] < 105


def test_a_spike_in_the_first_reading_does_not_stand_as_the_peak():
    result = run(readings(noisy(flat(1, 20), flat(1200))), varying_load=True)
    assert (result.changes, result.last.healthy_level) == ([], pytest.approx(1, rel=0.1))


def test_an_outage_in_the_middle_of_a_standstill_does_not_make_it_a_dead_sensor():
    rows = readings(noisy(flat(100), flat(40, 0.01), flat(20)))
    rows[120:] = [replace(row, time_s=row.time_s + 10 * DAY_S) for row in rows[120:]]
    assert {alarm.severity for _, alarm in run(rows).changes} == {"info"}


def test_a_short_burst_does_not_stand_as_the_peak():
    values = noisy(flat(3000))
    values[2500:2503] *= 2.5
    result = run(readings(values), varying_load=True)
    assert result.changes == []
    assert result.reports[2600].estimate == pytest.approx(result.reports[2499].estimate, rel=0.05)


def test_a_replacement_is_recognised_once_the_old_peaks_have_passed():
    worn = weather(70, onset_day=25, failure_day=100)
    new = [replace(row, time_s=row.time_s + 70 * DAY_S) for row in weather(30, seed=1)]
    result = run(blind(worn + new), threshold=12, varying_load=True)
    [cleared] = days(result, "onset", "cleared")
    assert 80 < cleared < 100
    assert "taken to be new" in bearing_alarms(result)[-1].text


def test_damage_that_comes_and_goes_after_a_steady_life_is_not_taken_for_the_load():
    result = run(readings(noisy(flat(1500), np.tile([*flat(80, 2), *flat(40)], 8))))
    assert result.rows("onset", "cleared") == []
    assert result.last.health == "degrading"
    assert "load_unknown" not in result.last.flags


def test_a_rig_that_swings_within_hours_is_not_in_the_wind():
    result = run(readings(noisy(flat(100), np.tile([*flat(80, 2), *flat(40)], 8)), step_s=10))
    assert result.last.health == "degrading"
    assert "load_unknown" not in result.last.flags


@pytest.mark.parametrize(("end", "health"), [(2, "learning"), (6, "failed")])
def test_turning_the_setting_on_withdraws_an_onset_but_never_a_threshold_that_was_reached(end, health):
    rows = readings(noisy(flat(100), growth(100, end=end)))
    before = run(rows[:-1])
    assert before.rows("onset")
    assert run(rows[-1:], monitor=reconfigured(before.monitor, varying_load=True)).last.health == health


def test_speed_and_power_that_come_later_take_over_from_the_peaks():
    rows = weather(30)
    before = run(blind(rows[:3500]), threshold=8)
    after = run(rows[3500:], monitor=before.monitor)
    assert "load_unknown" in before.last.flags
    assert "load_unknown" not in after.last.flags
    assert bearing_alarms(after) == []


def test_a_restored_monitor_continues_exactly_at_every_stage():
    rows = blind(weather(25))
    monitor, reports = Monitor(Settings(8.0), default_model()), []
    for start in range(0, len(rows), 100):
        reports += run(rows[start : start + 100], monitor=(monitor := reconfigured(monitor))).reports
    assert reports == run(rows, threshold=8).reports


def test_habitual_standstills_stop_being_alarms_but_a_dead_sensor_still_is_one():
    result = run(readings(noisy(np.tile([*flat(100), *flat(30, 0.01)], 6), flat(450, 0.01))))
    assert [alarm.severity for _, alarm in result.changes if alarm.state == "raised"] == ["info", "info", "warning"]
    assert days(result, "sensor")[-1] == pytest.approx(750 / 144 + 3, abs=0.02)
