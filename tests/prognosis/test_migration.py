"""The files in released/ were saved by the releases of formats 1 and 2. Never write them again: they stand for what
users have stored. All are of simulated readings."""

from dataclasses import replace
from pathlib import Path

import pytest

from edge_pf import Monitor, Reading, Settings
from edge_pf.prognosis.settings import METHODS
from edge_pf.simulators import temperature_readings, turbine_readings
from edge_pf.times import DAY_S
from tests.support.trends import DAY, START_S, default_model, flat, growth, noisy, readings, run

TURBINE = list(turbine_readings(120, onset_day=50, failure_day=110, seed=3))


def released(name, settings, version=1):
    saved = (Path(__file__).parent / "released" / f"format-{version}-{name}.state").read_bytes()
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


def test_a_healthy_bearing_keeps_its_level_and_is_watched_from_the_first_reading():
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
    days = {alarm.kind: day_of(alarm.time_s) for _, alarm in reversed(result.changes)}
    assert "learning" not in result.healths
    assert 50 < days["onset"] < days["threshold"] - 7


@pytest.mark.parametrize(
    ("name", "day", "health", "alarms"),
    [
        ("turbine-degrading", 90, "degrading", [("onset", "warning"), ("short_rul", "warning")]),
        ("turbine-failed", 118, "failed", [("onset", "warning"), ("short_rul", "critical"), ("threshold", "critical")]),
    ],
)
def test_format_2_opens_with_its_alarms_and_keeps_them(name, day, health, alarms):
    monitor = released(name, Settings(8.0), version=2)
    assert [(alarm.kind, alarm.severity) for alarm in monitor.open_alarms] == alarms
    result = run(from_day(day), monitor=monitor)
    assert (result.reports[0].health, result.reports[0].healthy_level) == (health, pytest.approx(2.38734))
    assert all(alarm.state == "raised" for _, alarm in result.changes)
    assert result.last.health == "failed"


@pytest.mark.parametrize(
    ("name", "withheld"), [("turbine-healthy", {}), ("wind-healthy", {"rpm": None, "power": None})]
)
def test_format_2_of_a_healthy_bearing_raises_nothing_until_there_is_damage(name, withheld):
    def after_the_upgrade(rows):
        return run([replace(row, **withheld) for row in rows], monitor=released(name, Settings(8.0), version=2))

    healthy = after_the_upgrade(row for row in turbine_readings(120, seed=3) if day_of(row.time_s) >= 45)
    assert (healthy.warnings, healthy.healths) == ([], {"healthy"})
    damaged = after_the_upgrade(from_day(45))
    assert 50 < day_of(damaged.reports[damaged.rows("onset")[0]].time_s) < 90


def test_format_2_of_a_temperature_goes_on_and_takes_up_references():
    settings = Settings(95, quantity="temperature")
    rows = [replace(row, references={"air": row.ambient + 9}) for row in temperature_readings(110, start_s=0)]
    healthy = run(rows[35 * DAY :], monitor=released("heat-healthy", settings, version=2))
    assert (healthy.changes, healthy.healths) == ([], {"healthy"})
    warming = list(temperature_readings(110, onset_day=40, kelvin_a_day=0.7, start_s=0))
    degrading = run(warming[70 * DAY :], monitor=released("heat-degrading", settings, version=2))
    assert degrading.reports[0].health == "degrading"
    assert degrading.rows("onset") == degrading.rows("onset", "cleared") == []


def test_a_standstill_that_format_2_took_for_health_does_not_make_the_first_start_a_failure():
    monitor = released("standing", Settings(), version=2)
    result = run(readings(noisy(flat(8 * DAY)), start_s=START_S + 2 * DAY_S), monitor=monitor)
    assert (result.warnings, result.last.healthy_level) == ([], pytest.approx(1, rel=0.05))
