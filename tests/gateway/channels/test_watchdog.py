"""When a channel counts as unwatched, with a real monitor and store, and a clock that the test moves."""

import time
from dataclasses import replace

import pytest

from edge_pf.gateway.channels.running import Channels
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.store.store import Store
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S, MINUTE_S
from edge_pf.wire.messages import EQUIPMENT_KINDS
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.gateway import csv_channel, levels, write_config

MISSING = {"hss": "cannot read hss.csv: No such file or directory"}


class Rig:
    def __init__(self, store):
        self.store, self.uptime_s = store, time.monotonic()

    def start(self, **keys):
        self.channels = Channels(self.store)
        config = write_config(self.store.folder.parent, BrokerOptions("127.0.0.1"), [csv_channel(**keys)])
        self.channels.configure(load_config(config))
        self.channels.commit({})

    def feed(self, readings, every_s=0.0, problems=None):
        for reading in readings:
            self.uptime_s += every_s
            self.channels.check_watch(source_problems=problems)
            self.channels.update("hss", reading)
        self.wait(0, problems)

    def wait(self, duration_s, problems=None):
        self.uptime_s += duration_s
        self.channels.check_watch(source_problems=problems)
        self.channels.catch_up()
        self.channels.commit({})

    def told(self):
        alarms = (message.fields() for message in self.store.outbox.between(1, 10**6, 10**6) if message.kind)
        return [f"{alarm['kind']} {alarm['state']}" for alarm in alarms if alarm["kind"] in EQUIPMENT_KINDS]


@pytest.fixture
def rig(tmp_path, monkeypatch):
    config = load_config(write_config(tmp_path, BrokerOptions("127.0.0.1")))
    with Store(config.state_dir, config.capacity) as store:
        rig = Rig(store)
        monkeypatch.setattr(time, "monotonic", lambda: rig.uptime_s)
        rig.start(rated_power=2000)
        rig.feed(hours(0, 30, power=1900.0))
        yield rig


def hours(first, count, value=2.0, **conditions):
    return [replace(row, **conditions) for row in levels(6 * first, 6 * count, value)[::6]]


def test_a_standstill_of_months_and_calm_weeks_are_no_fault(rig):
    rig.feed(hours(30, 90 * 24, 0.1, power=0.0), HOUR_S)
    rig.feed(hours(30 + 90 * 24, 25 * 24, power=900.0), HOUR_S)
    assert rig.told() == []


def test_a_month_at_low_load_is_one_alarm_through_its_standstills(rig):
    for day in range(0, 70, 2):
        rig.feed(hours(30 + 24 * day, 24, power=900.0) + hours(54 + 24 * day, 24, 0.1, power=0.0))
    assert rig.told() == ["unwatched raised"]
    rig.feed(hours(2000, 1, power=1900.0))
    assert rig.told() == ["unwatched raised", "unwatched cleared"]


def test_values_over_the_threshold_at_low_load_do_not_wait_for_the_month(rig):
    rig.feed(hours(30, 16, 20.0, power=900.0))
    assert rig.told() == ["unwatched raised"]


@pytest.mark.parametrize(
    "row", [hours(29, 1)[0], hours(3, 1)[0], "breaks the channel"], ids=["repeated", "old", "internal fault"]
)
def test_any_row_that_keeps_being_skipped_is_an_alarm_in_time(rig, row):
    rig.feed([row] * 50, 10 * MINUTE_S)
    assert rig.told() == []
    rig.feed([row] * 20, 10 * MINUTE_S)
    assert rig.told() == ["unwatched raised"]


def test_a_source_that_repeats_its_rows_or_stamps_many_alike_is_no_fault(rig):
    rig.feed(hours(25, 5, power=1900.0) * 10)
    for row in hours(30, 5, power=1900.0):
        rig.feed([row] * 60, MINUTE_S)
    for row in hours(35, 5, power=1900.0):
        rig.feed([replace(row, value=2 + index / 1000) for index in range(60)], MINUTE_S)
    assert rig.told() == []


def test_unreadable_values_are_told_once_by_the_monitor(rig):
    rig.feed([Reading(row.time_s, None, power=1900.0, problem="no value") for row in hours(30, 100)], HOUR_S)
    assert rig.told() == ["sensor raised"]


def test_a_failing_source_is_told_once_as_soon_as_a_reading_is_overdue(rig):
    rig.feed(hours(30, 2, power=1900.0), HOUR_S)
    rig.wait(1.5 * HOUR_S, MISSING)
    assert rig.told() == []
    rig.wait(HOUR_S, MISSING)
    rig.wait(7 * DAY_S, MISSING)
    assert (rig.told(), rig.channels.read_despite_problem(["hss"])) == (["unwatched raised"], False)


def test_a_problem_that_lets_readings_through_is_left_to_the_receiver(rig):
    rig.feed(hours(30, 5, power=1900.0), HOUR_S, {"hss": "no value near the last reading's time"})
    assert (rig.told(), rig.channels.read_despite_problem(["hss"])) == ([], True)


def test_silence_adds_up_over_restarts_but_not_while_the_service_is_down(rig):
    for _ in range(3):
        rig.uptime_s += DAY_S
        rig.start(silence_s=100)
        assert rig.told() == []
        rig.wait(40)
    assert rig.told() == ["silent raised"]
