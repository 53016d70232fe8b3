import pytest

from edge_pf.generator import Finding, Limits
from edge_pf.generator.hypotheses import HYPOTHESES, Estimate
from edge_pf.generator.verdict import Verdict
from tests.support.generator import MACHINE, changes


def frames(count, kind="healthy", size=0.0, rival=None, **fields):
    evidence = tuple(100.0 if name == kind else 98.0 if name == rival else 10.0 for name in HYPOTHESES)
    fields = {"fits": True, "residuals": (2.0, 1, 1, 1), "evidence": evidence, "magnetising_current": 700} | fields
    return [Finding(0.0, 0.05, estimate=Estimate(kind, size), **fields)] * count


def review(findings):
    verdict = Verdict()
    return [alarm for finding in findings for alarm in verdict.review(finding, MACHINE, Limits())]


def test_a_fault_must_hold_for_four_frames():
    assert review((frames(3, "sensor_gain", 0.5) + frames(1)) * 10) == []
    assert changes(review(frames(4, "sensor_gain", 0.5))) == [("sensor_gain", "raised")]


def test_a_size_that_hovers_about_its_limit_does_not_chatter():
    hovering = (frames(30, "sensor_gain", 0.045) + frames(30, "sensor_gain", 0.025)) * 3
    assert changes(review(hovering)) == [("sensor_gain", "raised")]


def test_a_rising_resistance_is_heat():
    assert review(frames(50, "rotor_short", -0.3, rotor_resistance=1.3)) == []


@pytest.mark.parametrize(("resistance", "expected"), [(0.8, []), (0.72, [("rotor_short", "raised")])])
def test_a_resistance_too_low_for_any_weather_is_a_short_however_slowly_it_came(resistance, expected):
    assert changes(review(frames(50, rotor_resistance=resistance))) == expected


def test_a_tie_is_waited_on_and_then_told():
    assert review(frames(11, "sensor_gain", 0.2, "sensor_bias")) == []
    [alarm] = review(frames(12, "sensor_gain", 0.2, "sensor_bias"))
    assert alarm.kind == "sensor_gain" and "a current sensor's bias would look the same" in alarm.text


def test_a_better_explanation_replaces_the_alarm_once_it_has_lasted():
    gain, bias = frames(5, "sensor_gain", 0.2), frames(10, "sensor_bias", 0.4)
    assert changes(review(gain + bias + gain)) == [("sensor_gain", "raised")]
    assert changes(review(gain + bias * 2))[1:] == [("sensor_gain", "cleared"), ("sensor_bias", "raised")]


def test_signals_that_nothing_explains_do_not_clear_a_fault():
    alarms = review(frames(5, "rotor_short", 0.3) + frames(100, fits=False))
    assert changes(alarms) == [("rotor_short", "raised"), ("model_mismatch", "raised")]
