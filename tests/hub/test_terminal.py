import json

import pytest

from edge_pf.hub.receiving.incoming import read
from edge_pf.hub.terminal import Narrator
from edge_pf.times import DAY_S
from tests.support.hub import report


@pytest.mark.parametrize(
    ("p50", "words"), [(None, "RUL open-ended (at least 20 days)"), (90 * DAY_S, "RUL 90 days (at least 20 days)")]
)
def test_a_forecast_that_reaches_beyond_the_horizon_reads_as_a_lower_bound(p50, words):
    topic, fields = report(1, rul_s={"p05": 20 * DAY_S, "p50": p50, "p95": None})
    [message] = read(topic, json.dumps(fields).encode(), retained=False)
    assert Narrator().line(message).endswith(words)
