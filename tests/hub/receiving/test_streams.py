"""A gateway whose card is restored uses its numbers again."""

import itertools

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge_pf.hub.receiving.resend import Resender
from edge_pf.hub.storage import ranking
from edge_pf.times import iso_time
from tests.support.hub import START_S, alarm, report, status


def reports(run, first, last):
    return [report(seq, run=run) for seq in range(first, last + 1)]


def status_of(*runs, sent_seq, **changes):
    return status(runs=runs, sent_seq=sent_seq, **changes)


def asked(desk):
    with desk.database.reading() as db:
        return [(request.stream, request.ranges) for _, request in Resender().requests(db, 0)]


def test_restarts_stay_in_one_stream_also_while_messages_wait(desk):
    desk.receive(report(1), *reports("2-a", 2, 4))
    desk.receive(status_of("2-a", "9-b", sent_seq=4), status_of("2-a", "9-c", sent_seq=4))
    desk.receive(alarm(9, run="9-c"), *reports("2-a", 5, 8), report(1))
    assert desk.rows("SELECT name, highest_seq FROM streams") == [("a", 9)]
    assert desk.gaps() == []


def test_a_number_that_another_run_used_is_no_duplicate_and_its_word_wins(desk):
    desk.receive(status_of("1-a", sent_seq=0), *reports("1-a", 1, 9), alarm(10, "cleared", run="1-a"))
    desk.receive(status_of("1-a", "4-b", sent_seq=3), alarm(4, run="4-b"), report(5, run="4-b", rul_days=9))
    desk.receive(report(9, run="1-a"), alarm(10, "cleared", run="1-a"), alarm(4, run="4-b"), retained=True)
    assert [(shown["seq"], shown["orphaned"]) for shown in desk.open_alarms()] == [(4, False)]
    assert [channel["health"] for channel in desk.view(ranking.channels)] == ["degrading"]
    assert dict(desk.rows("SELECT * FROM counters"))["duplicates"] == 3
    assert desk.gaps() == []


def test_an_alarm_that_was_open_in_the_image_is_open_again(desk):
    desk.receive(status_of("1-a", sent_seq=0), alarm(1, run="1-a"), alarm(2, "cleared", run="1-a"))
    desk.receive(status_of("1-a", "2-b", sent_seq=1))
    assert [(shown["seq"], shown["orphaned"]) for shown in desk.open_alarms()] == [(1, False)]


def test_a_hub_that_missed_the_run_after_the_restore_asks_for_all_of_it(desk):
    desk.receive(status_of("1-a", sent_seq=0), *reports("1-a", 1, 50))
    desk.receive(status_of("1-a", "11-b", "61-c", sent_seq=70))
    assert asked(desk) == [("a", ((11, 60), (61, 70)))]


turbines = itertools.count()


@settings(derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 4)), min_size=1, max_size=5), st.randoms())
def test_any_restores_in_any_order_of_arrival_store_each_message_once(desk, lives, chance):
    at, last_seq, messages, made = f"north/t{next(turbines)}", 0, [], []
    for number, (image_seq, count) in enumerate(lives):
        first_seq = min(image_seq, last_seq) + 1
        run, last_seq = f"{first_seq}-{number}", first_seq + count - 1
        messages.append(status(at, runs=[run], sent_seq=last_seq, time=iso_time(START_S + number)))
        messages += [report(seq, f"{at}/hss", run=run, value=number) for seq in range(first_seq, last_seq + 1)]
        made += [(number, seq) for seq in range(first_seq, last_seq + 1)]
    desk.receive(*chance.sample(messages * 2, 2 * len(messages)))
    stored = desk.rows(
        f"""SELECT value, seq FROM reports r JOIN streams s ON s.id = r.stream_id JOIN gateways g ON g.id = gateway_id
            WHERE turbine = '{at.partition("/")[2]}' ORDER BY value, seq"""
    )
    assert stored == made
