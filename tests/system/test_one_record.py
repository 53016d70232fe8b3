"""One simulated record gives the same reports from a file, from a followed file and from MQTT."""

import json
import math

import numpy as np
import pytest

from edge_pf.anfis import load_model
from edge_pf.prognosis import Monitor, Settings
from edge_pf.readers import TableOptions, read_trend
from tests.support.broker import Broker, Subscriber
from tests.support.gateway import GatewayProcess, bodies, wait_for_all, write_config
from tests.support.waiting import wait_until

COLUMNS = ("time", "bearing", "power", "rpm", "ambient", "oil")
READINGS = 600


def record():
    """A bearing that overheats. Its conditions are written in rows of their own, and only when they change."""
    noise, sent = np.random.default_rng(0).normal(0, 0.3, READINGS), {}
    for row in range(READINGS):
        time_s, is_stopped = 1_767_225_600 + 600 * row, 200 <= row < 260
        power = 0 if is_stopped else 100 * round(12 + 7 * math.sin(row / 9))
        ambient = round(8 + 5 * math.sin(row / 23))
        oil = round(ambient + 25 + power / 100)
        unsigned_power = power or 65_531
        conditions = {"power": unsigned_power, "rpm": 0 if is_stopped else 1500, "ambient": ambient, "oil": oil}
        if changed := {name: value for name, value in conditions.items() if value != sent.get(name)}:
            yield {"time": time_s - 200} | changed
        sent = conditions
        yield {"time": time_s, "bearing": round(float(oil + 8 + noise[row] + max(0, row - 500)), 2)}


def lines(rows):
    return "".join(",".join(str(row.get(name, "")) for name in COLUMNS) + "\n" for row in rows)


@pytest.fixture
def replayed(tmp_path):
    (tmp_path / "whole.csv").write_text(",".join(COLUMNS) + "\n" + lines(record()))
    readings = read_trend(tmp_path / "whole.csv", TableOptions(column="bearing", reference_columns=("oil",)))
    monitor, messages = Monitor(Settings(quantity="temperature", threshold=95), load_model()), []
    for report, alarms in map(monitor.update, readings):
        if report.skipped is None:
            messages.append(report.as_dict())
        messages += [alarm.as_dict() for alarm in alarms]
    return messages


def test_a_file_a_followed_file_and_a_topic_give_the_same_reports_through_a_restart(tmp_path, replayed):
    rows, path = list(record()), tmp_path / "followed.csv"
    path.write_text(",".join(COLUMNS) + "\n")
    fields = {f"{name}_field": name for name in ("time", "power", "rpm", "ambient")}
    sources = {
        "followed": {"kind": "csv", "path": path.name, "column": "bearing", "reference_columns": ["oil"]},
        "topic": {"kind": "mqtt", "topic": "scada", "field": "bearing", "reference_fields": ["oil"]} | fields,
    }
    keys = {"quantity": "temperature", "threshold": 95}
    channels = [{"name": name, "source": source} | keys for name, source in sources.items()]

    def send(rows):
        with path.open("a") as file:
            file.write(lines(rows))
        for row in rows:
            subscriber.publish("scada", json.dumps(row).encode())
        last = next(row["bearing"] for row in reversed(rows) if "bearing" in row)
        gateway.wait_for(
            lambda status: all((each["report"] or {}).get("value") == last for each in status["channels"].values()),
            "the last reading",
        )

    with (
        Broker(tmp_path, extra="log_type all") as broker,
        Subscriber(broker.options()) as subscriber,
        GatewayProcess(write_config(tmp_path, broker.options(), channels)) as gateway,
    ):
        wait_until(lambda: "scada (QoS 1)" in broker.log, "the subscription")
        send(rows[: len(rows) // 2])
        gateway.stop()
        gateway.start()
        send(rows[len(rows) // 2 :])
        wait_for_all(gateway, subscriber)

    assert "threshold" in [message.get("kind") for message in replayed]
    assert bodies(subscriber, "followed") == replayed
    assert bodies(subscriber, "topic") == replayed
