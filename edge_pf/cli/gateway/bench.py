"""`edge-pf bench`: time a channel's work on this computer, and say how many channels that allows."""

import argparse
import json
import os
import platform
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from edge_pf.anfis import Model, load_model
from edge_pf.cli.shared.declared_flags import add_flag
from edge_pf.errors import EdgePfError, InputError, require_positive
from edge_pf.gateway.config.load import MOST_CHANNELS
from edge_pf.offline.simulation.trend import turbine_readings
from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.prognosis import Monitor, Settings
from edge_pf.prognosis.settings import METHODS
from edge_pf.vibration import VibrationSettings, analyse

THRESHOLD = 8.0
MOST_READINGS = 300
LONGEST_METHOD_S = 2.0
REPEATS = 9  # of a waveform's analysis, and of a write
WAVEFORM_S, WAVEFORM_RATE_HZ = 6.0, 25_600.0
WRITE_BYTES = 16_384  # about one channel's state and message


@dataclass(frozen=True, slots=True)
class Capacity:
    method: str
    reading_s: float  # mean processor time
    trend_channels: int
    waveform_channels: int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, action="append", help="a method to time; may be repeated (default: all)")
    add_flag(parser, Settings, "particles")
    add("--model", type=Path, metavar="FILE", help="a model from `edge-pf train` (default: built in)")
    add("--every-s", type=float, default=10.0, metavar="S", help="seconds between a channel's readings (default: 10)")
    add("--share", type=float, default=0.25, metavar="X", help="the share of the time for edge-pf (default: 0.25)")
    add(
        "--disk",
        type=Path,
        default=Path("/var/tmp"),
        metavar="DIR",
        help="a folder on the disk that will hold the state (default: /var/tmp)",
    )
    add("--json", action="store_true", help="print one line of JSON")


def run(arguments: argparse.Namespace) -> int:
    require_positive("--every-s", arguments.every_s)
    if not 0 < arguments.share <= 1:
        raise InputError(f"--share must be above 0 and at most 1, such as 0.25, not {arguments.share:g}")
    all_settings = [
        Settings(THRESHOLD, name, particles=arguments.particles, accelerated=True)
        for name in arguments.method or METHODS
    ]
    model = load_model(arguments.model)
    write_s, waveform_s = time_write(arguments.disk), time_waveform()

    def channels(work_s: float) -> int:
        return int(min(arguments.share * arguments.every_s / (work_s + write_s), MOST_CHANNELS))

    readings_s = {settings.method: time_reading(settings, model) for settings in all_settings}
    rows = [Capacity(name, cost, channels(cost), channels(cost + waveform_s)) for name, cost in readings_s.items()]
    if arguments.json:
        print(json.dumps({"write_s": write_s, "waveform_s": waveform_s, "methods": [asdict(row) for row in rows]}))
    else:
        _print_table(rows, write_s, waveform_s, arguments)
    return 0


def time_reading(settings: Settings, model: Model) -> float:
    """Times a reading of a simulated, degrading bearing at its costliest: forecast and saved every time."""
    monitor, costs_s = Monitor(settings, model), []
    for reading in turbine_readings(60, step_s=3600, onset_day=2, failure_day=90, threshold=THRESHOLD, weather=False):
        started_s = time.thread_time()
        report, _ = monitor.update(reading)
        if report.health == "degrading":
            json.dumps(report.as_dict())
            monitor.save()
            costs_s.append(time.thread_time() - started_s)
            if len(costs_s) == MOST_READINGS or sum(costs_s) > LONGEST_METHOD_S:
                break
    if not costs_s:
        raise EdgePfError(f"{settings.method} never saw the simulated bearing degrade, so there is nothing to time")
    return statistics.fmean(costs_s)


def time_waveform() -> float:
    settings = VibrationSettings(rpm=1500, outer_order=6.7, inner_order=9.3)
    waveform = gearbox_waveform(settings.orders, "inner", rate_hz=WAVEFORM_RATE_HZ, duration_s=WAVEFORM_S)
    return _median_s(lambda: analyse(waveform, settings), time.thread_time)


def time_write(folder: Path) -> float:
    """The service waits for the disk at each commit, and on an SD card that can be most of a reading's time."""
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:

            def write() -> None:
                file.write(bytes(WRITE_BYTES))
                os.fsync(file.fileno())

            return _median_s(write, time.perf_counter)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}); name another folder with --disk") from error


def _median_s(work: Callable[[], object], clock: Callable[[], float]) -> float:
    costs_s = []
    for _ in range(REPEATS):
        started_s = clock()
        work()
        costs_s.append(clock() - started_s)
    return statistics.median(costs_s)


def _print_table(rows: list[Capacity], write_s: float, waveform_s: float, arguments: argparse.Namespace) -> None:
    print(
        f"On this {platform.machine()} computer, with {arguments.particles:,} particles, a reading every "
        f"{arguments.every_s:g} s and {100 * arguments.share:g} % of one core:\n"
    )
    print(f"{'method':<10}{'a reading':>12}{'trend channels':>17}{'waveform channels':>20}")
    for row in rows:
        print(f"{row.method:<10}{1000 * row.reading_s:>9.2f} ms{row.trend_channels:>17}{row.waveform_channels:>20}")
    print(f"\nEach reading also waits {1000 * write_s:.2f} ms for the disk under {arguments.disk}.")
    print(f"Analysing a waveform of {WAVEFORM_S:g} s at {WAVEFORM_RATE_HZ:,.0f} Hz adds {1000 * waveform_s:.1f} ms.")
    print(f"One gateway takes at most {MOST_CHANNELS} channels.")
