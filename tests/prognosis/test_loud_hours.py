"""Vibration with no speed or power: regimes, standstills, and steps that may be a first start. All simulated."""

import numpy as np
import pytest

from edge_pf import Monitor, Settings
from tests.support.trends import DAY, flat, growth, noisy, readings, run

HOUR = 6
STEP = [("step", "warning")]


def blind(*parts, noise=0.03, **timing):
    return run(readings(noisy(*parts, noise=noise), **timing), threshold=None)


def shifts(days, running=1.0, hours=8, standing=0.05):
    return np.tile([*flat((24 - hours) * HOUR, standing), *flat(hours * HOUR, running)], days)


@pytest.mark.parametrize("step_s", [60, 600, 3600])
def test_learning_takes_five_days_at_any_cadence(step_s):
    result = blind(flat(6 * 86_400 // step_s), step_s=step_s)
    learning = sum(report.health == "learning" for report in result.reports)
    assert learning * step_s / 86_400 == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("hours", [1, 8, 20])
def test_a_machine_that_runs_part_of_each_day_is_judged_by_its_running_hours(hours):
    result = blind(shifts(20, hours=hours), shifts(4, running=2.0, hours=hours))
    assert result.warnings[0] == ("onset", "warning")
    assert result.rows("onset")[0] > 20 * DAY
    assert result.last.healthy_level == pytest.approx(1, rel=0.05)


def test_regimes_raise_nothing_and_a_rise_of_the_loudest_is_found():
    regimes = np.repeat(np.random.default_rng(0).choice([0.1, 0.6, 1.5, 4.0], 30 * 6), 4 * HOUR)
    result = blind(regimes[: 25 * DAY], 1.8 * regimes[25 * DAY :])
    assert result.rows("onset")[0] > 25 * DAY
    assert result.last.healthy_level == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("noise", [0.01, 0.08])
@pytest.mark.parametrize("factor", [3, 5, 10, 16])
def test_a_step_after_ten_healthy_days_is_one_warning_within_six_hours(factor, noise, rounded):
    values = noisy(flat(10 * DAY, 0.5), flat(3 * DAY, 0.5 * factor), noise=noise)
    result = run(readings(values.round(1) if rounded else values), threshold=None)
    assert [warning for warning in result.warnings if warning[0] != "sensor"] == STEP
    assert 10 * DAY < result.rows("step")[0] <= 10 * DAY + 6 * HOUR
    assert (result.last.health, result.last.healthy_level) == ("degrading", pytest.approx(0.5, rel=0.1))


def test_a_step_says_both_and_is_never_learned_in_silence():
    result = blind(flat(10 * DAY, 0.5), flat(60 * DAY, 5))
    [alarm] = result.monitor.open_alarms
    assert result.warnings == STEP
    assert "either the machine's first start or damage" in alarm.text
    assert "healthy" not in {report.health for report in result.reports[11 * DAY :]}
    assert {"unexplained_step", "not_growing"} <= set(result.last.flags)


def test_a_step_is_withdrawn_when_the_machine_goes_back_and_forth():
    result = blind(flat(20 * DAY, 0.1), np.tile([*flat(10 * DAY), *flat(20 * DAY, 0.1)], 3), flat(DAY))
    assert (result.warnings, result.open_kinds) == (STEP, set())
    assert result.rows("step", "cleared")[0] == pytest.approx(30 * DAY, abs=4 * HOUR)
    assert (result.last.health, result.last.healthy_level) == ("healthy", pytest.approx(1, rel=0.05))


@pytest.mark.parametrize("idling", [0.18, 0.3])
def test_a_second_start_is_recognised_after_hours_of_idling(idling):
    result = blind(flat(20 * DAY, 0.1), flat(3 * DAY), flat(DAY, 0.1), flat(6 * HOUR, idling), flat(10 * DAY))
    assert "critical" not in dict(result.raised).values()
    assert (result.open_kinds, result.last.health) == (set(), "healthy")
    assert result.last.healthy_level == pytest.approx(1, rel=0.05)


def test_a_step_that_came_once_and_went_leaves_the_baseline_as_it_was():
    result = blind(flat(10 * DAY), flat(5 * HOUR, 8), flat(50 * DAY), flat(DAY, 8))
    assert result.warnings == STEP * 2
    assert result.last.healthy_level == pytest.approx(1, rel=0.05)


def test_a_step_that_goes_on_growing_is_damage():
    result = blind(flat(10 * DAY), growth(12 * DAY, 3, 30))
    assert [kind for kind, _ in result.warnings if kind != "short_rul"] == ["step", "onset", "threshold"]
    assert result.rows("onset") == result.rows("step", "cleared")
    assert result.rows("onset")[0] < 16 * DAY  # when it has grown by 2.5 times more


def test_a_step_is_damage_once_a_stop_shows_that_the_old_level_was_the_running_one():
    result = blind(flat(10 * DAY), flat(DAY, 3), flat(DAY, 0.05), flat(DAY, 3))
    assert result.rows("onset") == result.rows("step", "cleared")
    assert ("onset" in result.open_kinds, result.last.health) == (True, "degrading")


def test_a_derived_threshold_is_critical_only_on_an_established_level_and_after_six_hours():
    assert ("threshold", "critical") not in blind(shifts(10), flat(4 * HOUR, 6), flat(DAY)).warnings
    [reached] = blind(shifts(10), flat(DAY, 6)).rows("threshold")
    assert 6 * HOUR <= reached - 10 * DAY <= 12 * HOUR


def test_a_fault_that_grows_from_the_sixth_day_on_is_warned_of_before_it_has_doubled():
    levels = np.concatenate([flat(6 * DAY), growth(30 * DAY, end=3)])
    assert levels[blind(levels).rows("onset")[0]] < 1.9


def test_a_step_survives_a_restart_at_any_reading(model):
    steady, restored = Monitor(Settings(), model), Monitor(Settings(), model)
    for reading in readings(noisy(flat(7 * 24, 0.1), flat(48), flat(24, 0.1), flat(48), growth(200)), step_s=3600):
        restored = Monitor.restore(restored.save(), Settings(), model)
        assert restored.update(reading) == steady.update(reading)
    assert steady.open_alarms


def test_a_bearing_is_watched_again_at_its_old_level_after_a_step_that_was_damage():
    result = run(readings(noisy(flat(10 * DAY, 2), flat(3 * DAY, 20), flat(5 * DAY, 2))), threshold=8)
    assert "failed" in result.healths
    assert (result.last.health, result.last.skipped, result.open_kinds) == ("healthy", None, set())


def test_a_louder_regime_soon_after_a_first_start_is_not_damage():
    assert blind(flat(10 * DAY, 0.1), flat(36 * HOUR), flat(DAY, 2), flat(2 * DAY)).warnings == STEP


def test_a_quiet_regime_neither_clears_a_rise_nor_lowers_the_estimate():
    result = blind(shifts(10), flat(2 * DAY, 1.9), flat(8 * DAY, 0.4))
    assert result.reports[12 * DAY + 18 * HOUR].estimate > 1.5
    assert "onset" in result.open_kinds


def test_an_alarm_does_not_call_a_level_expected_that_was_learned_over_the_threshold():
    result = run(readings(noisy(flat(DAY, 2), growth(2 * DAY, 2, 9), flat(4 * DAY, 9))), threshold=8)
    [text] = [alarm.text for _, alarm in result.changes if alarm.kind == "onset"]
    assert "where 7.24 is expected" in text


def test_a_high_first_reading_does_not_hide_a_later_step():
    assert blind(flat(1, 3), flat(10 * DAY), flat(DAY, 3)).warnings == STEP
