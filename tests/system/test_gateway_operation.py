"""The real service under reloads, resets, systemd, a damaged store and a full disk."""

import os
import resource
import shutil
import signal
import socket
import sqlite3
import struct
import subprocess
from contextlib import closing
from importlib import resources

import pytest

from edge_pf.cli import main
from edge_pf.gateway.store.store import PAGE_BYTES
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Broker, Subscriber, free_port
from tests.support.gateway import (
    COMMAND,
    GatewayProcess,
    append_rows,
    bodies,
    csv_channel,
    failing_bearing,
    monitor_messages,
    wait_for_all,
    write_config,
)
from tests.support.modbus import Controller
from tests.support.waiting import wait_until

READINGS = failing_bearing(400)


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path, extra="max_queued_messages 0") as broker:
        yield broker


@pytest.fixture
def subscriber(broker):
    with Subscriber(broker.options()) as subscriber:
        yield subscriber


@pytest.fixture
def small_disk(tmp_path):
    """The state folder as a file system of its own, which a test can fill."""
    folder = tmp_path / "state"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("this user may not mount a file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def no_broker():
    return BrokerOptions("127.0.0.1", free_port())


def open_alarms(subscriber, channel="hss"):
    latest = {message["kind"]: message["state"] for message in bodies(subscriber, channel) if "kind" in message}
    return {kind for kind, state in latest.items() if state == "raised"}


def test_a_reload_keeps_the_history_and_a_bad_one_keeps_the_old_config(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", READINGS[:310])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        gateway.wait_for_readings(310)
        (tmp_path / "new.onnx").write_bytes(b"not a model")
        write_config(tmp_path, broker.options(), [csv_channel(threshold=12.0)], model="new.onnx")
        gateway.reload()
        gateway.wait_for_problem("new.onnx: not a usable ONNX model")
        append_rows(tmp_path / "hss.csv", READINGS[310:311])
        before = gateway.wait_for_readings(311)["channels"]["hss"]["report"]

        (tmp_path / "new.onnx").write_bytes(resources.files("edge_pf.models").joinpath("default.onnx").read_bytes())
        gateway.reload()
        append_rows(tmp_path / "hss.csv", READINGS[311:312])
        status = gateway.wait_for_readings(312)
        wait_for_all(gateway, subscriber)

    after = status["channels"]["hss"]["report"]
    assert (before["threshold"], after["threshold"]) == (8.0, 12.0)
    assert (after["health"], after["healthy_level"]) == ("degrading", pytest.approx(before["healthy_level"], rel=0.01))
    assert status["model"].startswith("new-")
    assert status["problems"] == []
    assert len([message for message in bodies(subscriber) if "health" in message]) == 312


def test_a_removed_channel_clears_its_alarms_and_raises_them_again_when_put_back(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", READINGS)
    append_rows(tmp_path / "main.csv", READINGS[:5])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        gateway.wait_for_readings(400)
        wait_for_all(gateway, subscriber)
        raised = open_alarms(subscriber)
        write_config(tmp_path, broker.options(), [csv_channel("main")])
        gateway.reload()
        gateway.wait_for_readings(5)
        wait_for_all(gateway, subscriber)
        assert "threshold" in raised
        assert open_alarms(subscriber) == set()

        write_config(tmp_path, broker.options(), [csv_channel("main"), csv_channel()])
        gateway.reload()
        assert wait_for_all(gateway, subscriber)["channels"]["hss"]["used"] == 0
        assert open_alarms(subscriber) == raised


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_a_reset_clears_the_alarms_and_learns_again(tmp_path, broker, subscriber, running, capsys):
    append_rows(tmp_path / "hss.csv", READINGS[:-1])
    config = str(write_config(tmp_path, broker.options()))
    with GatewayProcess(config) as gateway:
        gateway.wait_for_readings(399)
        if not running:
            gateway.stop()
        assert main(["status", "--config", config]) == (0 if running else 1)
        assert "critical alarm threshold" in capsys.readouterr().out
        assert main(["reset", "hs", "--config", config]) == 2
        assert "there is no channel 'hs'; the channels are hss" in capsys.readouterr().err
        assert main(["reset", "hss", "--config", config]) == 0
        main(["status", "--config", config])
        assert "learning: no new reading" in capsys.readouterr().out
        gateway.kill()
        gateway.start()
        wait_for_all(gateway, subscriber)
        assert open_alarms(subscriber) == set()
        append_rows(tmp_path / "hss.csv", failing_bearing(1000)[399:400])
        assert gateway.wait_for_readings(1)["channels"]["hss"]["report"]["health"] == "learning"


def test_systemd_hears_ready_without_a_broker_then_the_watchdog_a_reload_and_the_stop(tmp_path):
    def hear(word):
        while word not in (heard := systemd.recv(4096).decode()):
            pass
        return heard

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0edge-pf-test-{os.getpid()}")
        systemd.settimeout(60)
        environment = {"NOTIFY_SOCKET": f"@edge-pf-test-{os.getpid()}", "WATCHDOG_USEC": "2000000"}
        with GatewayProcess(write_config(tmp_path, no_broker()), **environment) as gateway:
            assert systemd.recv(4096) == b"READY=1"
            hear("WATCHDOG=1")
            hear("WATCHDOG=1")
            gateway.process.send_signal(signal.SIGHUP)
            assert "MONOTONIC_USEC=" in hear("RELOADING=1")
            hear("READY=1")
            gateway.stop()
            hear("STOPPING=1")


def test_a_second_instance_is_refused_and_the_first_runs_on(tmp_path):
    with GatewayProcess(write_config(tmp_path, no_broker())) as gateway:
        second = subprocess.run([*COMMAND, "run", "--config", gateway.config_path], capture_output=True, text=True)
        assert second.returncode == 1
        assert second.stderr == f"edge-pf: another edge-pf is already using the store in {gateway.state_dir}\n"
        assert gateway.status()["running"]


def test_the_service_does_not_run_on_with_a_deleted_store(tmp_path):
    with GatewayProcess(write_config(tmp_path, no_broker())) as gateway:
        shutil.rmtree(gateway.state_dir)
        assert gateway.process.wait(60) == 1
    assert gateway.log.endswith("was deleted while in use; a restart makes a new one\n")


def test_a_truncated_store_is_set_aside_and_reported_and_the_service_starts(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", READINGS[:50])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        old = gateway.wait_for_readings(50)["stream"]
        gateway.stop()
        os.truncate(gateway.state_dir / "gateway.db", 5000)
        gateway.start()
        new = gateway.wait_for_readings(50)["stream"]
        wait_until(lambda: (new, 50) in subscriber.numbered(), "the new stream")

    assert new != old
    assert (gateway.state_dir / "damaged-1.db").stat().st_size == 5000
    assert "the store was damaged" in gateway.log
    assert any("the store was damaged" in str(status["problems"]) for status in subscriber.on("/status"))


def test_a_store_damaged_during_an_outage_still_delivers_it_and_carries_on(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", READINGS[:300])
    with GatewayProcess(write_config(tmp_path, no_broker())) as gateway:
        gateway.wait_for_readings(300)
        gateway.stop()
        with (gateway.state_dir / "gateway.db").open("r+b") as file:
            file.seek(PAGE_BYTES)  # the page with the stream's id and its last seq
            file.write(bytes(PAGE_BYTES))
        append_rows(tmp_path / "hss.csv", READINGS[300:])
        write_config(tmp_path, broker.options())
        gateway.start()
        gateway.wait_for_problem("the store was damaged")
        gateway.wait_for_readings(100)
        wait_for_all(gateway, subscriber)

    assert bodies(subscriber) == monitor_messages(READINGS)


def test_a_store_damaged_while_in_use_is_replaced_and_the_channel_keeps_what_it_learned(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", READINGS[:-1])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        gateway.wait_for_readings(399)
        old = wait_for_all(gateway, subscriber)
        with closing(sqlite3.connect(gateway.state_dir / "gateway.db", isolation_level=None)) as database:
            database.execute("DROP TABLE channels")
        append_rows(tmp_path / "hss.csv", READINGS[-1:])
        gateway.wait_for_problem("the store was damaged")
        new = gateway.wait_for(lambda status: status["channels"]["hss"]["alarms"], "the alarms to be raised again")
        wait_until(lambda: (new["stream"], new["last_seq"]) in subscriber.numbered(), "the new stream")
        gateway.kill()
        gateway.start()
        assert gateway.status()["last_seq"] == new["last_seq"] < 10

    kinds = [{alarm["kind"] for alarm in status["channels"]["hss"]["alarms"]} for status in (old, new)]
    assert new["stream"] != old["stream"]
    assert kinds[0] == kinds[1]
    assert new["channels"]["hss"]["report"] == monitor_messages(READINGS)[-1]


def test_a_store_that_cannot_be_written_pauses_loudly_and_then_loses_nothing(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", READINGS[:100])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        gateway.wait_for_readings(100)
        limits = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (2000, limits[1]))
        append_rows(tmp_path / "hss.csv", READINGS[100:])
        wait_until(lambda: "cannot write the store" in str(subscriber.on("/status")), "the problem to be published")
        assert "cannot write the store" in gateway.log
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, limits)
        gateway.wait_for_readings(400)
        gateway.wait_for_no_problems()
        wait_for_all(gateway, subscriber)

    assert bodies(subscriber) == monitor_messages(READINGS)


def test_on_a_full_disk_the_gateway_says_so_and_carries_on_inside_its_store(tmp_path, broker, subscriber, small_disk):
    readings = failing_bearing(9000)[:4500]  # more than the store has room for
    append_rows(tmp_path / "hss.csv", readings[:10])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        gateway.wait_for_readings(10)
        (small_disk / "hog").write_bytes(bytes(shutil.disk_usage(small_disk).free))
        append_rows(tmp_path / "hss.csv", readings[10:])
        gateway.wait_for_problem("is full")
        gateway.wait_for_readings(len(readings))
        wait_for_all(gateway, subscriber)
        (small_disk / "hog").unlink()
        gateway.wait_for_no_problems()

    assert [report["value"] for report in subscriber.numbered().values() if "value" in report] == [
        reading.value for reading in readings
    ]


def test_started_on_a_full_disk_it_comes_online_to_say_so_and_then_recovers(tmp_path, broker, subscriber, small_disk):
    append_rows(tmp_path / "hss.csv", READINGS[:10])
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        gateway.wait_for_readings(10)
        gateway.stop()
        (small_disk / "hog").write_bytes(bytes(shutil.disk_usage(small_disk).free))
        append_rows(tmp_path / "hss.csv", READINGS[10:])
        gateway.start()
        wait_until(lambda: "monitoring is paused" in str(subscriber.on("/status")), "the problem to be published")
        (small_disk / "hog").unlink()
        gateway.wait_for_readings(390)
        gateway.wait_for_no_problems()
        wait_for_all(gateway, subscriber)

    assert bodies(subscriber) == monitor_messages(READINGS)


def test_sources_of_each_kind_run_side_by_side_with_ones_that_fail_and_hang(tmp_path, broker, subscriber):
    words = [*struct.unpack(">2H", struct.pack(">f", 2.5)), 900]
    with Controller(words) as controller, socket.create_server(("127.0.0.1", 0)) as mute:
        from_topic = {"kind": "mqtt", "topic": "sensors/main"}
        power = controller.source(register=2, type="uint16")
        channels = [
            csv_channel("missing"),
            csv_channel("hung", source=controller.source(port=mute.getsockname()[1], timeout_s=30)),
            csv_channel("polled", source=controller.source(every_s=1)),
            csv_channel("gated", source=from_topic, rated_power=2000, power_source=power),
            csv_channel("silent", source={"kind": "mqtt", "topic": "sensors/none"}, silence_s=0.5),
        ]
        with GatewayProcess(write_config(tmp_path, broker.options(), channels)) as gateway:
            status = gateway.wait_for(
                lambda status: status["channels"]["gated"]["skipped"] or subscriber.publish("sensors/main", b"2.1"),
                "a reading from the topic",
            )
            wait_until(lambda: subscriber.on("/polled/rul") and subscriber.on("/silent/alarm/silent"), "messages")
            gateway.wait_for_problem(f"cannot read {tmp_path / 'missing.csv'}: No such file")

    assert status["channels"]["gated"]["last_skipped"] == "power is below 85 % of rated"
    assert subscriber.on("/polled/rul")[0]["value"] == 2.5
