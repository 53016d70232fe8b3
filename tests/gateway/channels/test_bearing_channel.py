import struct
from pathlib import Path

from edge_pf.gateway.config.load import load_config
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.gateway import csv_channel, write_config
from tests.support.trends import flat, noisy, readings

RELEASED_MONITOR = Path(__file__).parents[2] / "prognosis/released/format-1-auto.state"


def bearing(folder, **keys):
    return load_config(write_config(folder, BrokerOptions("127.0.0.1"), [csv_channel(**keys)])).channels["hss"].spec


def test_reports_name_their_component_only_if_there_is_one(tmp_path):
    [reading] = readings([2.0])
    assert bearing(tmp_path, component="main").open(None).update(reading).report["component"] == "main"
    assert "component" not in bearing(tmp_path).open(None).update(reading).report


def test_history_that_was_learned_is_not_read_again_even_after_a_restart(tmp_path):
    spec, rows = bearing(tmp_path), readings(noisy(flat(50)))
    channel = spec.open(None)
    for row in rows[:40]:
        channel.update(row)
    channel.go_live(rows[39].time_s)
    channel = spec.open(channel.save())
    assert [bool(channel.update(row).skipped) for row in rows] == [True] * 40 + [False] * 10


def test_a_state_of_the_first_release_opens_with_its_last_verdict(tmp_path):
    learning, spec = 0, bearing(tmp_path)
    channel = spec.open(struct.pack("<Bbd", 1, learning, 0.0) + RELEASED_MONITOR.read_bytes())
    report = channel.correction(2e9)
    assert report["health"] != "learning"
    assert report["healthy_level"] > 0
