import itertools
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge_pf.hub.health import Health
from edge_pf.hub.receiving import recorder
from edge_pf.hub.storage import episodes, fleet, ranking
from edge_pf.hub.storage.period import Period
from edge_pf.hub.web import exports, metrics
from edge_pf.times import DAY_S, iso_time
from tests.support.hub import START_S, alarm, report, resent, status

EARLIER, LATER = iso_time(START_S - 100 * DAY_S), iso_time(START_S + 100 * DAY_S)


def healths(desk):
    return [channel["health"] for channel in desk.view(ranking.channels)]


def test_a_duplicate_is_counted_and_stored_once(desk):
    desk.receive(report(1), alarm(2), report(1))
    desk.receive(alarm(2), retained=True)
    assert desk.rows("SELECT seq FROM reports UNION ALL SELECT seq FROM alarms") == [(1,), (2,)]
    assert dict(desk.rows("SELECT * FROM counters")) == {"stored": 2, "duplicates": 2}


def test_gateways_cloned_from_one_card_are_kept_apart(desk):
    desk.receive(report(1), report(1, at="north/t08/hss"))
    assert healths(desk) == ["healthy", "healthy"]


def test_every_order_of_arrival_ends_in_the_same_state(desk):
    for number, order in enumerate(itertools.permutations(range(5))):
        at = f"north/t{number}/hss"
        story = [
            report(1, at),
            alarm(2, at=at),
            alarm(3, "cleared", at),
            alarm(4, at=at, kind="jump"),
            report(5, at, rul_days=9, time=EARLIER),  # the gateway's clock has gone back
        ]
        desk.receive(*(story[index] for index in order))
    states = {(c["health"], *(a["kind"] for a in c["alarms"])) for c in desk.view(ranking.channels)}
    assert states == {("degrading", "jump")}
    assert desk.gaps() == []


def test_gaps_show_in_the_middle_and_at_the_end_until_they_are_filled_or_lost(desk):
    desk.receive(report(1), report(5), status(sent_seq=8))
    assert desk.gaps() == [(2, 4, False), (6, 8, False)]
    desk.receive(resent(report(4), alarm(6), report(7), report(8), gone=[[2, 3]]))
    assert desk.gaps() == [(2, 3, True)]
    assert [a["seq"] for a in desk.open_alarms()] == [6]


@pytest.mark.parametrize("time", [EARLIER, LATER])
@pytest.mark.parametrize("with_status", [False, True])
def test_a_reinstalled_gateway_starts_again_from_one_whatever_its_clock(desk, time, with_status):
    if with_status:
        desk.receive(status())
    desk.receive(report(1, rul_days=9), alarm(2))
    if with_status:
        desk.receive(status(stream="b", time=time))
    desk.receive(report(1, stream="b", health="learning", time=time), alarm(2, "cleared", stream="b", time=time))
    assert (healths(desk), desk.open_alarms()) == (["learning"], [])


def test_late_messages_of_the_old_installation_change_nothing(desk):
    desk.receive(status(), report(1), status(stream="b", time=LATER), report(1, stream="b", health="learning"))
    desk.receive(report(3, rul_days=9), status(), status(online=False))
    [channel] = desk.view(ranking.channels)
    assert (channel["health"], channel["quiet"]) == ("learning", False)
    assert desk.gaps() == [(2, 2, True)]


def test_a_new_hub_sorts_out_retained_messages_of_two_installations(desk):
    for number, order in enumerate(itertools.permutations(range(3))):
        at = f"north/t{number}"
        retained = [
            status(at, "new"),
            alarm(900, at=f"{at}/hss", stream="old", time=EARLIER),
            report(3, f"{at}/hss", "new"),
        ]
        desk.receive(*(retained[index] for index in order), retained=True)
    assert [a["orphaned"] for a in desk.open_alarms()] == [True] * 6


def test_an_installation_that_is_put_back_is_believed_again(desk):
    desk.receive(status(), report(1, rul_days=9), alarm(2))
    desk.receive(status(stream="b"), report(1, stream="b"), alarm(2, "cleared", stream="b"))
    desk.receive(status(time=LATER))
    assert healths(desk) == ["degrading"]
    assert [(a["stream"], a["orphaned"]) for a in desk.open_alarms()] == [("a", False)]


def test_a_retained_copy_is_a_sign_of_life_only_for_its_own_time(desk):
    desk.now_s += 50 * DAY_S
    desk.receive(status(online=False), report(1), report(2, time=LATER), retained=True)
    [gateway] = desk.view(fleet.gateways)
    assert (gateway["quiet"], gateway["last_contact"]) == (True, iso_time(START_S + 600))


def test_channels_beyond_the_limit_are_dropped_and_the_rest_go_on(desk, monkeypatch):
    monkeypatch.setitem(recorder.MOST_ROWS, "channels", 1)
    [dropped] = desk.receive(report(1), report(2, at="north/t07/other"), report(3))
    assert dropped.reason == "over_limit"
    assert desk.rows("SELECT seq FROM reports") == [(1,), (3,)]


odd_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([10**30, "\ud800", "\0", "0001-01-01"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["p05", "p50", "seq"]), inner),
    max_leaves=3,
)
whole_messages = [
    report(1, rul_days=9, defect="outer", risks=[], flags=[]),
    alarm(1, defect="outer"),
    status(version="1", model="m", channels=["hss"], problems=[], queue_depth=0, dropped=0),
    resent(report(1), gone=[[1, 2]]),
]
turbine_numbers = itertools.count()


@settings(derandomize=True, deadline=None, max_examples=400, suppress_health_check=list(HealthCheck))
@given(st.sampled_from([(message, name) for message in whole_messages for name in message[1]]), odd_values)
def test_no_field_can_stop_the_hub_or_spoil_its_answers(desk, choice, value):
    (topic, fields), name = choice
    turbine = f"t{next(turbine_numbers)}"
    desk.receive((topic.replace("t07", turbine), fields | {"turbine": turbine, name: value}))
    scope = fleet.Scope(turbine=turbine)
    with desk.database.reading() as db:
        answers = [view(db, scope) for view in (ranking.channels, fleet.gateways, fleet.open_alarms, fleet.gaps)]
        texts = [json.dumps(answers, allow_nan=False), metrics.exposition(db, Health())]
    assert "".join(texts).encode()
    for name, rows in {
        "fleet": exports.fleet_rows(desk.database, scope),
        "reports": exports.report_rows(desk.database, scope, Period()),
        "alarms": exports.alarm_rows(desk.database, scope, episodes.Filter()),
    }.items():
        assert b"".join(exports.chunks(exports.COLUMNS[name], rows))
