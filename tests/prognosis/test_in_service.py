"""What a machine in service does that a test rig does not. All simulated, at 10-minute readings."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Settings
from edge_pf.errors import InputError
from edge_pf.simulators import turbine_readings
from edge_pf.times import DAY_S
from tests.support.trends import DAY, at_speed, flat, growth, noisy, readings, run

HEALTHY = flat(20 * DAY)


def medians_days(result):
    return [report.rul_s.p50 / DAY_S for report in result.reports if report.rul_s and report.rul_s.p50 is not None]


@pytest.mark.parametrize("bump", [flat(18, 1.8), growth(18, 1.4, 1.9)], ids=["step", "ramp"])
def test_a_bump_of_three_hours_is_watched_but_raises_nothing_and_has_no_median(bump):
    result = run(at_speed(noisy(HEALTHY, bump, bump[::-1][:6], flat(3 * DAY))))
    assert (result.changes, medians_days(result)) == ([], [])
    assert any("rise_unconfirmed" in report.flags for report in result.reports)
    assert result.last.flags == ()


def test_a_loud_afternoon_is_a_warning_that_passes_and_no_new_bearing():
    result = run(at_speed(noisy(HEALTHY, flat(30, 2.6), flat(4 * DAY))), threshold=8)
    assert result.raised == [("onset", "warning"), ("jump", "warning")]
    assert result.healths == {"learning", "healthy", "degrading"}
    assert "learning" not in {report.health for report in result.reports[10:]}
    assert "back at its healthy level" in result.changes[-1][1].text


def test_a_warning_does_not_stay_for_ever_on_a_level_that_only_swings_about_normal():
    swings = np.tile([*flat(DAY // 2, 1.45), *flat(3 * DAY // 2, 0.95)], 20)
    result = run(at_speed(noisy(HEALTHY, flat(DAY, 1.5), swings)), threshold=8)
    assert (len(result.rows("onset")), result.last.health) == (1, "healthy")


@pytest.mark.parametrize("level", [4.4, 30.0])
@pytest.mark.parametrize("healthy_readings", [0, 30, 20 * DAY])
def test_a_level_at_the_threshold_alarms_at_its_fourth_reading(healthy_readings, level):
    result = run(readings(noisy(flat(healthy_readings), flat(6, level), noise=0.01)))
    assert result.rows("threshold") == [healthy_readings + 3]
    assert result.reports[healthy_readings + 3].estimate > 4


def test_no_report_contradicts_itself():
    result = run(turbine_readings(120, onset_day=50, failure_day=110, seed=3), threshold=8)
    assert result.reports[result.rows("threshold")[0]].estimate >= 8
    for report in result.reports:
        if report.health in ("learning", "healthy") and report.rul_s:
            assert (report.rul_s.p50, report.expected_time_s) == (None, None)
            assert "rise_unconfirmed" in report.flags
            assert max(risk.probability for risk in report.risks) < 0.5
        if report.health in ("degrading", "failed"):
            assert (report.expected_time_s is None) == ("not_growing" in report.flags)
            assert "rise_unconfirmed" not in report.flags


def with_resonance(rpm):
    return rpm / 1200 * (1 + 0.8 * np.exp(-(((rpm - 1150) / 70) ** 2)))


def test_a_resonance_is_learned_and_a_fault_is_still_found_away_from_it():
    rpm = np.repeat(np.random.default_rng(0).choice([1000, 1150, 1300, 1450], 60), DAY // 2).astype(float)
    wear = np.concatenate([flat(26 * DAY), flat(4 * DAY, 1.5)])
    result = run(readings(noisy(with_resonance(rpm) * wear), rpm=rpm), threshold=8)
    [onset] = result.rows("onset")
    assert 26 * DAY < onset < 27 * DAY
    expected = [report.expected for report in result.reports[20 * DAY :]]
    assert expected == pytest.approx(with_resonance(rpm[20 * DAY :]), rel=0.06)


def test_a_speed_not_met_before_is_no_evidence():
    rpm = np.concatenate([flat(20 * DAY, 1400), flat(5 * DAY, 1150)])
    assert run(readings(noisy(with_resonance(rpm)), rpm=rpm), threshold=8).changes == []


def test_a_turbine_that_idles_when_the_gateway_is_installed_is_learned_once_it_runs():
    rpm = np.concatenate([noisy(flat(4 * DAY, 10), noise=0.4), noisy(flat(3 * DAY, 1300), noise=0.1), flat(20, 10)])
    result = run(readings(noisy(np.maximum(rpm / 1300, 0.03)), rpm=rpm))
    assert result.changes == []
    assert (result.last.healthy_level, result.last.skipped) == (pytest.approx(1, rel=0.05), "machine is stopped")


def test_a_fault_that_takes_a_year_to_double_the_level_is_not_learned_as_normal():
    result = run(readings(noisy(growth(365 * 24, end=2)), step_s=3600))
    assert result.rows("onset")[0] < 270 * 24
    assert result.last.healthy_level < 1.25


def test_a_gap_of_months_into_another_season_raises_nothing():
    rows = list(turbine_readings(230, seed=2))
    assert run(rows[: 20 * DAY] + rows[-20 * DAY :], threshold=8).changes == []


def test_a_derived_threshold_is_published_flagged_and_holds_still_as_damage_grows():
    result = run(readings(noisy(HEALTHY, growth(20 * DAY, end=5))), threshold=None)
    assert result.reports[0].threshold is None
    assert result.reports[6 * DAY].threshold == pytest.approx(4, rel=0.03)
    assert result.last.threshold == pytest.approx(4, rel=0.08)
    assert "threshold_derived" in result.last.flags
    assert "derived" in result.changes[-1][1].text
    assert result.last.health == "failed"


@pytest.mark.parametrize(
    ("zone", "unit", "limit", "shown"),
    [
        ("vdi3834-main-bearing-velocity-bc", None, 2.0, "mm/s"),
        ("VDI3834-gearbox-velocity-CD", "in/s", 5.6 / 25.4, "in/s"),
        ("vdi3834-generator-acceleration-cd", "g", 16 / 9.80665, "g"),
    ],
)
def test_a_zone_limit_is_a_threshold_in_the_channels_unit(zone, unit, limit, shown):
    last = run(readings(noisy(flat(20, 0.1))), zone, unit=unit).last
    assert (last.threshold, last.unit, last.flags) == (pytest.approx(limit), shown, ("zone_limit",))


def test_a_zone_of_another_quantity_is_refused():
    with pytest.raises(InputError, match="mm/s"):
        Settings("vdi3834-gearbox-velocity-bc", unit="g")


@pytest.mark.parametrize("threshold", [8.0, None])
@pytest.mark.parametrize("stand_in", [7999.0, 850.0, 6553.5])
def test_a_constant_hundreds_of_times_the_level_is_a_sensor_fault(stand_in, threshold):
    result = run(readings([*noisy(flat(DAY, 2)), *flat(20, stand_in), *noisy(flat(5 * DAY, 2))]), threshold)
    assert result.raised == [("sensor", "warning")]
    assert all("hundreds of times" in report.skipped for report in result.reports[DAY : DAY + 20])
    assert result.last.health == "healthy"


def test_a_wild_level_that_varies_is_a_failure():
    assert run(readings(noisy(flat(DAY, 2), flat(6, 900))), threshold=8).last.health == "failed"


def test_an_outages_backlog_after_live_readings_is_not_the_present():
    rows = readings(noisy(HEALTHY, growth(6 * DAY, end=3)))
    outage = slice(15 * DAY, 20 * DAY)
    live = run(rows[: outage.start] + rows[outage.stop : -10])
    late = run(rows[outage] + rows[-10:], monitor=live.monitor)
    assert [report.skipped is None for report in late.reports] == [False] * (5 * DAY) + [True] * 10
    assert (late.changes, late.last.health) == ([], "degrading")


def test_old_readings_over_again_never_clear_an_alarm():
    rows = readings(noisy(HEALTHY, growth(6 * DAY, end=5)))
    again = run(rows[: 20 * DAY], monitor=run(rows).monitor)
    assert again.changes == []


def test_a_clock_that_was_set_back_recovers():
    rows = readings(noisy(HEALTHY, flat(DAY), flat(10, 5)))
    rows[20 * DAY :] = [replace(row, time_s=row.time_s - 1.8e9) for row in rows[20 * DAY :]]
    result = run(rows)
    assert sum(report.skipped is not None for report in result.reports) == 11
    assert result.last.health == "failed"
