import json

import pytest

from edge_pf.hub.receiving.incoming import read
from edge_pf.hub.terminal import Narrator
from edge_pf.times import DAY_S
from tests.support.hub import report


def line_for(**changes):
    topic, fields = report(1, **changes)
    [message] = read(topic, json.dumps(fields).encode(), retained=False)
    return Narrator().line(message)


@pytest.mark.parametrize(
    ("p50", "words"), [(None, "RUL open-ended (at least 20 days)"), (90 * DAY_S, "RUL 90 days (at least 20 days)")]
)
def test_a_forecast_that_reaches_beyond_the_horizon_reads_as_a_lower_bound(p50, words):
    assert line_for(health="degrading", rul_s={"p05": 20 * DAY_S, "p50": p50, "p95": None}).endswith(words)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"unit": "mm/s", "flags": ["threshold_derived"]}, "healthy level 2 mm/s of 8 (derived)"),
        ({"health": "learning", "threshold": None, "estimate": None}, "learning level 2.1"),
        ({"rul_days": 8, "health": "healthy", "flags": ["rise_unconfirmed"]}, "level 2 of 8 a rise is being watched"),
        ({"rul_days": 8, "health": "healthy"}, "level 2 of 8 a rise is being watched"),
        (
            {"health": "degrading", "rul_s": {"p05": 40 * DAY_S, "p50": None, "p95": None}, "flags": ["not_growing"]},
            "high but not growing; could reach the threshold in 40 days at the earliest",
        ),
        ({"flags": ["cooling"]}, "the bearing and its references are too warm: check cooling and lubrication"),
        ({"flags": ["reference_lost"]}, "a reference temperature is missing or stuck"),
        ({"flags": ["unexplained_step"]}, "a first start, or damage"),
        ({"suspected": "outer"}, "level 2 of 8 weak sign: outer"),
        (
            {"quantity": "temperature", "unit": "°C", "value": 0, "expected": -3.5, "estimate": 61, "threshold": 90},
            "healthy temperature 0 °C, expected -3.5 °C, at full load 61 °C of 90",
        ),
        (
            {"quantity": "temperature", "rul_days": 10, "flags": ["unvalidated", "no_ambient"]},
            "RUL 10 days (5 days to 20 days), not validated no ambient temperature",
        ),
    ],
)
def test_a_report_is_worded_by_its_quantity_and_flags(changes, words):
    assert " ".join(line_for(**changes).split()).endswith(words)


def test_a_number_that_a_restored_card_uses_again_is_news():
    narrator, sent = Narrator(), [report(2, run=run) for run in ("1-8b1f35a4", "1-8b1f35a4", "2-07c9e1d2")]
    messages = [read(topic, json.dumps(fields).encode(), retained=False)[0] for topic, fields in sent]
    assert [narrator.is_news(message) for message in messages] == [True, False, True]
