import pytest

from edge_pf.hub.alarms.alarm_book import OutdatedError
from tests.support.hub import alarm, status


def notes(desk):
    return [entry["acknowledged"] and entry["acknowledged"]["note"] for entry in desk.open_alarms()]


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
    desk.acknowledge()
    desk.receive(*changes)
    assert notes(desk) == [note]


def test_an_operator_cannot_acknowledge_what_they_have_not_seen(desk):
    desk.receive(alarm(1))
    [seen] = desk.open_alarms()
    desk.receive(alarm(2, severity="critical"))
    with pytest.raises(OutdatedError):
        desk.acknowledge(seen["id"])
    assert notes(desk) == [None]


def test_a_second_note_does_not_replace_the_first(desk):
    desk.receive(alarm(1))
    desk.acknowledge()
    with pytest.raises(OutdatedError):
        desk.acknowledge(note="ignore it")
    assert notes(desk) == ["crew booked"]


def test_an_alarm_outlives_a_reinstallation_until_an_operator_closes_it(desk):
    desk.receive(status(), alarm(1))
    desk.acknowledge()
    desk.receive(status(stream="b"))
    assert [entry["orphaned"] for entry in desk.open_alarms()] == [True]
    desk.acknowledge(note="bearing replaced")
    desk.receive(alarm(1), retained=True)
    assert desk.open_alarms() == []
