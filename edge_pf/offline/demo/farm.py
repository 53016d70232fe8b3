"""The farm: simulated loggers that append to CSV files, a gateway for each turbine, a broker and a hub."""

import json
import socket
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

from edge_pf.offline.demo.tethered import Child
from edge_pf.offline.simulation.trend import temperature_readings, turbine_readings
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S, iso_time
from edge_pf.wire.broker_options import BrokerOptions

DAYS = 60
STEP_S = 3 * HOUR_S
CHANNELS: dict[str, dict[str, Any]] = {
    "gearbox": {"threshold": 8.0, "unit": "m/s²"},
    "hss": {"threshold": 16.0, "unit": "m/s²"},
    "gen-temp": {"threshold": 95.0, "quantity": "temperature"},
}
HEALTHY_SHARE = 0.25  # of the threshold


class Wear(NamedTuple):
    channel: str
    onset_day: float
    failure_day: float | None = None  # heat grows at its own pace


class Turbine(NamedTuple):
    site: str
    name: str
    wear: Wear | None = None


class Farm:
    """A simulated farm, whose broker, hub and gateways run within its `with` block. Its last day is today."""

    def __init__(self, turbines: Sequence[Turbine], listen: str) -> None:
        self.broker = BrokerOptions("127.0.0.1", _free_port(), protocol="3.1.1")  # amqtt knows no MQTT 5
        self.page = ""
        self._turbines, self._listen = turbines, listen
        self._start_s = time.time() // 60 * 60 - DAYS * DAY_S + STEP_S
        self._unwritten: dict[Path, deque[Reading]] = {}
        self._children: dict[str, Child] = {}

    def __enter__(self) -> Self:
        with ExitStack() as self._running:
            self._folder = Path(self._running.enter_context(tempfile.TemporaryDirectory(prefix="edge-pf-demo-")))
            self._start("broker", "edge_pf.offline.demo.broker", str(self.broker.port)).first_line()
            hub = self._start(
                "hub",
                *("edge_pf", "hub", f"--broker={self.broker}", f"--protocol={self.broker.protocol}"),
                *(f"--db={self._folder / 'hub.db'}", f"--listen={self._listen}"),
            )
            self.page = hub.first_line().split()[-1]
            for number, turbine in enumerate(self._turbines):
                self._start(f"gateway {turbine.name}", "edge_pf", "run", f"--config={self._install(turbine, number)}")
            self._running = self._running.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def time_s(self, day: float) -> float:
        return self._start_s + day * DAY_S

    def advance_to(self, day: float) -> None:
        """Let the loggers write what they have measured by then."""
        for path, readings in self._unwritten.items():
            with path.open("a") as file:
                while readings and (time_s := readings[0].time_s or 0) <= self.time_s(day):
                    print(iso_time(time_s), *_cells(readings.popleft()).values(), sep=",", file=file)

    def cut_power(self, turbine: Turbine) -> None:
        self._children.pop(f"gateway {turbine.name}").kill()

    def require_running(self) -> None:
        for child in self._children.values():
            child.require_running()

    def _start(self, name: str, module: str, *arguments: str) -> Child:
        child = self._children[name] = Child(name, self._folder, module, *arguments)
        self._running.callback(child.kill)
        return child

    def _install(self, turbine: Turbine, number: int) -> Path:
        folder = self._folder / turbine.name
        folder.mkdir()
        config = f"""
            site = "{turbine.site}"
            turbine = "{turbine.name}"
            state_dir = "state"
            mqtt = {{ host = "{self.broker.host}", port = {self.broker.port}, protocol = "{self.broker.protocol}" }}
        """
        for index, (channel, keys) in enumerate(CHANNELS.items()):
            config += f"""
                [[channel]]
                name = "{channel}"
                source = {{ kind = "csv", path = "{channel}.csv", column = "value" }}
            """
            config += "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
            wear = turbine.wear if turbine.wear and turbine.wear.channel == channel else None
            readings = deque(self._simulate(keys, wear, seed=len(CHANNELS) * number + index))
            path = folder / f"{channel}.csv"
            path.write_text(",".join(["time", *_cells(readings[0])]) + "\n")
            self._unwritten[path] = readings
        (folder / "edge-pf.toml").write_text(config)
        return folder / "edge-pf.toml"

    def _simulate(self, keys: dict[str, Any], wear: Wear | None, seed: int) -> Iterator[Reading]:
        onset_day, failure_day = (wear.onset_day, wear.failure_day) if wear else (None, None)
        common: dict[str, Any] = {"step_s": STEP_S, "start_s": self._start_s, "onset_day": onset_day, "seed": seed}
        if keys.get("quantity") == "temperature":
            return temperature_readings(DAYS, **common)
        threshold = keys["threshold"]
        levels = {"healthy_level": HEALTHY_SHARE * threshold, "threshold": threshold}
        return turbine_readings(DAYS, failure_day=failure_day, weather=False, **levels, **common)


def _cells(reading: Reading) -> dict[str, str]:
    numbers = {"value": reading.value, "rpm": reading.rpm, "power_kw": reading.power, "ambient_c": reading.ambient}
    return {name: f"{number:.4g}" for name, number in numbers.items() if number is not None}


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
