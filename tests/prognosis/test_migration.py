"""The files in released/ were saved by the release of format 1. Never write them again: they stand for what users
have stored. All are of simulated readings."""

from pathlib import Path

import pytest

from edge_pf import Monitor, Reading, Settings
from edge_pf.prognosis.settings import METHODS
from edge_pf.simulators import turbine_readings
from edge_pf.times import DAY_S
from tests.support.trends import START_S, default_model, flat, growth, noisy, readings, run

TURBINE = list(turbine_readings(120, onset_day=50, failure_day=110, seed=3))


def released(name, settings):
    saved = (Path(__file__).parent / "released" / f"format-1-{name}.state").read_bytes()
    return Monitor.restore(saved, settings, default_model())


def day_of(time_s):
    return (time_s - TURBINE[0].time_s) / DAY_S


def from_day(day):
    return [row for row in TURBINE if day_of(row.time_s) >= day]


@pytest.mark.parametrize("method", METHODS)
def test_each_methods_state_opens_whole(method):
    rows = readings(noisy(flat(60), growth(100, end=5)), rpm=noisy(flat(160, 1500), seed=1))[110:]
    monitor = released(method, Settings(4.0, method))
    assert "onset" in {alarm.kind for alarm in monitor.open_alarms}
    result = run(rows, monitor=monitor)
    assert result.reports[0].healthy_level == pytest.approx(1, rel=0.03)
    assert result.reports[0].estimate == pytest.approx(rows[0].value, rel=0.15)
    assert result.last.health == "failed"
    assert all(alarm.state == "raised" for _, alarm in result.changes)


def test_a_sound_bearing_keeps_its_level_and_is_watched_from_the_first_reading():
    monitor = released("turbine-sound", Settings(8.0))
    assert monitor.standing(START_S).healthy_level == pytest.approx(2.449, rel=1e-4)
    result = run(from_day(45), monitor=monitor)
    assert "learning" not in result.healths
    assert 50 < day_of(result.changes[0][1].time_s) < 72


def test_a_rise_just_after_the_upgrade_is_not_learned_as_normal():
    rows = [Reading(row.time_s, 1.7 * row.value, row.rpm, row.power) for row in from_day(45)[:200]]
    assert run(rows, monitor=released("turbine-sound", Settings(8.0))).rows("onset")


def test_a_decline_keeps_its_alarms_and_its_forecast():
    monitor = released("turbine-degrading", Settings(8.0))
    before = monitor.standing(START_S)
    assert {alarm.kind for alarm in monitor.open_alarms} == {"onset", "short_rul"}
    result = run(from_day(90), monitor=monitor)
    assert result.reports[100].rul_s.p50 == pytest.approx(before.rul_s.p50, rel=0.5)
    assert all(alarm.state == "raised" for _, alarm in result.changes)
    assert result.last.health == "failed"


def test_a_channel_that_was_judged_by_daily_peaks_stays_quiet_and_then_warns():
    monitor = released("turbine-daily-peaks", Settings(8.0, varying_load=True))
    result = run([Reading(row.time_s, row.value) for row in from_day(45)], monitor=monitor)
    days = {alarm.kind: day_of(alarm.time_s) for _, alarm in result.changes if alarm.state == "raised"}
    assert "learning" not in result.healths
    assert 50 < days["onset"] < days["threshold"] - 7
