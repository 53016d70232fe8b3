"""What a channel makes of late readings and wrong clocks, given the times of arrival that its feed stamps."""

import pytest

from edge_pf.anfis import load_model
from edge_pf.gateway.sources.arrivals import Arrivals
from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.prognosis import Monitor, Settings
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S

NOW_S = 1.8e9
LOST_TO_A_CLOCK = 11  # readings, until the monitor believes that a clock was set back


def live(start_s, count, offset_s=0):
    """Ten-minute readings as they are measured, by a clock that is `offset_s` ahead of the gateway's."""
    return [(at_s + offset_s, at_s) for at_s in range(int(start_s), int(start_s) + 600 * count, 600)]


def used(arrivals, *, before):
    """Whether each reading counts. Each has a time and a time of arrival, both from now."""
    stamps, monitor, counts = Arrivals(), Monitor(Settings(), load_model()), []
    for row, (time_s, at_s) in enumerate([*before, *arrivals]):
        [(_, reading)] = stamps.stamped([("hss", Reading(NOW_S + time_s, 2 + row % 7 / 100))], NOW_S + at_s)
        counts.append(monitor.update(reading)[0].skipped is None)
    return counts[len(before) :]


@pytest.fixture(params=[1, 30], ids=["new channel", "known interval"])
def before(request):
    """Live readings up to now."""
    return live(-600 * (request.param - 1), request.param)


@pytest.mark.parametrize("pause_s", [0, 1, 60])
@pytest.mark.parametrize("order", [list, reversed])
def test_a_backlog_after_a_live_reading_is_skipped_however_it_comes(before, order, pause_s):
    backlog = [(time_s, row * pause_s) for row, time_s in enumerate(order(range(-3_000_000, 0, 600)), 1)]
    assert used([*backlog, *live(backlog[-1][1] + 1, 1)], before=before) == [*[False] * 5000, True]


def test_a_backlog_that_comes_in_order_is_all_used():
    assert all(used([(time_s, 0) for time_s in range(-200_000, 0, 600)], before=live(-3 * DAY_S, 1)))


@pytest.mark.parametrize("back_s", [HOUR_S, 100 * DAY_S, 10**9])
def test_a_senders_clock_that_was_set_back_or_lost_costs_a_few_readings(before, back_s):
    counts = used(live(600, 30, -back_s), before=before)
    assert not counts[0]
    assert all(counts[LOST_TO_A_CLOCK:])


def test_the_gateways_clock_may_be_set_back_with_the_senders(before):
    assert all(used(live(-DAY_S, 30), before=before)[LOST_TO_A_CLOCK:])


@pytest.mark.parametrize(("wrong_s", "lost"), [(30 * DAY_S, LOST_TO_A_CLOCK), (-30 * DAY_S, 0), (-(10**9), 0)])
def test_one_wrong_time_does_not_block_the_readings_after_it(before, wrong_s, lost):
    assert all(used([(wrong_s, 600), *live(1200, 30)], before=before)[1 + lost :])


@pytest.mark.parametrize(("age_s", "count"), [(9 * DAY_S, 1), (60, BATCH_ITEMS)], ids=["old", "more to come"])
def test_a_record_that_is_read_from_its_top_gets_no_times_of_arrival(age_s, count):
    stamps = Arrivals()
    stamped = stamps.stamped([("hss", Reading(NOW_S - age_s, 2.0))] * count, NOW_S)
    assert ({reading.arrival_s for _, reading in stamped}, stamps.live) == ({None}, set())
