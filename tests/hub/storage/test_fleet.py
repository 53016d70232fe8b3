from edge_pf.hub.storage import fleet
from tests.support.hub import alarm, report, status


def names(desk, **scope):
    with desk.database.reading() as db:
        return [f"{c['turbine']}/{c['channel']}" for c in fleet.channels(db, fleet.Scope(**scope))]


def test_the_fleet_is_ordered_by_urgency_and_then_by_remaining_life(desk):
    desk.receive(
        report(1, "north/a/healthy"),
        report(1, "north/b/quiet"),
        status("north/b", online=False),
        report(1, "north/c/months", rul_days=90),
        report(1, "north/d/weeks", rul_days=20),
        alarm(1, at="north/e/generator", kind="rotor_short", severity="critical"),
        report(1, "south/f/days", rul_days=3),
        alarm(2, at="south/f/days", severity="critical"),
        status("south/f", online=False),
        report(1, "south/g/failed", health="failed"),
    )
    assert names(desk) == ["g/failed", "f/days", "e/generator", "d/weeks", "c/months", "b/quiet", "a/healthy"]
    assert desk.view(fleet.urgency_counts) == {"critical": 3, "warning": 2, "quiet": 1, "normal": 1}
    assert names(desk, site="south") == ["g/failed", "f/days"]
    assert names(desk, search="NORTH/D") == ["d/weeks"]
    assert names(desk, search="%") == []


def test_the_status_says_which_channels_exist_but_cannot_hide_an_alarm(desk):
    desk.receive(report(1, "north/t07/removed"), alarm(2, at="north/t07/alarming"), status(channels=["generator"]))
    assert names(desk) == ["t07/alarming", "t07/generator"]


def test_only_a_quiet_gateway_can_be_retired_and_it_returns_when_it_speaks(desk):
    def retire():
        with desk.database.writing() as db:
            return fleet.retire(db, "north", "t07")

    desk.receive(alarm(1))
    assert not retire()
    desk.receive(status(online=False))
    assert retire()
    assert (names(desk), desk.open_alarms(), desk.view(fleet.gateways)) == ([], [], [])
    desk.receive(status())
    assert (names(desk), len(desk.open_alarms())) == (["t07/hss"], 1)
