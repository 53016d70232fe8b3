"""The forecast for a machine in service. All simulated."""

from pathlib import Path

import numpy as np
import pytest

from edge_pf import Monitor, Settings, load_model
from edge_pf.prognosis.rul import Rul
from edge_pf.prognosis.trackers.base import RulSamples
from edge_pf.times import DAY_S
from tests.support.trends import DAY, at_speed, flat, growth, noisy, readings, run

HEALTHY = flat(10 * DAY)
RELEASED_MODEL = Path(__file__).parents[1] / "anfis/format-1.onnx"
with_or_without_speed = pytest.mark.parametrize("taken", [at_speed, readings])


def median_days(report):
    return report.rul_s.p50 / DAY_S


@with_or_without_speed
@pytest.mark.parametrize("rise", [flat(0), growth(2 * DAY, end=1.8), growth(10 * DAY, end=1.8)], ids=len)
@pytest.mark.parametrize("noise", [0.02, 0.08])
def test_a_plateau_has_no_median_and_no_short_rul_after_two_weeks(taken, rise, noise):
    result = run(taken(noisy(HEALTHY, rise, flat(40 * DAY, 1.8), noise=noise)))
    for report in result.reports[len(HEALTHY) + len(rise) + 14 * DAY :: DAY]:
        assert (report.health, report.flags, report.rul_s.p50) == ("degrading", ("not_growing",), None)
        assert report.rul_s.p05 > DAY_S
    assert "short_rul" not in result.open_kinds


@with_or_without_speed
@pytest.mark.parametrize("level", [1.8, 3.5])
def test_a_step_that_stands_is_never_critical(taken, level):
    assert "critical" not in dict(run(taken(noisy(HEALTHY, flat(20 * DAY, level)))).raised).values()


@with_or_without_speed
def test_the_forecast_resumes_when_growth_does(taken):
    result = run(taken(noisy(HEALTHY, flat(30 * DAY, 1.8), growth(30 * DAY, 1.8, 4)[: 20 * DAY])))
    assert "not_growing" in result.reports[40 * DAY].flags
    assert 10 / 2 < median_days(result.last) < 10 * 2


def decline(taken, days, threshold):
    """The report at each share of the way, and the days that are then left."""
    step_s = max(600, days * DAY_S / 2000)
    healthy, count = int(10 * DAY_S / step_s), int(days * DAY_S / step_s)
    reports = run(taken(noisy(flat(healthy), growth(count, end=threshold)), step_s=step_s), threshold).reports
    return lambda share: (reports[healthy + int(share * count)], days * (1 - share))


@with_or_without_speed
@pytest.mark.parametrize("threshold", [2.0, 4.0])
@pytest.mark.parametrize("days", [4, 40, 300])
def test_steady_growth_is_forecast_within_one_and_a_half_times_from_halfway_on(taken, days, threshold):
    at = decline(taken, days, threshold)
    ratios = [median_days(report) / left for report, left in map(at, (0.5, 0.6, 0.7, 0.8))]
    assert 1 / 1.5 < min(ratios) <= max(ratios) < 1.5


def test_the_range_narrows_as_a_long_steady_decline_is_watched():
    at = decline(at_speed, 300, 4.0)
    early, late = (report.rul_s.p95 or np.inf for report, _ in map(at, (0.3, 0.7)))
    early, late = early / at(0.3)[0].rul_s.p05, late / at(0.7)[0].rul_s.p05
    assert late < min(early / 1.5, 3)


def test_where_the_end_comes_at_random_the_forecast_claims_no_more_than_it_knows():
    random, outcomes = np.random.default_rng(0), []
    for seed in range(30):
        days = 3 + random.exponential(60)
        result = run(at_speed(noisy(flat(60), flat(int(days * 4), 1.8), seed=seed), step_s=6 * 3600))
        moments = zip(result.reports[68::4], days - 2 - np.arange(int(days)), strict=False)
        outcomes += [(report.rul_s, report.risks[0].probability, left) for report, left in moments if left > 0]
    assert np.mean([(rul_s.p05 or np.inf) / DAY_S <= left for rul_s, _, left in outcomes]) > 0.8
    assert np.mean([rul_s.p95 is None or rul_s.p95 / DAY_S >= left for rul_s, _, left in outcomes]) > 0.95
    assert np.mean([risk > 0.5 for _, risk, _ in outcomes]) < 0.02


def test_short_rul_is_critical_once_the_end_within_the_critical_time_has_been_more_likely_than_not_for_two_days():
    result = run(at_speed(noisy(HEALTHY, growth(40 * DAY))))
    [critical] = [row for row, alarm in result.changes if (alarm.kind, alarm.severity) == ("short_rul", "critical")]
    assert min(report.risks[0].probability for report in result.reports[critical - 2 * DAY + 1 : critical]) >= 0.5
    assert 3 * DAY < 50 * DAY - critical < 10 * DAY


def test_a_climb_that_ends_in_a_plateau_stops_being_critical():
    result = run(readings(noisy(HEALTHY, growth(4 * DAY, end=3), flat(15 * DAY, 3))), threshold=4.5)
    assert ("short_rul", "critical") in result.raised
    assert result.open_kinds == {"onset"}


@pytest.mark.parametrize("method", ["auto", "sir", "epf"])
def test_a_released_model_forecasts_growth_and_no_plateau(method):
    monitor = Monitor(Settings(4.0, method), load_model(RELEASED_MODEL))
    growing = run(at_speed(noisy(HEALTHY, growth(20 * DAY, end=2))), monitor=monitor).last
    assert 20 / 3 < median_days(growing) < 20 * 3
    standing = run(at_speed(noisy(flat(14 * DAY, 2)), start_s=growing.time_s + 600), monitor=monitor)
    assert "not_growing" in standing.last.flags
    assert "short_rul" not in standing.open_kinds


def test_a_plateau_loses_its_median_and_keeps_its_low_risks():
    samples = RulSamples(np.arange(0.5, 100) * DAY_S, np.full(100, 0.01))
    growing, standing = (Rul.of(samples, 1.0, Settings(), highest_risk=most) for most in (1.0, 0.45))
    assert [risk.probability for risk in growing.risk_list] == [0.07, 0.3, 0.9]
    assert [risk.probability for risk in standing.risk_list] == [0.07, 0.3, 0.45]
    assert standing.rul_s == (growing.rul_s.p05, None, None)
