import pytest

from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.silence import check_silence
from edge_pf.hub.storage import fleet
from edge_pf.times import DAY_S, iso_time
from tests.support.hub import START_S, alarm, report, status

SILENT = [("t07", "gateway_silent")]


def status_at(after_s, **changes):
    return status(time=iso_time(START_S + after_s), **changes)


def alarms_after(desk, wait_s, listening_since_s=START_S - 1000):
    desk.now_s += wait_s
    with desk.database.writing() as db:
        check_silence(db, AlarmBook(db, desk.now_s, announce=True), desk.now_s, listening_since_s)
    return [(shown["turbine"], shown["kind"]) for shown in desk.open_alarms()]


@pytest.mark.parametrize(
    ("messages", "patience_s"),
    [([status(), status(online=False)], 20), ([status()], 320), ([status(heartbeat_s=600)], 3020), ([report(1)], 3600)],
)
def test_a_silent_gateway_is_an_alarm_until_it_is_heard_again(desk, messages, patience_s):
    desk.receive(*messages)
    assert alarms_after(desk, patience_s - 1) == []
    assert alarms_after(desk, 1) == [("t07", "gateway_silent")]
    assert alarms_after(desk, 1000) == [("t07", "gateway_silent")]
    desk.receive(report(2, time=iso_time(desk.now_s)))
    assert alarms_after(desk, 1) == []
    assert desk.rows("SELECT count(*) FROM webhook_queue") == [(2,)]


def test_a_restart_shows_at_once_but_is_no_alarm(desk):
    desk.receive(status(), status(online=False))
    assert [gateway["quiet"] for gateway in desk.view(fleet.gateways)] == [True]
    assert alarms_after(desk, 10) == []
    desk.receive(status())
    assert alarms_after(desk, 100) == []


@pytest.mark.parametrize(("online", "patience_s"), [(True, 320), (False, 80)])
def test_the_hubs_own_absence_is_not_held_against_a_gateway(desk, online, patience_s):
    desk.receive(status(), status(online=online))
    desk.now_s = back_s = START_S + 100_000
    assert alarms_after(desk, patience_s - 1, back_s) == []
    assert alarms_after(desk, 1, back_s) == [("t07", "gateway_silent")]


@pytest.mark.parametrize("replayed_s", [0, 60, 120], ids=["an_earlier_one", "the_last_one", "one_that_was_held_up"])
@pytest.mark.parametrize("retired", [False, True])
def test_an_old_status_or_report_does_not_bring_a_gateway_back(desk, replayed_s, retired):
    desk.receive(status_at(0))
    desk.now_s += 60
    desk.receive(status_at(60))
    assert alarms_after(desk, DAY_S) == SILENT
    with desk.database.writing() as db:
        assert not retired or fleet.retire(db, "north", "t07")
    for _ in range(2):
        desk.receive(status_at(replayed_s), report(1))
        assert alarms_after(desk, 1) == SILENT * (not retired)
    assert len(desk.view(fleet.gateways)) == (not retired)
    assert desk.rows("SELECT state FROM alarms") == [("raised",)]


@pytest.mark.parametrize(("clock_s", "heartbeats"), [(DAY_S, 1), (5, 2), (-DAY_S, 2)], ids=["right", "stood", "behind"])
def test_a_gateway_is_back_once_its_clock_is_right_or_is_seen_to_run(desk, clock_s, heartbeats):
    desk.receive(status())
    assert alarms_after(desk, DAY_S) == SILENT
    desk.now_s += 1
    for beat in range(heartbeats):
        assert desk.open_alarms()
        desk.receive(status_at(clock_s + 60 * beat))
        alarms_after(desk, 60)
    assert desk.open_alarms() == []


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ({"runs": ["1-a"], "connection": 1}, {"runs": ["1-a"], "connection": 2}),
        ({"runs": ["1-a"], "connection": 7}, {"runs": ["1-b"], "connection": 1}),
        ({}, {}),
    ],
    ids=["reconnected", "restarted", "without_connection_numbers"],
)
def test_a_will_that_comes_after_the_next_status_raises_nothing(desk, earlier, later):
    desk.receive(status(**earlier))
    desk.now_s += 30
    desk.receive(status_at(30, **later), status(online=False, **earlier))
    assert alarms_after(desk, 60) == []
    desk.receive(status_at(90, **later), status(online=False, **later))
    assert alarms_after(desk, 20 if later else 80) == SILENT


@pytest.mark.parametrize("twin", [{"stream": "b"}, {"runs": ["1-b"]}], ids=["own_store", "same_image"])
def test_two_gateways_with_one_name_are_an_alarm_until_one_stops(desk, twin):
    def take_turns(*senders):
        for sender in senders:
            desk.now_s += 30
            desk.receive(status_at(desk.now_s - START_S, **sender))
        return alarms_after(desk, 0)

    first = {"runs": ["1-a"]}
    assert take_turns(first, twin, first) == []  # so far it could be a card that was swapped and put back
    assert take_turns(twin) == [("t07", "gateway_duplicate")]
    assert take_turns(*[first, twin] * 20) == [("t07", "gateway_duplicate")]
    assert take_turns(*[twin] * 11) == []
    desk.receive(alarm(1, stream=twin.get("stream", "a"), run="1-b"))
    assert [shown["orphaned"] for shown in desk.open_alarms()] == [False]
