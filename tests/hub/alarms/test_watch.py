import pytest

from edge_pf.hub.alarms.watch import GatewayWatch
from edge_pf.hub.storage import fleet
from edge_pf.times import DAY_S, HOUR_S, iso_time
from tests.support.hub import START_S, alarm, report, status

SILENT = [("t07", "gateway_silent")]


def status_at(after_s, **changes):
    return status(time=iso_time(START_S + after_s), **changes)


def alarms_after(desk, wait_s):
    desk.listen(wait_s)
    return [(shown["turbine"], shown["kind"]) for shown in desk.open_alarms()]


def beat(desk, wait_s, **changes):
    """A status after this long. Returns the kinds of the open alarms."""
    desk.listen(wait_s)
    desk.receive(status(time=iso_time(desk.now_s), **changes))
    return desk.listen(0)


@pytest.fixture(autouse=True)
def long_connected(desk):
    desk.now_s -= 1000
    desk.listen(1000)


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
    assert desk.rows("SELECT state FROM alarms ORDER BY id") == [("raised",), ("cleared",)]


def test_a_restart_shows_at_once_but_is_no_alarm(desk):
    desk.receive(status(), status(online=False))
    assert [gateway["quiet"] for gateway in desk.view(fleet.gateways)] == [True]
    assert alarms_after(desk, 10) == []
    desk.receive(status())
    assert alarms_after(desk, 100) == []


@pytest.mark.parametrize(("online", "patience_s"), [(True, 320), (False, 80)])
def test_the_hubs_own_absence_is_not_held_against_a_gateway(desk, online, patience_s):
    desk.receive(status(), status(online=online))
    desk.now_s += 100_000
    desk.listen(0, was_interrupted=True)
    assert alarms_after(desk, patience_s - 1) == []
    assert alarms_after(desk, 1) == SILENT


@pytest.mark.parametrize(("online", "minutes"), [(True, 6), (False, 2)])
def test_a_dead_gateway_is_missed_although_the_broker_restarts_every_minute(desk, online, minutes):
    desk.receive(status(), status(online=online))
    found = []
    for _ in range(minutes):
        desk.listen(0, was_interrupted=True)
        found.append(desk.listen(55))
    assert found == [[]] * (minutes - 1) + [["gateway_silent"]]


@pytest.mark.parametrize("leap_s", [-DAY_S, DAY_S], ids=["back", "forward"])
def test_setting_the_hubs_clock_hides_no_dead_gateway_and_blames_no_live_one(desk, leap_s):
    desk.receive(status(), status("north/live"))
    desk.now_s += leap_s
    for minute in range(1, 6):
        assert alarms_after(desk, 60) == []
        desk.receive(status_at(60 * minute, at="north/live"))
    assert alarms_after(desk, 60) == SILENT


def test_a_repeated_status_keeps_no_dead_gateway_alive_after_the_clock_is_set_back(desk):
    desk.receive(status())
    desk.now_s -= DAY_S
    for _ in range(5):
        assert alarms_after(desk, 60) == []
        desk.receive(status(), retained=True)
    assert alarms_after(desk, 60) == SILENT


def test_two_hubs_do_not_run_the_listening_clock_twice_as_fast(desk):
    other = GatewayWatch()
    desk.receive(status())
    for elapsed_s in (0, *[10] * 31):
        with desk.database.writing() as db:
            other.check(db, desk.now_s, elapsed_s)
        assert desk.listen(elapsed_s) == []
    assert alarms_after(desk, 10) == SILENT


@pytest.mark.parametrize("field", ["problems", "faults"])
def test_a_fault_that_lasts_is_an_alarm_although_its_words_change(desk, field):
    def fault(count):
        return {"problems": ["told by the gateway"], field: [f"cannot write the store ({count} tries)"]}

    assert [beat(desk, 60, **fault(count)) for count in range(5)] == [[]] * 3 + [["gateway_fault"]] * 2
    assert desk.open_alarms()[0]["text"].endswith("cannot write the store (2 tries)")
    assert [beat(desk, 60, **{field: []}) for _ in range(2)] == [["gateway_fault"], []]
    assert desk.rows("SELECT count(*) FROM alarms") == [(2,)]


def test_a_problem_that_passes_or_that_the_gateway_tells_itself_is_no_alarm(desk):
    for minute in range(12):
        assert beat(desk, 60, problems=["hss: a backlog is being taken"] if minute % 4 < 2 else []) == []
    for _ in range(12):
        assert beat(desk, 60, problems=["hss: cannot read hss.csv"], faults=[]) == []


def test_a_fault_lasts_through_wills_and_short_breaks(desk):
    for _ in range(8):
        beat(desk, 5, problems=[], runs=["1-a"])
        found = beat(desk, 20, problems=["hss: cannot read hss.csv"], runs=["1-a"])
        desk.receive(status(online=False, problems=[], runs=["1-a"]))
        desk.listen(5)
    assert "gateway_fault" in found


def test_a_passing_problem_before_and_after_a_power_cut_is_no_lasting_fault(desk):
    backlog = ["hss: a backlog is being taken"]
    beat(desk, 0, problems=backlog)
    assert desk.listen(HOUR_S) == ["gateway_silent"]
    assert beat(desk, 0, problems=backlog) == []


def test_a_further_fault_needs_its_own_acknowledgement(desk):
    old, new = "the store held the history of t08", "cannot write the store"
    for _ in range(4):
        beat(desk, 60, problems=[old])
    desk.acknowledge()
    for _ in range(4):
        beat(desk, 60, problems=[old, new])
    [shown] = desk.open_alarms()
    assert shown["acknowledged"] is None and shown["text"].endswith(f"{new}; {old}")


@pytest.mark.parametrize("remedy", ["an operator closes the alarm", "the gateway raises it again"])
def test_alarms_that_a_new_stream_has_forgotten_are_told_as_a_lost_state(desk, remedy):
    desk.receive(status(), alarm(1, kind="threshold", severity="critical"), alarm(2, kind="silent"))
    assert ["gateway_fault" in beat(desk, 60, stream="b") for _ in range(4)] == [False, False, False, True]
    [text] = [shown["text"] for shown in desk.open_alarms() if shown["kind"] == "gateway_fault"]
    assert "state was lost" in text and "stay open: threshold (critical) on hss." in text
    if remedy == "an operator closes the alarm":
        desk.acknowledge()
    else:
        desk.receive(alarm(1, stream="b", kind="threshold", severity="critical"))
    assert ["gateway_fault" in beat(desk, 60, stream="b") for _ in range(2)] == [True, False]


def test_a_new_stream_that_soon_raises_the_open_alarms_again_has_lost_nothing(desk):
    desk.receive(status(), alarm(1))
    beat(desk, 60, stream="b")
    beat(desk, 60, stream="b")
    desk.receive(alarm(1, stream="b"))
    assert [beat(desk, 60, stream="b") for _ in range(4)] == [["onset"]] * 4


@pytest.mark.parametrize("names_runs", [True, False])
def test_a_gateway_that_keeps_restarting_is_an_alarm_until_it_runs_steadily(desk, names_runs):
    def run(number):
        return {"runs": [f"1-{number}"]} if names_runs else {}

    found = [beat(desk, 0, **run(0))]
    for number in range(1, 8):
        desk.listen(5)
        desk.receive(status(online=False, time=iso_time(desk.now_s - 5), **run(number - 1)))
        found.append(beat(desk, 10, **run(number)))
    assert found == [[]] * 5 + [["gateway_restarting"]] * 3
    assert [gateway["unreliable"] for gateway in desk.view(fleet.gateways)] == [True]
    assert [beat(desk, 60, **run(7)) for _ in range(15)] == [["gateway_restarting"]] * 14 + [[]]


def test_daily_restarts_that_reach_the_hub_all_at_once_are_no_alarm(desk):
    desk.now_s += 9 * DAY_S
    desk.receive(*(status_at(day * DAY_S, runs=[f"1-{day}"]) for day in range(10)))
    assert desk.listen(1) == []


@pytest.mark.parametrize("replayed_s", [0, 60, 120], ids=["an_earlier_one", "the_last_one", "one_that_was_held_up"])
@pytest.mark.parametrize("retired", [False, True])
def test_an_old_status_or_report_does_not_bring_a_gateway_back(desk, replayed_s, retired):
    desk.receive(status_at(0))
    desk.now_s += 60
    desk.receive(status_at(60))
    assert alarms_after(desk, DAY_S) == SILENT
    with desk.database.writing() as db:
        assert not retired or fleet.retire(db, "north", "t07") is None
    for _ in range(2):
        desk.receive(status_at(replayed_s), report(1))
        assert alarms_after(desk, 1) == ([] if retired else SILENT)
    assert len(desk.view(fleet.gateways)) == (not retired)
    assert desk.rows("SELECT state FROM alarms") == [("raised",)]


@pytest.mark.parametrize(("clock_s", "heartbeats"), [(DAY_S, 1), (5, 2), (-DAY_S, 2)], ids=["right", "stood", "behind"])
def test_a_gateway_is_back_once_its_clock_is_right_or_is_seen_to_run(desk, clock_s, heartbeats):
    desk.receive(status())
    assert alarms_after(desk, DAY_S) == SILENT
    desk.now_s += 1
    for number in range(heartbeats):
        assert desk.open_alarms()
        desk.receive(status_at(clock_s + 60 * number))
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
