import pytest

from edge_pf.gateway.sources.backlog import Present
from edge_pf.gateway.sources.clock_offset import ClockOffset
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S

NOW_S = 1.8e9


def passed(*arrivals, is_latest=True):
    """Whether each reading is let through. Each has a time and a time of arrival, both from now."""
    present = Present()
    screened = [present.screen(Reading(NOW_S + t, 2.0), NOW_S + at, is_latest=is_latest) for t, at in arrivals]
    return [reading.problem is None for reading in screened]


@pytest.mark.parametrize("pause_s", [0, 1, 60])
@pytest.mark.parametrize("order", [list, reversed])
def test_a_backlog_after_a_live_reading_is_skipped_however_it_comes(order, pause_s):
    backlog = [(time_s, row * pause_s) for row, time_s in enumerate(order(range(-3_000_000, 0, 600)), 1)]
    end_s = backlog[-1][1] + 1
    assert passed((0, 0), *backlog, (end_s, end_s)) == [True, *[False] * 5000, True]


def test_a_backlog_that_comes_in_order_is_all_used():
    assert all(passed((-3 * DAY_S, -3 * DAY_S), *((time_s, 0) for time_s in range(-200_000, 0, 600))))


@pytest.mark.parametrize("back_s", [HOUR_S, 100 * DAY_S])
def test_a_clock_that_was_set_back_costs_one_reading(back_s):
    assert passed((0, 0), *((at - back_s, at) for at in (600, 1200, 1800))) == [True, False, True, True]


def test_a_wrong_time_on_either_side_blocks_nothing():
    assert all(passed((0, 0), (30 * DAY_S, 600), (1200, 1200)))  # the sensor's, ahead
    assert all(passed((0, 0), (-1e9, 1), (600 - 1e9, 2)))  # the sensor's, lost
    assert all(passed((0, 0), (-DAY_S, -DAY_S)))  # the gateway's


def test_the_order_of_old_rows_is_left_to_the_monitor():
    assert all(passed((-9 * DAY_S, 0), (-10 * DAY_S, 0)) + passed((-60, 0), (-HOUR_S, 0), is_latest=False))


@pytest.mark.parametrize(
    ("step_s", "late_s", "is_told"),
    [(60, 5, False), (60, -3590, True), (60, 3600, True), (3600, 3610, False), (DAY_S, 5 * HOUR_S, True)],
)
def test_an_offset_of_an_hour_is_told_but_not_an_hourly_averages_lag(step_s, late_s, is_told):
    offset = ClockOffset("")
    for time_s in (NOW_S, NOW_S + step_s):
        offset.note(time_s, time_s + late_s)
    assert bool(offset.problem) == is_told
