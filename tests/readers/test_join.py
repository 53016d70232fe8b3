import json
from dataclasses import asdict

import pytest

from edge_pf.readers.join import MOST_SAMPLES, AsOfJoin, values_at, with_signals
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S


def pulled(times_s, samples, quantity="power", **keys):
    return list(values_at(AsOfJoin(quantity, **keys), times_s, iter(samples)))


def pushed(times_s, samples, quantity="power", **keys):
    """With all samples there before the first reading, and a restart before each reading."""
    join, values = AsOfJoin(quantity, **keys), []
    for sample in samples:
        join.add(*sample)
    for time_s in times_s:
        join = AsOfJoin(**json.loads(json.dumps(asdict(join))))
        values.append(join.at(time_s))
    return values


@pytest.fixture(params=[pulled, pushed])
def joined(request):
    return request.param


MOVING = [(600 * step, 100 + step) for step in range(10)]


def test_a_reading_gets_the_last_value_and_not_the_nearest(joined):
    assert joined([0, 6000, 6540, 6600], [(0, 2000), (6600, 1316)]) == [2000, 2000, 2000, 1316]


def test_a_value_that_is_written_seconds_later_belongs_to_the_reading(joined):
    assert joined([0, 600, 1200, 1800], [(7, 1), (607, 2), (1807, 3)]) == [1, 2, 2, 3]


def test_a_reading_long_before_the_first_sample_has_no_value(joined):
    assert joined([0, 800], [(1000, 5)]) == [None, 5]


def test_a_bad_sample_ends_the_hold(joined):
    assert joined([300, 600, 5000, 9000], [(0, 5), (600, None), (9000, 6)]) == [5, None, None, 6]


def test_a_standstill_holds_for_weeks_and_a_running_value_for_a_day(joined):
    times_s = [20 * HOUR_S, 30 * DAY_S]
    assert joined(times_s, [*MOVING, (6000, 0)]) == [0, 0]
    assert joined(times_s, [*MOVING, (6000, 900)]) == [900, None]
    assert joined(times_s, [*MOVING, (6000, 0)], "ambient") == [0, None]


def test_a_signal_that_seldom_changes_holds_for_long(joined):
    assert joined([30 * DAY_S], [(0, 1500)], "rpm") == [1500]
    assert joined([30 * DAY_S], [(0, 1500), (DAY_S, 0), (2 * DAY_S, 1500)], "rpm") == [1500]


def test_a_signal_with_a_fixed_interval_is_lost_when_three_samples_are_missed(joined):
    assert joined([3000, 3600], [(0, 0), (600, 0), (1200, 0)]) == [0, None]


def test_the_users_limit_holds_on_either_side(joined):
    assert joined([50, 129, 131, 975, 2000], [(100, 1), (1000, 2)], within_s=30) == [None, 1, None, 2, None]


def test_a_value_holds_while_its_source_confirms_it():
    join = AsOfJoin("power", within_s=30)
    join.add(0, 900)
    join.confirm(9 * DAY_S)
    assert [join.at(9 * DAY_S), join.at(10 * DAY_S)] == [900, None]


@pytest.mark.parametrize("wrong_s", [5, 1.8e9])
def test_one_wrong_time_among_the_samples_spoils_no_value(joined, wrong_s):
    assert joined([each for each, _ in MOVING], [*MOVING[:4], (wrong_s, 7), *MOVING[4:]]) == list(range(100, 110))


@pytest.mark.parametrize("wrong_s", [5, 1.8e9])
def test_one_wrong_time_among_the_readings_spoils_no_other(wrong_s):
    assert pulled([600, 1200, wrong_s, 1800, 2400], MOVING) == [101, 102, None, 103, 104]


@pytest.mark.parametrize("lag_s", [-7, 0, 7])
def test_samples_follow_a_clock_that_was_set_back(joined, lag_s):
    times_s = [*range(6000, 12_000, 600), *range(6100, 18_000, 600)]
    assert joined(times_s, [(time_s + lag_s, row) for row, time_s in enumerate(times_s)]) == list(range(30))


def test_late_samples_do_not_replace_a_newer_value(joined):
    assert joined([6000, 7000], [(6000, 0), (600, 900), (1200, 950)]) == [0, 0]


def test_memory_is_bounded_when_no_reading_comes():
    join = AsOfJoin("power")
    for time_s in range(10_000):
        join.add(time_s, time_s)
    assert (len(join.ahead), join.has_reached(9999), join.has_reached(10_000)) == (MOST_SAMPLES, True, False)
    assert join.at(9990) == 9990


def test_signals_are_added_to_those_that_a_reading_has():
    reading = with_signals(Reading(0, 60, rpm=1500, references={"oil": 50}), {"rpm": None, "power": 9}, {"air": None})
    assert reading == Reading(0, 60, rpm=1500, power=9, references={"oil": 50, "air": None})
