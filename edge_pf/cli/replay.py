"""`edge-pf replay`: what the service would have said about a recorded trend."""

import argparse
import json
from collections import Counter
from pathlib import Path

from edge_pf.alarms import Alarm
from edge_pf.anfis import load_model
from edge_pf.cli.flag_texts import FLAG_TEXTS
from edge_pf.cli.monitor_options import add_monitor_arguments, monitor_settings
from edge_pf.cli.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.figures import spoken_level
from edge_pf.prognosis import Monitor, Quantiles, Report
from edge_pf.prognosis.settings import METHODS
from edge_pf.readers import read_trend
from edge_pf.times import spoken_duration, spoken_time

REASONS_SHOWN = 5
REASONS_COUNTED = 1000  # a reason may quote its cell, so there can be as many as rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table of times and indicator values")
    parser.add_argument("--threshold", type=float, required=True, metavar="X", help="the level that ends useful life")
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each row")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the replay, as .png, .svg or .pdf")
    add_table_arguments(parser)
    add_monitor_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    monitor = Monitor(monitor_settings(arguments, arguments.threshold, arguments.method), load_model(arguments.model))
    summary, plot = _Summary(), None
    if arguments.plot:
        from edge_pf.offline.plots.replay import ReplayPlot

        plot = ReplayPlot(arguments.plot, title=arguments.file.name)
    for reading in read_trend(arguments.file, table_options(arguments)):
        report, alarms = monitor.update(reading)
        if arguments.json:
            print(json.dumps(report.as_dict() | {"alarms": [alarm.as_dict() for alarm in alarms]}, allow_nan=False))
        else:
            summary.add(report, alarms)
        if plot:
            plot.add(monitor, report, alarms)
    if not arguments.json:
        summary.show(arguments.file)
    if plot:
        plot.save()
    return 0


class _Summary:
    def __init__(self) -> None:
        self.rows = self.skipped = self.ungated = 0
        self.reasons: Counter[str] = Counter()
        self.last: Report | None = None  # accepted
        self.alarms: list[Alarm] = []

    def add(self, report: Report, alarms: tuple[Alarm, ...]) -> None:
        self.rows += 1
        self.alarms += alarms
        if report.skipped is None:
            self.last = report
            self.ungated += "ungated" in report.flags
            return
        self.skipped += 1
        if len(self.reasons) < REASONS_COUNTED or report.skipped in self.reasons:
            self.reasons[report.skipped] += 1

    def show(self, file: Path) -> None:
        reasons = [f"{count:,} × {reason}" for reason, count in self.reasons.most_common(REASONS_SHOWN)]
        last = self.last
        if last is None or last.time_s is None:
            raise InputError(f"{file}: none of its {self.rows:,} rows could be used ({'; '.join(reasons)})")
        print(f"{file.name}: {self.rows:,} rows, {self.skipped:,} skipped", *reasons, sep="\n  ")
        if self.ungated:
            print(f"{self.ungated:,} had no speed or power to gate by, and were used; see --rpm-column, --power-column")
        print(f"\nAt {spoken_time(last.time_s)}: {last.health}")
        if last.estimate is not None and last.healthy_level is not None:
            level, healthy = spoken_level(last.estimate, 4), spoken_level(last.healthy_level, 4)
            print(f"  level  {level} (healthy {healthy}, threshold {last.threshold:g})")
        print(*_forecast_lines(last), sep="\n")
        for flag in last.flags:
            print(f"  note   {FLAG_TEXTS[flag]}")
        print("\nAlarms:" if self.alarms else "\nNo alarms.")
        for alarm in self.alarms:
            state = alarm.severity if alarm.state == "raised" else "cleared"
            print(f"  {spoken_time(alarm.time_s)}  {state:<8}  {alarm.kind:<9}  {alarm.text}")


def _forecast_lines(report: Report) -> list[str]:
    if report.health == "failed":
        return ["  RUL    none: the threshold has been reached"]
    if report.rul_s is None or report.operating_rul_s is None:
        return ["  RUL    no trend to forecast"]
    lines = [f"  RUL    {_spoken_range(report.rul_s)}"]
    if report.operating_rul_s != report.rul_s:
        lines.append(f"         {_spoken_range(report.operating_rul_s)} of operation")
    if report.expected_time_s is not None:
        lines.append(f"  due    {spoken_time(report.expected_time_s)}")
    risks = (f"{100 * probability:.0f} % within {spoken_duration(within_s)}" for within_s, probability in report.risks)
    return [*lines, f"  risk   {', '.join(risks)}"] if report.risks else lines


def _spoken_range(quantiles: Quantiles) -> str:
    low, middle, high = (None if value is None else spoken_duration(value) for value in quantiles)
    if high:
        return f"{middle} (90 %: {low} to {high})"
    return f"{middle or 'probably long'} (at worst {low or 'decades'})"
