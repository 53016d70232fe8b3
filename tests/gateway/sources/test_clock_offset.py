import pytest

from edge_pf.gateway.sources.clock_offset import ClockOffset
from edge_pf.times import DAY_S, HOUR_S

NOW_S = 1.8e9


@pytest.mark.parametrize(
    ("step_s", "late_s", "is_told"),
    [(60, 5, False), (60, -3590, True), (60, 3600, True), (3600, 3610, False), (DAY_S, 5 * HOUR_S, True)],
)
def test_an_offset_of_an_hour_is_told_but_not_an_hourly_averages_lag(step_s, late_s, is_told):
    offset = ClockOffset("")
    for time_s in (NOW_S, NOW_S + step_s):
        offset.note(time_s, time_s + late_s)
    assert bool(offset.problem) == is_told
