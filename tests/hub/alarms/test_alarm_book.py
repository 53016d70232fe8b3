import pytest

from edge_pf.hub.alarms.alarm_book import AlarmBook, OutdatedError
from tests.support.hub import alarm, status


def acknowledge(desk, alarm_id=None, note="crew booked"):
    with desk.database.writing() as db:
        AlarmBook(db, desk.now_s, announce=True).acknowledge(alarm_id or desk.open_alarms()[0]["id"], "", note)


def notes(desk):
    return [entry["acknowledged"] and entry["acknowledged"]["note"] for entry in desk.open_alarms()]


def announced(desk):
    return desk.rows("SELECT seq, state FROM webhook_queue q JOIN alarms a ON a.id = alarm_id ORDER BY q.id")


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ([], "crew booked"),
        ([alarm(2, text="Reworded.")], "crew booked"),
        ([alarm(2, severity="info")], "crew booked"),
        ([alarm(2, severity="critical")], None),
        ([alarm(2, severity="info"), alarm(3)], None),
        ([alarm(2, "cleared"), alarm(3)], None),
        ([alarm(3), alarm(2, "cleared")], None),
    ],
)
def test_an_acknowledgement_holds_until_the_alarm_worsens_or_returns(desk, changes, note):
    desk.receive(alarm(1))
    acknowledge(desk)
    desk.receive(*changes)
    assert notes(desk) == [note]


def test_an_operator_cannot_acknowledge_what_they_have_not_seen(desk):
    desk.receive(alarm(1))
    [seen] = desk.open_alarms()
    desk.receive(alarm(2, severity="critical"))
    with pytest.raises(OutdatedError):
        acknowledge(desk, seen["id"])
    assert notes(desk) == [None]


def test_a_second_note_does_not_replace_the_first(desk):
    desk.receive(alarm(1))
    acknowledge(desk)
    with pytest.raises(OutdatedError):
        acknowledge(desk, note="ignore it")
    assert notes(desk) == ["crew booked"]


def test_an_alarm_outlives_a_reinstallation_until_an_operator_closes_it(desk):
    desk.receive(status(), alarm(1))
    acknowledge(desk)
    desk.receive(status(stream="b"))
    assert [entry["orphaned"] for entry in desk.open_alarms()] == [True]
    acknowledge(desk, note="bearing replaced")
    desk.receive(alarm(1), retained=True)
    assert desk.open_alarms() == []
    assert announced(desk) == [(1, "raised"), (1, "cleared")]


def test_only_changes_of_the_present_state_are_announced(desk):
    desk.receive(alarm(1), alarm(1), alarm(3, "cleared"), alarm(2, severity="critical"), alarm(4, "cleared"))
    assert announced(desk) == [(1, "raised"), (3, "cleared")]
