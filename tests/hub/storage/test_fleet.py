import itertools
import random
import time
from collections import Counter

import pytest

from edge_pf.hub.storage import fleet, ranking
from tests.support.hub import START_S, alarm, report, status


def names(desk, **scope):
    with desk.database.reading() as db:
        return [f"{c['turbine']}/{c['channel']}" for c in ranking.channels(db, fleet.Scope(**scope))]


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
    counts = ranking.urgency_counts(desk.view(ranking.Ranking, START_S).found)
    assert counts == {"critical": 3, "warning": 2, "quiet": 1, "normal": 1}
    assert names(desk, site="south") == ["g/failed", "f/days"]
    assert names(desk, search="NORTH/D") == ["d/weeks"]
    assert names(desk, search=" north / d ") == names(desk, search="north weeks") == ["d/weeks"]
    assert names(desk, search="%") == []


def test_the_status_says_which_channels_exist_but_cannot_hide_an_alarm(desk):
    desk.receive(report(1, "north/t07/removed"), alarm(2, at="north/t07/alarming"), status(channels=["generator"]))
    assert names(desk) == ["t07/alarming", "t07/generator"]


def test_only_a_quiet_gateway_can_be_retired_and_it_returns_when_it_speaks(desk):
    def retire():
        with desk.database.writing() as db:
            return fleet.retire(db, "north", "t07") is None

    desk.receive(alarm(1))
    assert not retire()
    desk.receive(status(online=False))
    assert retire()
    assert (names(desk), desk.open_alarms(), desk.view(fleet.gateways)) == ([], [], [])
    desk.receive(status())
    assert (names(desk), len(desk.open_alarms())) == (["t07/hss"], 1)


def test_retiring_hides_no_critical_that_nobody_has_seen_or_whose_gateway_may_be_restarting(desk):
    def refusal():
        with desk.database.writing() as db:
            return fleet.retire(db, "north", "t07")

    desk.receive(status(), alarm(1, severity="critical"), status(online=False))
    assert "acknowledge that first" in refusal()
    desk.acknowledge()
    assert "may only be restarting" in refusal()
    desk.listen(100)
    assert (refusal(), desk.open_alarms()) == (None, [])
    desk.receive(alarm(2, kind="threshold", severity="critical"), retained=True)
    assert "threshold" in desk.listen(1)


@pytest.mark.parametrize("few", [3, ranking.FEW])
def test_the_top_of_the_list_and_the_counts_agree_with_the_whole_list(desk, monkeypatch, few):
    """They are found by a short cut, which looks only at notable channels."""
    monkeypatch.setattr(ranking, "FEW", few)
    chance = random.Random(1)
    for turbine in (f"{site}/t{number}" for site in ("north", "south") for number in range(8)):
        seqs, names = itertools.count(1), ("a_1", "ab1", "c")
        for stream, name in itertools.product("ab"[: chance.randint(1, 2)], names):
            kinds = [{}] * 6 + [{"rul_days": 5}, {"health": "failed"}, {"flags": ["rise_unconfirmed"]}]
            desk.receive(report(next(seqs), f"{turbine}/{name}", stream, **chance.choice(kinds)))
            if chance.random() < 0.15:
                severity = chance.choice(["info", "warning", "critical"])
                desk.receive(alarm(next(seqs), at=f"{turbine}/{name}", stream=stream, severity=severity))
        desk.receive(status(turbine, stream, channels=[*chance.sample(names, chance.randint(2, 3)), "new"]))
        if chance.random() < 0.3:
            desk.receive(status(turbine, stream, online=False))
    with desk.database.reading() as db:
        assert all(ranking.Ranking(db, fleet.Scope(), START_S).found.values())
        for scope in (fleet.Scope(), fleet.Scope("south"), fleet.Scope(search="A_")):
            whole, ranked = ranking.channels(db, scope), ranking.Ranking(db, scope, time.time())
            assert Counter(ranked.found) == Counter(channel["state"] for channel in whole)
            for state, limit in itertools.product((None, *ranking.STATES), (1, 4, 11, 30, None)):
                wanted = [channel for channel in whole if state in (None, channel["state"])]
                assert ranked.listing(state, limit=limit) == wanted[:limit]
        assert {channel["channel"] for channel in whole} == {"a_1"}


@pytest.mark.parametrize("rise", [{"flags": ["rise_unconfirmed"]}, {"health": "healthy", "rul_days": 8}])
def test_a_rise_that_is_being_watched_leads_the_normal_channels(desk, rise):
    desk.receive(report(1, "north/a/hss"), report(1, "north/b/hss", unit="mm/s", **rise))
    assert [(c["turbine"], c["urgency"], c["watching"], c["unit"]) for c in desk.view(ranking.channels)] == [
        ("b", "normal", True, "mm/s"),
        ("a", "normal", False, None),
    ]


def test_a_gateway_with_a_problem_or_a_gap_is_troubled(desk):
    desk.receive(status("north/a"), status("north/b", problems=["no readings"]), status("north/c", sent_seq=2))
    with desk.database.reading() as db:
        assert [g["turbine"] for g in fleet.gateways(db, fleet.Scope(), troubled_only=True)] == ["b", "c"]
