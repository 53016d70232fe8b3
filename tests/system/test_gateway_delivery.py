"""Readings go through the real service and a real mosquitto to a subscriber, whatever happens on the way."""

import json
import random
import subprocess
import time

import pytest

from tests.support.broker import Broker, Certificates, Subscriber
from tests.support.gateway import (
    PREFIX,
    GatewayProcess,
    append_rows,
    assert_fits_schema,
    bodies,
    csv_channel,
    failing_bearing,
    monitor_messages,
    wait_for_all,
    write_config,
)
from tests.support.waiting import wait_until

SMALLEST_CONFIG = """\
site = "north"
turbine = "t07"
state_dir = "state"

[mqtt]
host = "127.0.0.1"
port = {port}

[[channel]]
name = "hss"
threshold = {threshold}
source = {{ kind = "csv", path = "{path}", column = "rms" }}   # read from the top, then followed
"""
KEEP_EVERYTHING = "max_queued_messages 0"  # a test's subscriber may be slower than the gateway


def test_a_simulated_failure_reaches_a_subscriber_as_the_monitor_reported_it(tmp_path):
    readings = failing_bearing(1000)
    append_rows(tmp_path / "hss.csv", readings[:990])
    config = tmp_path / "edge-pf.toml"
    with Broker(tmp_path, extra=KEEP_EVERYTHING) as broker, Subscriber(broker.options()) as subscriber:
        config.write_text(SMALLEST_CONFIG.format(port=broker.port, threshold=8.0, path="hss.csv"))
        with GatewayProcess(config) as gateway:
            gateway.wait_for_readings(990)
            append_rows(tmp_path / "hss.csv", readings[990:])
            gateway.wait_for_readings(1000)
            last_seq = wait_for_all(gateway, subscriber)["last_seq"]
            gateway.stop()
        wait_until(lambda: not subscriber.on("/status")[-1]["online"], "the parting status")
        with Subscriber(broker.options()) as latecomer:
            wait_until(lambda: latecomer.on("/rul") and latecomer.on("/alarm/threshold"), "the retained messages")

    assert bodies(subscriber) == monitor_messages(readings)
    assert [seq for _, seq in subscriber.numbered()] == list(range(1, last_seq + 1))
    assert {"onset", "short_rul", "threshold"} <= {alarm["kind"] for alarm in subscriber.on("/alarm/")}
    assert any(report["rul_s"] and report["rul_s"]["p50"] for report in subscriber.on("/rul"))
    assert latecomer.on("/rul") == subscriber.on("/rul")[-1:]
    for message in subscriber.messages:
        assert_fits_schema(message.topic, message.payload)


def test_a_real_bearing_record_reaches_mosquitto_sub(tmp_path, real_data):
    record, config, received = real_data / "run_to_failure/ims_2_1.csv", tmp_path / "edge-pf.toml", tmp_path / "sub"
    with Broker(tmp_path, extra=KEEP_EVERYTHING) as broker, received.open("w") as output:
        config.write_text(SMALLEST_CONFIG.format(port=broker.port, threshold=0.387, path=record) + "accelerated = true")
        address = ["-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-i", "sub", "-c", "-t", f"{PREFIX}/hss/#"]
        subprocess.run(["mosquitto_sub", *address, "-E"], check=True)  # from now the broker keeps its messages
        with GatewayProcess(config) as gateway:
            gateway.wait_for_readings(984)
            count = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")["last_seq"]
        subprocess.run(["mosquitto_sub", *address, "-C", str(count)], stdout=output, check=True, timeout=60)

    messages = [json.loads(line) for line in received.read_text().splitlines()]
    assert sum(bool(message.get("rul_s")) for message in messages) > 100
    assert {"onset", "short_rul", "threshold"} <= {message.get("kind") for message in messages}


@pytest.mark.parametrize("kills", [6, pytest.param(200, marks=pytest.mark.slow)])
def test_kills_and_broker_restarts_change_nothing_that_a_subscriber_ends_up_with(tmp_path, kills):
    chance, rows_a_life = random.Random(kills), 70
    records = {name: failing_bearing(kills * rows_a_life, seed) for seed, name in enumerate(("hss", "gearbox"))}
    broker = Broker(tmp_path, persistence=True, extra=KEEP_EVERYTHING)
    gateway = GatewayProcess(write_config(tmp_path, broker.options(), [csv_channel(name) for name in records]))
    expected = {name: monitor_messages(readings) for name, readings in records.items()}
    with broker, Subscriber(broker.options()) as subscriber:
        try:
            for life in range(kills):
                for name, readings in records.items():
                    append_rows(tmp_path / f"{name}.csv", readings[life * rows_a_life : (life + 1) * rows_a_life])
                gateway.launch() if chance.random() < 0.15 else gateway.start()  # some die while they start
                time.sleep(chance.uniform(0, 0.5) * chance.random())
                if restart := life % 3 == 1:
                    broker.stop()
                gateway.kill()
                if restart:
                    broker.start()
            gateway.start()
            total = sum(map(len, expected.values()))
            gateway.wait_for(lambda status: status["last_seq"] >= total, "the last readings", 300)
            wait_for_all(gateway, subscriber)
        finally:
            gateway.kill()

    assert {name: bodies(subscriber, name) for name in records} == expected
    assert [seq for _, seq in subscriber.numbered()] == list(range(1, total + 1))


@pytest.mark.parametrize("outbox_mb", [100, 0.02], ids=["whole", "tiny_outbox"])
@pytest.mark.parametrize("days", [2, pytest.param(30, marks=pytest.mark.slow)])
def test_an_outage_of_eight_channels_is_delivered_with_every_alarm_first(tmp_path, days, outbox_mb):
    records = {f"bearing{seed}": failing_bearing(days * 144, seed) for seed in range(8)}
    for name, readings in records.items():
        append_rows(tmp_path / f"{name}.csv", readings)
    broker = Broker(tmp_path, persistence=True, extra=KEEP_EVERYTHING)
    config = write_config(tmp_path, broker.options(), list(map(csv_channel, records)), store={"outbox_mb": outbox_mb})
    with broker, Subscriber(broker.options()) as subscriber:
        broker.stop()
        with GatewayProcess(config) as gateway:
            gateway.wait_for_readings(8 * days * 144, timeout_s=600)
            broker.start()
            status = wait_for_all(gateway, subscriber, timeout_s=300)

    is_alarm = ["kind" in payload for _, payload, retained in subscriber.messages if "seq" in payload and not retained]
    assert is_alarm == sorted(is_alarm, reverse=True)
    for name, readings in records.items():
        expected, got = monitor_messages(readings), bodies(subscriber, name)
        alarms = [message for message in expected if "kind" in message]
        assert alarms
        assert [message for message in got if "kind" in message] == alarms
        assert expected[-1] in got
        assert got == expected or outbox_mb < 1
    assert (status["dropped"] > 0) == (outbox_mb < 1)
    assert status["dropped"] == status["last_seq"] - len(subscriber.numbered())


def test_a_wrong_certificate_password_and_acl_each_show_and_lose_nothing(tmp_path):
    readings = failing_bearing(300)
    append_rows(tmp_path / "hss.csv", readings)
    reader_acl = "user reader\ntopic read #\n"
    broker = Broker(
        tmp_path,
        users={"t07": "right horse battery", "reader": "other"},
        acl=f"{reader_acl}user t07\ntopic readwrite edge-pf/v1/north/t08/#",
        tls=Certificates(tmp_path / "ours"),
        client_certificates=True,
        persistence=True,
    )
    strangers, password = Certificates(tmp_path / "theirs"), tmp_path / "password"
    password.write_text("wrong horse battery\n")

    def configure(**changes):
        return write_config(tmp_path, broker.options(**{"username": "t07", "password_file": password} | changes))

    def expect(text):
        assert gateway.wait_for_problem(text)["sent_seq"] == 0
        assert text in gateway.log

    with (
        broker,
        Subscriber(broker.options(username="reader")) as subscriber,
        GatewayProcess(configure(ca_file=strangers.ca)) as gateway,
    ):
        gateway.wait_for_readings(300)
        expect("its certificate was not accepted")
        configure(cert_file=strangers.client, key_file=strangers.client_key)
        gateway.reload()
        expect("certificate (cert_file)")
        configure()
        gateway.reload()
        expect("check username and password")
        password.write_text("right horse battery\n")
        expect("Not authorized; check its ACL")
        broker.stop()
        broker.acl = f"{reader_acl}user t07\ntopic readwrite {PREFIX}/#"
        broker.start()
        wait_for_all(gateway, subscriber)
        gateway.wait_for_no_problems()

    assert bodies(subscriber) == monitor_messages(readings)
    assert "horse" not in gateway.log + json.dumps(subscriber.on(""))


def test_the_will_marks_a_dead_gateway_offline_after_its_heartbeats(tmp_path):
    append_rows(tmp_path / "hss.csv", [])
    with Broker(tmp_path) as broker, Subscriber(broker.options()) as subscriber:
        with GatewayProcess(write_config(tmp_path, broker.options(), mqtt={"heartbeat_s": 0.1})):
            wait_until(lambda: len(subscriber.on("/status")) >= 2, "heartbeats")
        wait_until(lambda: not subscriber.on("/status")[-1]["online"], "the will")
        with Subscriber(broker.options()) as latecomer:
            [will] = wait_until(lambda: latecomer.messages, "the retained will")

    assert will.payload["online"] is False
    assert will.payload["stream"] == subscriber.on("/status")[0]["stream"]
    assert_fits_schema(will.topic, will.payload)
