"""A generator channel of the real service, from each of its sources to a real broker."""

import json
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import asdict

import pytest

from edge_pf.hub.storage import ranking
from tests.support.broker import Subscriber
from tests.support.gateway import (
    COMMAND,
    PREFIX,
    GatewayProcess,
    assert_fits_schema,
    bodies,
    wait_for_all,
    write_config,
)
from tests.support.generator import MACHINE, SHORT, as_csv, as_message, diagnose, pieces, recording
from tests.support.hub import Desk
from tests.support.stator import stator, step
from tests.support.waiting import wait_until

TOPIC = "converter/samples"
SOURCES = {
    "csv": {"kind": "csv", "path": "samples.csv", "gather_s": 0},
    "folder": {"kind": "folder", "path": "samples", "settle_s": 0},
    "mqtt": {"kind": "mqtt", "topic": TOPIC, "gather_s": 0},
}


@pytest.fixture
def subscriber(broker):
    with Subscriber(broker.options()) as subscriber:
        yield subscriber


def configure(folder, broker, kind, *, has_machine=True, heartbeat_s=60, **machine):
    (folder / "samples").mkdir()
    channel = {"name": "dfig", "kind": "generator", "source": SOURCES[kind]}
    if has_machine:
        channel["machine"] = asdict(MACHINE) | machine
    return write_config(folder, broker.options(), [channel], mqtt={"heartbeat_s": heartbeat_s})


def deliver(kind, block, folder, subscriber):
    if kind == "mqtt":
        subscriber.publish(TOPIC, as_message(block))
    elif kind == "csv":
        with (folder / "samples.csv").open("a") as file:
            file.write(as_csv(block, header=not file.tell()))
    else:
        (folder / "next").write_text(as_csv(block))
        (folder / "next").rename(folder / "samples" / f"{block.start_s * 10:.0f}.csv")


def wait_for_subscription(gateway, subscriber):
    def refused():
        subscriber.publish(TOPIC, b"hello")
        return any("must be a JSON object" in problem for problem in gateway.status()["problems"])

    wait_until(refused, "a message that is no block to be reported")


def test_the_hub_shows_a_generator_as_normal_once_it_has_used_data(tmp_path, broker, subscriber, request):
    desk = Desk(tmp_path / "hub.db")
    request.addfinalizer(desk.database.close)

    def shown():
        desk.receive((f"{PREFIX}/status", subscriber.on("/status")[-1]))
        return [(channel["state"], channel["condition"]) for channel in desk.view(ranking.channels)]

    with GatewayProcess(configure(tmp_path, broker, "csv", heartbeat_s=1)) as gateway:
        wait_until(lambda: subscriber.on("/status"), "a status")
        assert shown() == [("unreported", "unreported")]
        deliver("csv", recording(None, 1.0), tmp_path, subscriber)
        gateway.wait_for(lambda status: status["channels"]["dfig"]["used"], "the samples")
        wait_until(lambda: shown() == [("normal", "no_fault")], "the next status")
        assert_fits_schema(f"{PREFIX}/status", subscriber.on("/status")[-1])
    assert desk.view(ranking.Ranking, 0).found["normal"] == 1


@pytest.mark.parametrize("kind", SOURCES)
def test_an_alarm_is_raised_and_cleared_once_across_a_kill(tmp_path, broker, subscriber, kind):
    blocks = pieces(recording(SHORT), 500, start_s=1.8e9)
    with GatewayProcess(configure(tmp_path, broker, kind)) as gateway:
        if kind == "mqtt":
            wait_for_subscription(gateway, subscriber)
        for block in blocks[:3]:
            deliver(kind, block, tmp_path, subscriber)
        wait_until(lambda: subscriber.on("/alarm/"), "the alarm")
        gateway.kill()
        for block in blocks[2 if kind == "mqtt" else 3 :]:  # a sender may repeat itself
            deliver(kind, block, tmp_path, subscriber)
        gateway.start()
        wait_until(lambda: len(subscriber.numbered()) >= 2, "the alarm to clear")
        wait_for_all(gateway, subscriber)
    assert bodies(subscriber, "dfig") == [alarm.as_dict() for alarm in diagnose(*blocks)[1]]
    for message in subscriber.messages:
        assert_fits_schema(message.topic, message.payload)
    with Subscriber(broker.options(), f"{PREFIX}/dfig/#") as latecomer:
        [retained] = wait_until(lambda: latecomer.messages, "the retained alarm")
    assert (retained.topic, retained.payload["state"]) == (f"{PREFIX}/dfig/alarm/rotor_short", "cleared")


@pytest.mark.parametrize("kind", ["csv", "mqtt", pytest.param("folder", marks=pytest.mark.slow)])
def test_stator_currents_alone_raise_a_short_that_begins_just_before_a_kill(tmp_path, broker, subscriber, kind):
    blocks = pieces(stator(8, short=step(0, 0.05, 6.1)), 500, start_s=1.8e9)
    with GatewayProcess(configure(tmp_path, broker, kind, has_machine=False)) as gateway:
        if kind == "mqtt":
            wait_for_subscription(gateway, subscriber)
        for block in blocks[:13]:
            deliver(kind, block, tmp_path, subscriber)
        gateway.wait_for_readings(1 if kind == "csv" else 13)
        gateway.kill()
        for block in blocks[13:]:
            deliver(kind, block, tmp_path, subscriber)
        gateway.start()
        wait_until(lambda: subscriber.on("/alarm/"), "the alarm")
        wait_for_all(gateway, subscriber)
    assert bodies(subscriber, "dfig") == [alarm.as_dict() for alarm in diagnose(*blocks, machine=None)[1]]
    for message in subscriber.messages:
        assert_fits_schema(message.topic, message.payload)


def test_a_healthy_stream_is_seldom_stored_and_is_caught_up_with_at_a_stop(tmp_path, broker, subscriber):
    def stored():
        with closing(sqlite3.connect(f"file:{next(tmp_path.rglob('gateway.db'))}?mode=ro", uri=True)) as db:
            return db.execute("SELECT state, position FROM channels, sources").fetchall()

    blocks = pieces(recording(None), 250, start_s=1.8e9)
    with GatewayProcess(configure(tmp_path, broker, "mqtt")) as gateway:
        wait_for_subscription(gateway, subscriber)
        for block in blocks[:8]:  # the state is stored after 1, 2, 4, 8 and 16 blocks
            deliver("mqtt", block, tmp_path, subscriber)
        [before] = wait_until(lambda: [row for row in stored() if len(json.loads(row[1])["digests"]) == 8], "a commit")
        for block in blocks[8:]:
            deliver("mqtt", block, tmp_path, subscriber)
        gateway.wait_for_readings(len(blocks))
        assert stored() == [before]
        gateway.stop()
    assert all(now != then for now, then in zip(stored()[0], before, strict=True))


def test_a_block_with_wrong_columns_shows_in_the_status(tmp_path, broker, subscriber):
    with GatewayProcess(configure(tmp_path, broker, "mqtt")) as gateway:
        wait_for_subscription(gateway, subscriber)
        subscriber.publish(TOPIC, json.dumps({"time": "2027-01-15T08:00:00Z", "rate_hz": 1000, "i_sd": [1]}).encode())
        gateway.wait_for_problem("no column for i_sq")


@pytest.mark.parametrize(("machine", "status", "text"), [({}, 0, "gives data"), ({"rotor_inductance": 1e-4}, 2, "σ")])
def test_check_tries_the_source_and_the_parameters(tmp_path, broker, machine, status, text):
    deliver("csv", recording(None, 0.5), tmp_path, None)
    config = configure(tmp_path, broker, "csv", **machine)
    result = subprocess.run([*COMMAND, "check", "--config", config], capture_output=True, text=True)
    assert result.returncode == status and text in result.stdout + result.stderr
