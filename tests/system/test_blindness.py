"""Whatever stops the real service from watching a bearing reaches a subscriber, and `edge-pf status` agrees."""

import resource
import shutil
import time
from dataclasses import replace

import pytest

from edge_pf.cli import main
from edge_pf.gateway.config.load import load_config
from tests.support.broker import Broker, Subscriber
from tests.support.gateway import (
    PREFIX,
    GatewayProcess,
    append_rows,
    assert_fits_schema,
    csv_channel,
    levels,
    wait_for_all,
    write_config,
)
from tests.support.hub import HubProcess, hurried
from tests.support.waiting import wait_until

FAILING = levels(0, 100) + levels(100, 50, value=9.0)


@pytest.fixture
def subscriber(broker):
    with Subscriber(broker.options()) as subscriber:
        yield subscriber


def changes(subscriber, kind, channel="hss"):
    """Without the repeats that a new connection brings."""
    return list({alarm["seq"]: alarm for alarm in subscriber.on(f"/{channel}/alarm/{kind}")}.values())


def exit_status(gateway):
    return main(["status", "--config", str(gateway.config_path)])


def test_a_frozen_time_stamp_is_an_alarm_until_it_moves_again(tmp_path, broker, subscriber, capsys):
    frozen = [replace(row, time_s=FAILING[99].time_s) for row in FAILING[100:]]
    append_rows(tmp_path / "hss.csv", FAILING[:100] + frozen)
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        [alarm] = wait_until(lambda: changes(subscriber, "unwatched"), "the alarm")
        assert (exit_status(gateway), "hss  NOT WATCHED" in capsys.readouterr().out) == (1, True)
        gateway.kill()
        gateway.start()
        assert exit_status(gateway) == 1
        append_rows(tmp_path / "hss.csv", levels(150, 1))
        gateway.wait_for_readings(1)
        wait_for_all(gateway, subscriber)
        assert exit_status(gateway) == 0
    assert "were all skipped" in alarm["text"]
    assert [change["state"] for change in changes(subscriber, "unwatched")] == ["raised", "cleared"]
    for message in subscriber.messages:
        assert_fits_schema(message.topic, message.payload)


def test_two_months_under_the_rated_power_are_an_alarm(tmp_path, broker, subscriber):
    rows = (f"{row.time_s:.0f},{row.value},900\n" for row in levels(0, 60 * 144)[::6])
    (tmp_path / "hss.csv").write_text("time,rms,power\n" + "".join(rows))
    source = csv_channel()["source"] | {"power_column": "power"}
    config = write_config(tmp_path, broker.options(), [csv_channel(rated_power=2000, source=source)])
    with GatewayProcess(config) as gateway:
        [alarm] = wait_until(lambda: changes(subscriber, "unwatched"), "the alarm")
        assert exit_status(gateway) == 1
    assert "power is below" in alarm["text"]


def test_a_crash_loop_neither_hides_a_silence_nor_looks_well(tmp_path, broker, subscriber):
    append_rows(tmp_path / "hss.csv", levels(0, 20))
    with GatewayProcess(write_config(tmp_path, broker.options(), [csv_channel(silence_s=5)])) as gateway:
        gateway.wait_for_readings(20)
        for crashes in range(1, 11):
            time.sleep(2.5)  # so no start lives to see the whole silence
            gateway.kill()
            gateway.start()
            if crashes >= 3 and changes(subscriber, "silent"):
                break
        assert changes(subscriber, "silent")
        status = gateway.wait_for_problem(f"crashed or lost its power {crashes} times")
        assert (status["faults"], exit_status(gateway)) == ([], 1)
        gateway.stop()
        gateway.start()
        assert gateway.status()["problems"] == []


def test_a_renamed_channel_says_what_was_open_and_clears_nothing_until_it_is_reset(tmp_path, broker, subscriber):
    def has_read(status):
        subscriber.publish("sensors/hss", b"9.1")
        return status["channels"]["fast"]["used"]

    source = {"kind": "mqtt", "topic": "sensors/hss"}
    append_rows(tmp_path / "past.csv", FAILING)
    config = str(write_config(tmp_path, broker.options(), [csv_channel(source=source)]))
    assert main(["learn", "hss", str(tmp_path / "past.csv"), "--config", config]) == 0
    with GatewayProcess(config) as gateway:
        wait_until(lambda: changes(subscriber, "threshold"), "the failure")
        gateway.stop()
        write_config(tmp_path, broker.options(), [csv_channel("fast", source=source, threshold=50.0)])
        gateway.start()
        [lost] = wait_until(lambda: changes(subscriber, "state_lost", "fast"), "the alarm")
        gateway.kill()
        gateway.start()
        gateway.wait_for(has_read, "a reading")
        gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        assert ("renamed from hss" in lost["text"], "threshold (critical)" in lost["text"]) == (True, True)
        assert {alarm["state"] for alarm in subscriber.on("/alarm/")} == {"raised"}
        assert exit_status(gateway) == 1
        assert main(["learn", "fast", "--again", "--config", config]) == 0
        wait_until(lambda: changes(subscriber, "threshold")[-1]["state"] == "cleared", "the clearing")
        assert exit_status(gateway) == 0


def test_a_deleted_state_dir_is_told_by_the_hub_with_what_was_open(tmp_path, broker):
    append_rows(tmp_path / "hss.csv", FAILING)
    config = write_config(tmp_path, broker.options(), mqtt={"heartbeat_s": 1})
    with HubProcess(tmp_path, broker.port, program=hurried()) as hub, GatewayProcess(config) as gateway:

        def texts(kind):
            return " ".join(alarm["text"] for alarm in hub.get("/api/alarms") if alarm["kind"] == kind)

        wait_until(lambda: texts("threshold"), "the failure")
        gateway.stop()
        shutil.rmtree(load_config(config).state_dir)
        (tmp_path / "hss.csv").write_text("time,rms\n")
        gateway.start()
        wait_until(lambda: "threshold (critical) on hss" in texts("gateway_fault"), "the hub's alarm")
        assert texts("threshold")


def test_faults_hold_what_only_a_receiver_can_raise_an_alarm_for(tmp_path):
    def faults():
        return " ".join(subscriber.on("/status")[-1]["faults"]) if subscriber.on("/status") else ""

    append_rows(tmp_path / "hss.csv", FAILING)
    acl = f"topic read #\ntopic write {PREFIX}/status\ntopic write {PREFIX}/+/rul"
    with Broker(tmp_path, acl=acl) as broker, Subscriber(broker.options()) as subscriber:
        config = write_config(tmp_path, broker.options(), [csv_channel(), csv_channel("missing")])
        with GatewayProcess(config) as gateway:
            wait_until(lambda: "does not take messages" in faults(), "the refused alarms")
            limits = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
            resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (2000, limits[1]))
            append_rows(tmp_path / "hss.csv", levels(150, 1))
            wait_until(lambda: "cannot write the store" in faults(), "the store's fault")
            assert "missing.csv" not in str(gateway.wait_for_problem("missing.csv")["faults"])


def test_a_missing_file_is_told_by_its_channel_alone_and_a_failing_store_by_the_hub(tmp_path, broker):
    """The file has been missing for longer than the store has failed, so the hub would have named it first."""
    append_rows(tmp_path / "hss.csv", levels(0, 10))
    config = write_config(
        tmp_path, broker.options(), [csv_channel(), csv_channel("missing", silence_s=1)], mqtt={"heartbeat_s": 1}
    )
    with HubProcess(tmp_path, broker.port, program=hurried()) as hub, GatewayProcess(config) as gateway:

        def raised(channel):
            return [alarm for alarm in hub.get("/api/alarms") if alarm["channel"] == channel]

        wait_until(lambda: raised("missing"), "the channel's alarm")
        limits = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (2000, limits[1]))
        append_rows(tmp_path / "hss.csv", levels(10, 1))
        wait_until(lambda: "cannot write the store" in str(raised("gateway")), "the hub's alarm")
        assert [alarm["kind"] for alarm in raised("missing")] == ["silent"]
        assert "missing.csv" not in str(raised("gateway"))
