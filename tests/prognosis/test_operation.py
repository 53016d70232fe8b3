"""Speed, load, standstill and gaps."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import InputError
from edge_pf.offline.simulation.trend import turbine_readings
from tests.support.trends import at_speed, flat, growth, noisy, readings, run, run_rig

DECLINE = noisy(flat(600), growth(600, end=2))


def test_readings_under_85_percent_of_rated_power_do_not_count():
    result = run(readings(noisy(flat(3)), power=[1690, 1700, None]), rated_power=2000)
    assert [report.skipped for report in result.reports] == ["power is below 85 % of rated", None, None]
    assert result.last.flags == ("ungated",)


def test_readings_under_the_least_speed_do_not_count():
    result = run(readings(noisy(flat(2)), rpm=[1400, 1500]), min_rpm=1500)
    assert [report.skipped for report in result.reports] == ["speed is below 1500 rpm", None]


@pytest.mark.parametrize("column", ["rpm", "power"])
def test_a_gust_is_not_a_fault_but_a_fault_among_gusts_is_found(column):
    load = np.random.default_rng(1).uniform(900, 1300, 600)
    load[200:260] = 2000
    wear = noisy(flat(400), growth(200, end=2))
    result = run_rig(readings(wear * load / 1000, **{column: load}))
    assert 420 < result.rows("onset")[0] < 500
    assert run_rig(readings(wear * load / 1000)).rows("onset")[0] < 210


def test_a_first_change_of_speed_is_not_a_fault():
    rpm = np.concatenate([flat(200, 1000), flat(200, 1800)])
    assert run(readings(noisy(rpm / 1000), rpm=rpm)).changes == []


def test_standstill_lengthens_the_calendar_rul_and_not_the_operating_one():
    rows = readings(np.repeat(DECLINE, 2), rpm=[1500, 0] * 1200)
    in_service = run(rows).last
    assert in_service.rul_s.p50 == pytest.approx(2 * in_service.operating_rul_s.p50, rel=0.01)
    half_time, full_time = run_rig(rows).last, run_rig(at_speed(DECLINE)).last
    assert half_time.skipped == "machine is stopped"
    assert half_time.operating_rul_s.p50 == pytest.approx(full_time.rul_s.p50, rel=0.05)
    assert half_time.rul_s.p50 == pytest.approx(2 * full_time.rul_s.p50, rel=0.05)


def test_a_logger_that_records_half_of_each_day_gives_a_calendar_rul():
    rows = [replace(row, time_s=row.time_s + index // 72 * 43_200) for index, row in enumerate(at_speed(DECLINE))]
    last = run(rows).last
    assert last.rul_s.p50 / last.operating_rul_s.p50 == pytest.approx(2, rel=0.15)


def test_one_long_outage_does_not_pass_for_a_habit():
    rows = [
        replace(row, time_s=row.time_s + (index > 900) * 20 * 86_400) for index, row in enumerate(at_speed(DECLINE))
    ]
    last = run(rows).last
    assert last.rul_s.p50 < 1.3 * last.operating_rul_s.p50


def test_uneven_spacing_gives_about_the_same_rul():
    rows = at_speed(DECLINE)
    kept = [row for row, draw in zip(rows, np.random.default_rng(2).random(1200), strict=True) if draw < 0.4]
    assert run(kept).last.rul_s.p50 == pytest.approx(run(rows).last.rul_s.p50, rel=0.35)


@pytest.mark.parametrize("step_s", [1.0, 86_400.0])
def test_the_rul_scales_with_the_cadence(step_s):
    rul_s = run_rig(readings(DECLINE, step_s=step_s)).last.rul_s.p50
    assert rul_s / step_s == pytest.approx(run_rig(readings(DECLINE)).last.rul_s.p50 / 600, rel=0.01)


def test_risks_and_the_expected_date_agree_with_the_quantiles():
    last = run(at_speed(DECLINE)).last
    horizons_days = tuple(seconds / 86_400 for seconds in last.rul_s)
    risks = run(at_speed(DECLINE), risk_horizons_days=horizons_days).last.risks
    assert [risk.probability for risk in risks] == pytest.approx([0.05, 0.5, 0.95], abs=0.01)
    assert last.expected_time_s == last.time_s + last.rul_s.p50


def test_the_forecast_can_be_asked_for_any_level_or_time():
    result = run(at_speed(DECLINE))
    monitor, rul_s = result.monitor, result.last.rul_s
    assert monitor.time_to(4.0) == rul_s
    assert monitor.time_to(3.0).p50 < rul_s.p50
    assert monitor.path([0, rul_s.p50]) == pytest.approx([result.last.estimate, 4.0], rel=0.05)
    with pytest.raises(InputError, match="level"):
        monitor.time_to(0)


def test_a_threshold_beyond_the_models_training_takes_longer_and_is_flagged():
    near, far, farther = (run(at_speed(DECLINE), threshold).last for threshold in (8, 200, 20_000))
    assert farther.rul_s.p50 / far.rul_s.p50 == pytest.approx(2, rel=0.02)  # twice the way, on a log scale
    assert far.rul_s.p50 > 2 * near.rul_s.p50
    assert (near.flags, far.flags) == ((), ("extrapolated",))


def test_a_slight_rise_gives_only_the_early_quantile():
    last = run_rig(readings(noisy(flat(600), growth(50, end=1.07), noise=0.01))).last
    assert (last.health, last.flags) == ("healthy", ("rise_unconfirmed",))
    assert last.rul_s.p05 > 0
    assert last.rul_s[1:] == (None, None)


def test_a_simulated_turbine_is_quiet_while_healthy_and_warns_weeks_before_it_fails():
    rows = list(turbine_readings(120, onset_day=50, failure_day=110, seed=3))
    result = run(rows, threshold=8)
    days = {alarm.kind: (alarm.time_s - rows[0].time_s) / 86_400 for _, alarm in reversed(result.changes)}
    assert set(days) == {"onset", "short_rul", "threshold"}
    assert 50 < days["onset"] < 75
    assert 100 < days["threshold"] < 118


def test_power_alone_corrects_for_the_first_wind_however_quiet_the_first_readings():
    for seed in range(40):
        rows = [replace(row, rpm=None) for row in turbine_readings(3, seed=1000 + seed)]
        assert run(rows, threshold=8).rows("onset") == []
