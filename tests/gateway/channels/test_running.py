import math
import time
from dataclasses import replace

import pytest

from edge_pf.errors import InputError
from edge_pf.gateway.channels.running import Channels
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.store import Store
from edge_pf.readings import Reading
from edge_pf.times import YEAR_S
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.gateway import (
    PREFIX,
    assert_fits_schema,
    csv_channel,
    failing_bearing,
    levels,
    monitor_messages,
    write_config,
)

READINGS = failing_bearing(300)


@pytest.fixture
def store(tmp_path):
    config = load_config(write_config(tmp_path, BrokerOptions("127.0.0.1")))
    with Store(config.state_dir, config.capacity) as store:
        yield store


def start(store, readings=(), name="hss", **keys):
    channels = Channels(store)
    channels.configure(
        load_config(write_config(store.folder.parent, BrokerOptions("127.0.0.1"), [csv_channel(name, **keys)]))
    )
    for reading in readings:
        channels.update(name, reading)
    channels.commit({})
    return channels


def stored(store):
    return [message.fields() for message in store.outbox.between(1, 10**6, 10**6)]


def told(store):
    alarms = {
        f"{message.channel}/{message.kind}": message.fields() for message in store.outbox.newest() if message.kind
    }
    return {key: alarm for key, alarm in alarms.items() if alarm["state"] == "raised"}


def test_report_every_s_spaces_routine_reports_across_restarts_but_holds_back_no_change(store):
    for first in range(0, 300, 50):
        start(store, READINGS[first : first + 50], report_every_s=12 * 3600)
    everything, published = monitor_messages(READINGS), stored(store)
    assert 25 <= sum("health" in message for message in published) <= 35
    for index, message in enumerate(everything):
        if "kind" in message:
            assert message in published
            assert everything[index - 1] in published


@pytest.mark.parametrize(("change", "health"), [("reset", "learning"), ("threshold", "degrading")])
def test_a_verdict_that_is_overturned_is_replaced_at_once_and_once(store, change, health):
    channels, threshold = start(store, READINGS), 8.0 if change == "reset" else 30.0
    if change == "reset":
        channels.reset("hss")
        channels.commit({})
    for _ in range(2):
        start(store, threshold=threshold)
    *_, before, after = (message for message in stored(store) if "health" in message)
    assert (before["health"], after["health"], after["value"]) == ("failed", health, None)
    assert_fits_schema(f"{PREFIX}/hss/rul", store.outbox.addressed(store.outbox.newest()[-1], "north", "t07"))


def test_a_damaged_state_is_set_aside_and_its_alarms_stay_open_until_a_reset(store):
    start(store, READINGS)
    before = told(store)
    cut = store.state("bearing hss")[:500]
    store.commit(Changes({"bearing hss": cut}))
    channels = start(store, READINGS[:1])
    assert "set aside" in channels.problems[0]
    assert (store.folder / "damaged-hss.state").read_bytes() == cut
    assert stored(store)[-1]["health"] == "learning"
    channels = start(store, levels(1000, 300))
    assert told(store).keys() == {*before, "hss/state_lost"}
    assert "threshold (critical)" in told(store)["hss/state_lost"]["text"]
    assert channels.reset("hss") == len(before) + 1
    channels.commit({})
    assert told(store) == {}


def test_a_lost_state_with_no_open_alarm_is_told_until_the_channel_has_learned_again(store):
    start(store, levels(0, 50))
    store.commit(Changes({"bearing hss": b"?"}))
    start(store)
    assert list(told(store)) == ["hss/state_lost"]
    start(store, levels(50, 6 * 144))
    assert told(store) == {}


@pytest.mark.parametrize("remedy", ["reads its file again", "gets its name back"])
def test_after_a_renaming_each_alarm_ends_up_open_under_one_name(store, remedy):
    start(store, READINGS)
    before, source = told(store), csv_channel()["source"]
    start(store, name="fast", source=source)
    assert told(store).keys() == {*before, "fast/state_lost"}
    name = "fast" if remedy == "reads its file again" else "hss"
    start(store, READINGS if name == "fast" else (), name=name, source=source)
    assert told(store).keys() == {key.replace("hss", name) for key in before}


def test_a_late_reset_ends_the_old_bearings_failure_and_raises_the_new_ones(store):
    old, new = levels(0, 100) + levels(100, 30, 9.0), levels(130, 800, 7.0) + levels(930, 30, 9.0)
    channels = start(store, old + new)
    channels.reset("hss", old[-1].time_s)
    channels.commit({})
    states = [message["state"] for message in stored(store) if message.get("kind") == "threshold"]
    assert (states[-2:], stored(store)[-1]["health"]) == (["cleared", "raised"], "failed")
    assert stored(store)[-1]["healthy_level"] == pytest.approx(7.0, rel=0.05)


def test_a_late_reset_is_refused_if_it_cannot_find_a_later_alarm_again(store):
    channels = start(store, levels(0, 100) + levels(100, 30, 9.0), report_every_s=YEAR_S)
    before = stored(store)
    with pytest.raises(InputError, match=r"hss was not reset.*threshold"):
        channels.reset("hss", levels(50, 1)[0].time_s)
    channels.commit({})
    assert stored(store) == before


def test_a_late_reset_learns_with_the_reference_temperatures(store):
    rows = [
        replace(row, value=50 + oil, references={"oil": 40 + oil, "lost": math.nan})
        for number, row in enumerate(levels(0, 1000))
        for oil in [5 * math.sin(number / 17)]
    ]
    keys = {"quantity": "temperature", "threshold": 90.0}
    channels = start(store, rows[:-1], **keys)
    channels.reset("hss", rows[9].time_s)
    channels.update("hss", rows[-1])
    channels.commit({})
    without = [replace(row, references=None) for row in rows[10:-1]] + rows[-1:]
    assert stored(store)[-1] == monitor_messages(rows[10:], **keys)[-1] != monitor_messages(without, **keys)[-1]


def test_a_reading_that_breaks_a_channel_is_reported_and_the_next_is_used(store):
    channels = start(store, ["not a reading", READINGS[0]])
    assert "internal fault" in channels.problems[0]
    assert len(stored(store)) == 1


def test_skipped_readings_are_counted_with_their_reason_and_cannot_flood_the_log(store, caplog):
    caplog.set_level("INFO")
    bad = [Reading(reading.time_s, None, problem=f"bad cell {index}") for index, reading in enumerate(READINGS)]
    channels = start(store, [*bad, replace(READINGS[-1], time_s=READINGS[-1].time_s + 600)])
    assert channels.describe()["hss"].items() >= {"used": 1, "skipped": 300, "last_skipped": "bad cell 299"}.items()
    assert caplog.text.count("skipped a reading") == 10


def test_a_wall_clock_that_leaps_is_not_taken_for_silence(store, monkeypatch):
    channels = start(store, READINGS[:50], silence_s=3600)
    now_s, uptime_s = time.time(), time.monotonic()
    monkeypatch.setattr(time, "time", lambda: now_s + YEAR_S)
    channels.check_watch()
    assert not channels.has_changes
    monkeypatch.setattr(time, "monotonic", lambda: uptime_s + 3601)
    channels.check_watch()
    channels.commit({})
    assert stored(store)[-1]["kind"] == "silent"


def test_an_adopted_state_raises_its_alarms_and_clears_those_that_it_lacks(store):
    start(store, READINGS)
    failed = store.state("bearing hss")
    channels = start(store)
    open_alarms = channels.reset("hss")
    channels.commit({})
    fresh = store.state("bearing hss")
    for state, raised in [(failed, open_alarms), (fresh, 0)]:
        assert channels.adopt("hss", state) == raised
        channels.commit({})
        assert sum(message.fields().get("state") == "raised" for message in store.outbox.newest()) == raised
    assert open_alarms > 0
