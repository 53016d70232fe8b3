"""Bearing temperatures, on a simulated turbine whose bearing is 40 K over the ambient at full load."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Monitor, Settings
from edge_pf.simulators import temperature_readings
from edge_pf.times import DAY_S
from tests.support.trends import flat, noisy, readings, run

WARMING = list(temperature_readings(110, onset_day=40, kelvin_a_day=0.7, start_s=0))


def heat(rows, threshold=95, **settings):
    return run(rows, threshold, quantity="temperature", **settings)


def days(result):
    return {(alarm.kind, alarm.severity): alarm.time_s / DAY_S for _, alarm in reversed(result.changes)}


def converted(rows, factor=1.0, offset=0.0):
    return [replace(row, value=factor * row.value + offset, ambient=factor * row.ambient + offset) for row in rows]


@pytest.mark.parametrize("withheld", [(), ("rpm",), ("ambient",), ("rpm", "power", "ambient")])
def test_a_year_of_seasons_raises_nothing_whatever_is_given(withheld):
    rows = [replace(row, **dict.fromkeys(withheld)) for row in temperature_readings(365, step_s=1800, seed=1)]
    result = heat(rows)
    assert result.changes == []
    assert ("no_ambient" in result.last.flags) == ("ambient" in withheld)


def test_it_learns_what_load_and_weather_explain():
    rows = WARMING[: 40 * 144]
    result = heat(rows)
    errors = [report.value - report.expected for report in result.reports[-1500:] if not report.skipped]
    assert np.std(errors) < 1.6 < 5 < np.std([row.value for row in rows[-1500:]])
    assert result.last.healthy_level == pytest.approx(40 + np.mean([row.ambient for row in rows]), abs=3)


def test_growing_heat_is_warned_of_early_and_forecast_with_its_caveat():
    result = heat(WARMING)
    raised = days(result)
    assert 40 < raised["onset", "warning"] < 52
    assert raised["onset", "warning"] < raised["short_rul", "warning"] < raised["short_rul", "critical"]
    midway = result.reports[75 * 144]
    true_days = (95 - midway.healthy_level) / 0.7 - 35
    assert 0.4 < midway.rul_s.p50 / DAY_S / true_days < 2.5
    assert "unvalidated" in midway.flags
    assert midway.departure == pytest.approx(0.7 * 35, abs=6)
    assert all("ibration" not in alarm.text for _, alarm in result.changes)
    assert "°C" in result.changes[0][1].text


def test_without_ambient_it_is_later_but_not_blind():
    later = days(heat([replace(row, ambient=None) for row in WARMING]))["onset", "warning"]
    assert days(heat(WARMING))["onset", "warning"] < later < 90


@pytest.mark.parametrize(("unit", "factor", "offset"), [("°F", 1.8, 32), (None, 1.8, 32), ("K", 1, 273.15)])
def test_another_scale_gives_the_same_alarms(unit, factor, offset):
    other = heat(converted(WARMING, factor, offset), factor * 95 + offset, unit=unit)
    assert days(other) == pytest.approx(days(heat(WARMING)), abs=0.3)
    assert other.last.unit == (unit or "°F")


@pytest.mark.parametrize("lost", ["ambient", "power"])
def test_a_condition_that_is_lost_midway_delays_the_warning_but_does_not_prevent_it(lost):
    result = heat(WARMING[: 30 * 144] + [replace(row, **{lost: None}) for row in WARMING[30 * 144 :]])
    assert 40 < days(result)["onset", "warning"] < 80
    assert ("no_ambient" in result.last.flags) == (lost == "ambient")


def test_an_ambient_that_is_impossible_or_frozen_counts_as_none():
    first, *rows = temperature_readings(200, step_s=1800, seed=1)
    assert heat([replace(first, ambient=200.0), *rows]).changes == []
    frozen = heat(rows[:1500] + [replace(row, ambient=rows[1500].ambient) for row in rows[1500:]])
    assert "no_ambient" in frozen.last.flags
    assert all(alarm.severity != "critical" for _, alarm in frozen.changes)


def test_a_channel_that_turns_out_to_be_in_fahrenheit_learns_again(model):
    rows = converted(WARMING[: 20 * 144], 1.8, 32)
    saved = heat(rows[:1440], None).monitor.save()
    last = run(rows[1440:], monitor=Monitor.restore(saved, Settings(quantity="temperature", unit="°F"), model)).last
    assert last.healthy_level == pytest.approx(heat(rows, None, unit="°F").last.healthy_level, abs=6)


def test_frost_is_ordinary():
    result = heat(converted(WARMING[: 55 * 144], offset=-45))
    assert min(report.value for report in result.reports if not report.skipped) < -10
    assert {report.skipped for report in result.reports} == {None, "machine is stopped"}
    assert days(result) == pytest.approx(days(heat(WARMING[: 55 * 144])), abs=0.3)


def test_a_hot_day_is_no_alarm_but_the_threshold_is_one_at_once():
    rows = WARMING[: 30 * 144]
    assert heat(rows[:-200] + [replace(row, value=row.value + 15) for row in rows[-200:-60]] + rows[-60:]).changes == []
    scorching = [replace(row, value=100.0 + index, rpm=1800.0) for index, row in enumerate(rows[-4:])]
    assert heat(rows[:-4] + scorching).rows("threshold") == [len(rows) - 1]


def test_a_healthy_bearing_that_touches_a_low_threshold_in_a_gale_is_not_taken_for_a_new_one_afterwards():
    rows = WARMING[: 40 * 144]
    result = heat(rows, threshold=np.percentile([row.value for row in rows], 98))
    [first, *_] = result.rows("threshold")
    assert "learning" not in {report.health for report in result.reports[max(first, 5 * 144) :]}


def test_an_open_circuit_is_the_sensors_fault():
    rows = WARMING[: 20 * 144]
    result = heat(rows[:-20] + [replace(row, value=850.0, rpm=1800.0) for row in rows[-20:]])
    assert list(days(result)) == [("sensor", "warning")]


def test_a_derived_threshold_is_30_kelvin_over_the_healthy_heat():
    last = heat(WARMING[: 20 * 144], None).last
    assert last.threshold == pytest.approx(last.healthy_level + 30, abs=0.01)


@pytest.mark.parametrize("threshold", [95, None])
@pytest.mark.parametrize("day", [20, 27, 34])
def test_a_step_of_25_kelvin_is_a_warning_within_two_running_hours(day, threshold):
    rows = [replace(row, value=row.value + 25 * (row.time_s >= day * DAY_S)) for row in WARMING[: (day + 4) * 144]]
    warned = heat(rows, threshold).rows("onset")[0]
    assert 0 < sum(row.rpm > 0 for row in rows[day * 144 : warned + 1]) <= 12


def test_three_hourly_readings_over_the_threshold_are_a_failure():
    rows = readings([*noisy(flat(100, 52), noise=0.01), 52, 67, 95, 103, 95], step_s=3600)
    assert heat(rows, 85).last.health == "failed"


def test_the_healthy_level_is_one_that_the_bearing_reads_though_a_fan_cools_it_at_full_load():
    rows = [replace(row, value=row.value - 25 * (row.power > 1200)) for row in WARMING[: 40 * 144]]
    at_full_load = [row.value for row in rows if row.power > 1800]
    assert heat(rows).last.healthy_level == pytest.approx(np.mean(at_full_load), abs=3)


def test_time_with_an_unreadable_sensor_does_not_shorten_learning():
    rows = WARMING[: 12 * 144]
    unreadable = [replace(row, value=None) for row in rows[: 4 * 144]]
    late, alone = (heat([*before, *rows[4 * 144 :]]).reports for before in (unreadable, []))
    healthy_s = [next(each.time_s for each in reports if each.health == "healthy") for reports in (late, alone)]
    assert healthy_s[0] == pytest.approx(healthy_s[1], abs=3600)


def test_a_small_rise_is_warned_of_when_it_lasts_and_a_large_one_for_half_a_day_is_not():
    def with_heat(kelvin, days):
        extra = np.interp(np.arange(50 * 144) / 144, [40, 40.25, 40.25 + days, 40.5 + days], [0, kelvin, kelvin, 0])
        rows = zip(temperature_readings(50), extra, strict=True)
        return heat([replace(row, value=row.value + added) for row, added in rows]).raised

    assert with_heat(5, days=6)[0] == ("onset", "warning")
    assert with_heat(18, days=0.5) == []


def test_a_restless_bearing_far_above_its_swings_is_warned_of_in_two_days():
    rows = list(temperature_readings(50))
    swings = 5 * np.sin(np.arange(len(rows)) / 60)
    extra = swings + np.interp(np.arange(len(rows)) / 144, [40, 41], [0, 25])
    result = run(
        [replace(row, value=row.value + added) for row, added in zip(rows, extra, strict=True)],
        None,
        quantity="temperature",
    )
    assert 41 < result.rows("onset")[0] / 144 < 43
