"""The real `edge-pf run` as a process, with helpers to write its config and its trend files."""

import json
import math
import os
import signal
import subprocess
import sys
from functools import cache
from importlib import resources
from pathlib import Path

import jsonschema

from edge_pf.anfis import load_model
from edge_pf.errors import EdgePfError
from edge_pf.gateway.control import ask_service
from edge_pf.offline.simulation.trend import turbine_readings
from edge_pf.prognosis import Monitor, Settings
from edge_pf.readings import Reading
from edge_pf.times import iso_time
from edge_pf.wire.messages import Topic
from tests.support.waiting import wait_until

COMMAND = [sys.executable, "-c", "import sys, edge_pf.cli; sys.exit(edge_pf.cli.main())"]
PREFIX = "edge-pf/v1/north/t07"
ENVELOPE = ("site", "turbine", "channel", "stream", "run", "seq")


def failing_bearing(rows, seed=0):
    """Simulated hourly readings that start to rise halfway and pass the threshold of 8 near the end."""
    days = rows / 24
    wear = {"onset_day": days / 2, "failure_day": 0.9 * days}
    return list(turbine_readings(days, step_s=3600, seed=seed, weather=False, **wear))[:rows]


def levels(first_row, count, value=2.0):
    """Simulated 10-minute readings close to one value. From 8 up, they are an alarm within a few readings."""
    rows = range(first_row, first_row + count)
    return [Reading(time_s=1_767_225_600.0 + 600 * row, value=value * (1 + 0.02 * math.sin(1.7 * row))) for row in rows]


def append_rows(path, readings):
    with path.open("a") as file:
        file.write("" if file.tell() else "time,rms\n")
        file.writelines(f"{iso_time(reading.time_s)},{reading.value!r}\n" for reading in readings)


def monitor_messages(readings, **settings):
    """What a Monitor makes of these readings with no gateway around it, in the order of their seqs."""
    monitor = Monitor(Settings(**{"threshold": 8.0} | settings), load_model())
    messages = []
    for report, alarms in map(monitor.update, readings):
        if report.skipped is None:
            messages.append(report.as_dict())
        messages += [alarm.as_dict() for alarm in alarms]
    return messages


def bodies(subscriber, channel="hss"):
    """A channel's messages in the order of their seqs, without duplicates or the fields that say who sent them."""
    messages = [message for message in subscriber.numbered().values() if message["channel"] == channel]
    return [{key: value for key, value in message.items() if key not in ENVELOPE} for message in messages]


def csv_channel(name="hss", **keys):
    return {"name": name, "threshold": 8.0, "source": {"kind": "csv", "path": f"{name}.csv", "column": "rms"}} | keys


def write_config(folder, broker, channels=None, mqtt=None, **top):
    """`broker` is a BrokerOptions. Returns the file's path."""
    link = {key: getattr(broker, key) for key in broker.__slots__ if getattr(broker, key) is not None}
    keys = {"site": "north", "turbine": "t07", "state_dir": "state", "mqtt": link | (mqtt or {})}
    keys |= {"channel": channels or [csv_channel()]} | top
    path = Path(folder) / "edge-pf.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()))
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str)


def assert_fits_schema(topic, payload):
    """Stricter than the published schema: a field that it does not describe is an error too."""
    _validator(Topic.parse(topic).leaf).validate(payload)


@cache
def _validator(leaf):
    schema = json.loads(resources.files("edge_pf").joinpath("messages.schema.json").read_text())
    strict = {"$defs": schema["$defs"], "$ref": f"#/$defs/{leaf}", "unevaluatedProperties": False}
    return jsonschema.Draft202012Validator(strict)


def wait_for_all(gateway, subscriber, timeout_s=60):
    """Until the outbox is empty and the subscriber has all that it held. Returns the gateway's status."""
    status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox", timeout_s)
    count = status["last_seq"] - status["dropped"]
    wait_until(lambda: len(subscriber.messages) >= count and len(subscriber.numbered()) >= count, "every message")
    return status


class GatewayProcess:
    """Expects the config's state_dir to be `state`, beside the config."""

    def __init__(self, config_path, command=COMMAND, **environment):
        self.command = command
        self.config_path = Path(config_path)
        self.state_dir = self.config_path.parent / "state"
        self.process = None
        self._log_path = self.config_path.with_suffix(".log")
        self._environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self._log_path.read_text()

    def launch(self):
        with self._log_path.open("a") as log:
            command = [*self.command, "run", "--config", self.config_path]
            self.process = subprocess.Popen(command, stderr=log, stdout=log, env=self._environment)

    def start(self):
        self.launch()
        self.wait_for(lambda status: True, "the service to answer")

    def status(self):
        """None until the service answers."""
        assert self.process.poll() is None, self.log
        try:
            return ask_service(self.state_dir, {"command": "status"})
        except EdgePfError:
            return None

    def wait_for(self, condition, what, timeout_s=60):
        """Returns the first status that meets the condition."""
        try:
            return wait_until(lambda: (status := self.status()) and condition(status) and status, what, timeout_s)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.status()}\n{self.log[-3000:]}") from None

    def wait_for_readings(self, count, timeout_s=60):
        """Until this many have been seen since the start, over all channels."""

        def seen(status):
            return sum(channel["used"] + channel["skipped"] for channel in status["channels"].values())

        return self.wait_for(lambda status: seen(status) >= count, f"{count} readings", timeout_s)

    def wait_for_problem(self, text):
        return self.wait_for(lambda status: any(text in problem for problem in status["problems"]), repr(text))

    def wait_for_no_problems(self):
        """Some are looked into only once a tick, so they outlast their cause."""
        return self.wait_for(lambda status: not status["problems"], "the problems to clear")

    def reload(self):
        def outcomes():
            return self.log.count("reloaded ") + self.log.count("the new config was refused")

        before = outcomes()
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: outcomes() > before, "the reload")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
