import math

import pytest

from edge_pf import Quantiles, Report, Settings, Update
from edge_pf.offline.evaluation import scoring as evaluation
from edge_pf.offline.evaluation.cases import Case, cases_of
from edge_pf.offline.evaluation.scoring import score_case, summarise
from edge_pf.offline.records import Record
from tests.support.trends import flat, growth, noisy, readings

RECORD = Record("b1", readings(noisy(flat(200), growth(201, end=6)), step_s=1, start_s=0))


class TwiceTooLong:
    """Alarms from row 250, forecasts twice the true RUL from row 200, and is always 0.5 high."""

    def __init__(self, settings, model):
        pass

    def update(self, reading):
        left_s = 400 - reading.time_s
        rul_s = Quantiles(left_s / 2, 2 * left_s, 4 * left_s) if reading.time_s >= 200 else None
        health = "degrading" if reading.time_s >= 250 else "healthy"
        return Update(Report(reading.time_s, 1.0, 4.0, health, estimate=1.5, rul_s=rul_s), ())

    def path(self, ahead_s):
        return [3.0] * len(ahead_s)


def test_every_figure_has_its_closed_form_for_a_known_forecaster(monkeypatch):
    monkeypatch.setattr(evaluation, "Monitor", TwiceTooLong)
    assert score_case(Case(RECORD, 4.0, 100, 200, 400), Settings(4.0), None) == pytest.approx(
        {
            "miss_factor": 2,
            "late_miss_factor": 2,
            "rul_error_s": 100,
            "alpha_lambda": 0,
            "prognostic_horizon_s": 40,
            "coverage": 1,
            "pinball": math.log(2) * (0.05 + 0.5 + 0.1) / 3,
            "e1": 0.5,
            "e2": 2,
            "warned": 0.75,
            "warning_time_s": 150,
            "false_alarms": 0,
            "false_forecasts": 0,
        }
    )
    assert score_case(Case(RECORD, 4.0, 260, 395, 400), Settings(4.0), None) == {
        "warning_time_s": 140,
        "false_alarms": 1,
        "false_forecasts": 0,
    }


def test_every_record_counts_once():
    one, other = Case(RECORD, 2, 0, 0, 1), Case(Record("b2", []), 2, 0, 0, 1)
    scored = [(one, {"warned": 1, "miss_factor": 1})] * 3 + [(other, {"warned": 0, "miss_factor": 4})]
    assert summarise(scored) == pytest.approx({"warned": 0.5, "miss_factor": 2})


def test_hindsight_finds_the_onset_and_each_crossing():
    cases = list(cases_of(RECORD))
    assert [case.threshold for case in cases] == pytest.approx([2, 3, 5], rel=0.03)
    for case in cases:
        assert case.onset_row == pytest.approx(200 + 200 * math.log(1.2, 6), abs=6)
        assert case.failure_row == pytest.approx(200 + 200 * math.log(case.threshold, 6), abs=5)
        assert 100 < case.healthy_rows < 150
    assert [(case.has_failed, case.failure_row) for case in cases_of(RECORD, [7.0])] == [(False, 400)]


def test_the_axes_of_a_bearing_go_together():
    names = ["rig_1_h", "rig_1_V", "rig_1-axial", "rig_2", "gearbox"]
    assert [Record(name, []).bearing for name in names] == ["rig_1", "rig_1", "rig_1", "rig_2", "gearbox"]
