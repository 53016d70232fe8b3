import pytest

from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.silence import check_silence
from edge_pf.hub.storage import fleet
from tests.support.hub import START_S, report, status


def alarms_after(desk, wait_s, listening_since_s=START_S - 1000):
    desk.now_s += wait_s
    with desk.database.writing() as db:
        check_silence(db, AlarmBook(db, desk.now_s, announce=True), desk.now_s, listening_since_s)
    return [(alarm["turbine"], alarm["kind"]) for alarm in desk.open_alarms()]


@pytest.mark.parametrize(
    ("messages", "patience_s"),
    [([status(), status(online=False)], 20), ([status()], 320), ([status(heartbeat_s=600)], 3020), ([report(1)], 3600)],
)
def test_a_silent_gateway_is_an_alarm_until_it_is_heard_again(desk, messages, patience_s):
    desk.receive(*messages)
    assert alarms_after(desk, patience_s - 1) == []
    assert alarms_after(desk, 1) == [("t07", "gateway_silent")]
    assert alarms_after(desk, 1000) == [("t07", "gateway_silent")]
    desk.receive(report(2))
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
