"""Sources through the real service: a folder of waveforms, power from its own file, and a generator's samples."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from edge_pf.cli import main
from edge_pf.offline.simulation.dfig_plant import PLANTS, Fault, simulate
from edge_pf.times import iso_time
from tests.support.broker import Broker, Subscriber
from tests.support.gateway import (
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


def test_each_dropped_waveform_feeds_two_channels_once_through_a_kill_and_a_bad_file(tmp_path):
    folder, noise = tmp_path / "drop", np.random.default_rng(0).normal(size=20_000)
    folder.mkdir()

    def drop(hour):
        np.save(folder / f"2026-03-15T{hour:02}-00-00.npy", (1 + hour / 100) * noise)

    source = {"kind": "folder", "path": "drop", "rate_hz": 20_000, "settle_s": 0}
    channels = [csv_channel(name, source=source | {"indicator": name}) for name in ("rms", "kurtosis")]
    drop(1)
    drop(2)
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.options()) as subscriber,
        GatewayProcess(write_config(tmp_path, broker.options(), channels)) as gateway,
    ):
        gateway.wait_for(lambda status: status["last_seq"] == 4, "two files")
        gateway.kill()
        (folder / "2026-03-15T03-00-00.npy").write_bytes(b"not an array")
        drop(4)
        gateway.start()
        gateway.wait_for(lambda status: status["last_seq"] == 6, "the next good file")
        wait_for_all(gateway, subscriber)

    assert [report["value"] for report in bodies(subscriber, "rms")] == pytest.approx([1.01, 1.02, 1.04], rel=0.01)
    assert [report["value"] for report in bodies(subscriber, "kurtosis")] == pytest.approx([3] * 3, abs=0.1)
    assert "T03-00-00.npy is rejected" in gateway.log


def test_power_from_a_second_file_gates_a_backlog_as_if_it_were_a_column(tmp_path):
    readings = [replace(row, power=500.0 if index % 3 else 1900.0) for index, row in enumerate(failing_bearing(300))]
    rows = (f"{iso_time(row.time_s + late_s)},{row.power}\n" for row in readings for late_s in (5, 60, 120))
    (tmp_path / "power.csv").write_text("time,output\n" + "".join(rows))
    channel = csv_channel(rated_power=2000, power_source={"kind": "csv", "path": "power.csv", "column": "output"})
    append_rows(tmp_path / "hss.csv", readings[:100])
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.options()) as subscriber,
        GatewayProcess(write_config(tmp_path, broker.options(), [channel])) as gateway,
    ):
        gateway.wait_for_readings(100)
        gateway.stop()
        append_rows(tmp_path / "hss.csv", readings[100:])
        gateway.start()
        gateway.wait_for_readings(200)
        gateway.wait_for_no_problems()
        wait_for_all(gateway, subscriber)

    assert bodies(subscriber) == monitor_messages(readings, rated_power=2000)


@pytest.mark.parametrize("kind", ["mqtt", "csv"])
def test_a_simulated_generator_fault_is_raised_and_cleared_through_a_kill_and_a_check(tmp_path, kind):
    plant, start_s = PLANTS["paper"], 1_800_000_000
    columns = simulate(plant, 16.0, Fault("rotor_short", 0.5, start_s=3.0, end_s=7.0)).columns
    source = {"kind": kind, "gather_s": 0} | ({"topic": "converter"} if kind == "mqtt" else {"path": "dfig.csv"})
    channel = {"name": "dfig", "kind": "generator", "machine": asdict(plant.machine), "source": source}
    (tmp_path / "dfig.csv").write_text(",".join(["time", *columns]) + "\n")

    def send(seconds):
        for second in seconds:
            block = {name: values[1000 * second : 1000 * (second + 1)].tolist() for name, values in columns.items()}
            subscriber.publish("converter", json.dumps(block | {"time": start_s + second, "rate_hz": 1000}).encode())
            with (tmp_path / "dfig.csv").open("a") as file:
                np.savetxt(file, np.c_[start_s + second + np.arange(1000) / 1000, *block.values()], "%.4f", ",")

    with (
        Broker(tmp_path, extra="log_type all") as broker,
        Subscriber(broker.options()) as subscriber,
        GatewayProcess(write_config(tmp_path, broker.options(), [channel])) as gateway,
    ):
        wait_until(lambda: kind == "csv" or "converter (QoS 1)" in broker.log, "the subscription")
        send(range(6))
        wait_until(lambda: subscriber.on("/dfig/alarm/rotor_short"), "the alarm")
        assert main(["check", "--config", str(gateway.config_path), "--wait", "0.5"]) == 0
        assert "already connected" not in broker.log
        gateway.kill()
        send(range(6, 16))
        gateway.start()
        wait_until(lambda: subscriber.on("/dfig/alarm/rotor_short")[-1]["state"] == "cleared", "the alarm to clear")

    assert [(alarm["kind"], alarm["state"]) for alarm in bodies(subscriber, "dfig")] == [
        ("rotor_short", "raised"),
        ("rotor_short", "cleared"),
    ]
    for message in subscriber.messages:
        assert_fits_schema(message.topic, message.payload)
