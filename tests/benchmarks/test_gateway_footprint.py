"""What the service costs with 8 channels: memory, bytes written, and processor time when idle. Linux only.

The readings are simulated, and go through the real service to a real mosquitto.
"""

import os
import re
import threading
import time
from pathlib import Path
from statistics import median

import pytest

from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.control import ask_service
from edge_pf.gateway.service import Service
from edge_pf.gateway.sources import feed
from edge_pf.gateway.store.store import Store
from edge_pf.offline.simulation.trend import turbine_readings
from tests.deploy.shipped import DEPLOY
from tests.support.gateway import GatewayProcess, append_rows, csv_channel, failing_bearing, write_config
from tests.support.waiting import wait_until

NAMES = [f"bearing{number}" for number in range(8)]
ROWS_A_DAY = 144


def as_installed(folder, broker):
    """The service with 8 channels, in the environment that its unit gives it."""
    variables = re.search(r"^Environment=(.*)", (DEPLOY / "systemd/edge-pf.service").read_text(), re.MULTILINE)[1]
    config = write_config(folder, broker.options(), list(map(csv_channel, NAMES)))
    return GatewayProcess(config, **dict(each.split("=") for each in variables.split()))


def proc_value(path, name):
    return next(int(line.split()[1]) for line in Path(path).read_text().splitlines() if line.startswith(name))


def cpu_s(pid):
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def report(benchmark, capsys, **figures):
    benchmark.extra_info.update(figures)
    with capsys.disabled():
        print("\n" + ", ".join(f"{name} = {value:.3g}" for name, value in figures.items()))


@pytest.mark.parametrize("readings", [40_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_its_own_memory_stays_flat_under_50_mb(tmp_path, broker, benchmark, capsys, readings):
    """The rest of the resident size is library code, which the kernel can drop and read again."""
    days = readings / 8 / ROWS_A_DAY
    for seed, name in enumerate(NAMES):  # each fails late in its life, so forecasts are in the figure
        rows = turbine_readings(days, onset_day=0.9 * days, failure_day=0.99 * days, seed=seed, weather=False)
        append_rows(tmp_path / f"{name}.csv", rows)
    own_mb = []

    def memory_mb(name):
        return proc_value(f"/proc/{gateway.process.pid}/status", name) * 1024 / 1e6

    def readings_seen():
        return sum(channel["used"] + channel["skipped"] for channel in gateway.status()["channels"].values())

    def read_all():
        for tenth in range(1, 11):
            while readings_seen() < tenth * readings / 10.01:
                time.sleep(0.5)
            own_mb.append(memory_mb("RssAnon"))

    with as_installed(tmp_path, broker) as gateway:
        benchmark.pedantic(read_all, rounds=1)
        resident_mb = memory_mb("VmHWM")
        per_reading_ms = 1000 * cpu_s(gateway.process.pid) / readings
    growth_mb = median(own_mb[-3:]) - median(own_mb[:3])
    report(
        benchmark,
        capsys,
        own_mb=max(own_mb),
        growth_mb=growth_mb,
        peak_resident_mb=resident_mb,
        cpu_ms_per_reading=per_reading_ms,
    )
    assert max(own_mb) <= 50
    assert growth_mb < 2


def test_an_idle_gateway_uses_under_half_a_percent_of_a_core(tmp_path, broker, benchmark, capsys):
    for seed, name in enumerate(NAMES):
        append_rows(tmp_path / f"{name}.csv", failing_bearing(300, seed))
    with as_installed(tmp_path, broker) as gateway:
        gateway.wait_for_readings(8 * 300)
        gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        before_s, started_s = cpu_s(gateway.process.pid), time.monotonic()
        benchmark.pedantic(time.sleep, (61,), rounds=1)  # takes in a heartbeat
        percent = 100 * (cpu_s(gateway.process.pid) - before_s) / (time.monotonic() - started_s)
    report(benchmark, capsys, idle_percent=percent)
    assert percent < 0.5


def test_a_day_at_ten_minutes_writes_at_most_50_mb(tmp_path, broker, benchmark, capsys, monkeypatch):
    """The worst case: no two readings share a commit, every bearing is degrading, and the history is full."""
    monkeypatch.setattr(feed, "POLL_S", 0.01)  # only so that the day passes quickly
    records = {name: failing_bearing(6 * ROWS_A_DAY, seed) for seed, name in enumerate(NAMES)}
    for name, rows in records.items():
        append_rows(tmp_path / f"{name}.csv", rows[: 4 * ROWS_A_DAY])
    config = load_config(
        write_config(tmp_path, broker.options(), list(map(csv_channel, NAMES)), store={"history_mb": 1})
    )
    services = []

    def serve():
        with Store(config.state_dir, config.capacity) as store:
            services.append(Service(config, store))
            services[0].run()

    def wait_for_row(name, count):
        def is_sent():
            status = ask_service(config.state_dir, {"command": "status"})
            return status and status["channels"][name]["used"] == count and status["queue_depth"] == 0

        wait_until(is_sent)

    def live_a_day():
        for row in range(4 * ROWS_A_DAY, 5 * ROWS_A_DAY):
            for name, rows in records.items():
                append_rows(tmp_path / f"{name}.csv", [rows[row]])
                wait_for_row(name, row + 1)

    loop = threading.Thread(target=serve, daemon=True)
    loop.start()
    for name in NAMES:
        wait_for_row(name, 4 * ROWS_A_DAY)
    counters = f"/proc/{os.getpid()}/task/{loop.native_id}/io"
    before = proc_value(counters, "write_bytes")
    benchmark.pedantic(live_a_day, rounds=1)
    written_mb = (proc_value(counters, "write_bytes") - before) / 1e6
    services[0].request_stop()
    loop.join()
    if written_mb == 0:
        pytest.skip("the temporary folder is not on a disk that counts its writes")
    report(benchmark, capsys, written_mb_a_day=written_mb)
    assert written_mb <= 50
