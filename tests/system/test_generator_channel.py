"""A generator channel of the real service, from each of its sources to a real broker."""

import json
import subprocess
from dataclasses import asdict

import pytest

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


def configure(folder, broker, kind, **machine):
    (folder / "samples").mkdir()
    channel = {"name": "dfig", "kind": "generator", "machine": asdict(MACHINE) | machine, "source": SOURCES[kind]}
    return write_config(folder, broker.options(), [channel])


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
