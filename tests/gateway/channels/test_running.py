import time
from dataclasses import replace

import pytest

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
    monitor_messages,
    write_config,
)

READINGS = failing_bearing(300)


@pytest.fixture
def store(tmp_path):
    config = load_config(write_config(tmp_path, BrokerOptions("127.0.0.1")))
    with Store(config.state_dir, config.capacity) as store:
        yield store


def start(store, readings=(), **keys):
    channels = Channels(store)
    channels.configure(
        load_config(write_config(store.folder.parent, BrokerOptions("127.0.0.1"), [csv_channel(**keys)]))
    )
    for reading in readings:
        channels.update("hss", reading)
    channels.commit({})
    return channels


def stored(store):
    return [message.fields() for message in store.outbox.between(1, 10**6, 10**6)]


def test_report_every_s_spaces_routine_reports_across_restarts_but_holds_back_no_change(store):
    for first in range(0, 300, 50):
        start(store, READINGS[first : first + 50], report_every_s=7200)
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


def test_a_damaged_state_is_set_aside_and_its_stale_alarms_are_cleared(store):
    start(store, READINGS)
    cut = store.state("bearing hss")[:500]
    store.commit(Changes({"bearing hss": cut}))
    channels = start(store, READINGS[:1])
    assert "set aside" in channels.problems[0]
    assert (store.folder / "damaged-hss.state").read_bytes() == cut
    assert {message.fields()["state"] for message in store.outbox.newest() if message.kind} == {"cleared"}
    assert stored(store)[-1]["health"] == "learning"


def test_a_reading_that_breaks_a_channel_is_reported_and_the_next_is_used(store):
    channels = start(store, ["not a reading", READINGS[0]])
    assert "internal fault" in channels.problems[0]
    assert len(stored(store)) == 1


def test_skipped_readings_are_counted_with_their_reason_and_cannot_flood_the_log(store, caplog):
    caplog.set_level("INFO")
    bad = [Reading(reading.time_s, None, problem=f"bad cell {index}") for index, reading in enumerate(READINGS)]
    channels = start(store, [*bad, replace(READINGS[-1], time_s=READINGS[-1].time_s + 600)])
    assert channels.counts()["hss"] == {"used": 1, "skipped": 300, "last_skipped": "bad cell 299"}
    assert caplog.text.count("skipped a reading") == 10


def test_a_wall_clock_that_leaps_is_not_taken_for_silence(store, monkeypatch):
    channels = start(store, READINGS[:50], silence_s=3600)
    now_s, uptime_s = time.time(), time.monotonic()
    monkeypatch.setattr(time, "time", lambda: now_s + YEAR_S)
    channels.check_silence()
    assert not channels.has_changes
    monkeypatch.setattr(time, "monotonic", lambda: uptime_s + 3601)
    channels.check_silence()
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
