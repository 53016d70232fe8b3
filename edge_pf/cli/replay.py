"""`edge-pf replay`: what the service would have said about a recorded trend."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

from edge_pf.alarms import Alarm
from edge_pf.anfis import load_model
from edge_pf.cli.flag_texts import FLAG_TEXTS
from edge_pf.cli.monitor_options import add_monitor_arguments, monitor_settings
from edge_pf.cli.replay_fleet import replay_fleet
from edge_pf.cli.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.figures import spoken_level
from edge_pf.prognosis import Monitor, Quantiles, Report
from edge_pf.prognosis.settings import METHODS
from edge_pf.readers import Trend, open_trend
from edge_pf.times import spoken_duration, spoken_time

REASONS_SHOWN = 5
REASONS_COUNTED = 1000  # a reason may quote its cell, so there can be as many as rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="a table of times and indicator values")
    parser.add_argument("--each", metavar="COLUMN", help="a line for each series in this column, as for several files")
    parser.add_argument("--threshold", type=float, required=True, metavar="X", help="the level that ends useful life")
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each row")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the replay, as .png, .svg or .pdf")
    add_table_arguments(parser)
    add_monitor_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    settings, model = monitor_settings(arguments, arguments.threshold, arguments.method), load_model(arguments.model)
    files, options = arguments.files, table_options(arguments)
    if len(files) > 1 or arguments.each:
        if arguments.plot:
            raise InputError("--plot draws one series; name one file, and use --where in place of --each")
        return replay_fleet(files, options, arguments.each, lambda: Monitor(settings, model), as_json=arguments.json)
    with open_trend(files[0], options) as trend:
        _replay(files[0], trend, Monitor(settings, model), arguments)
    return 0


def _replay(file: Path, trend: Trend, monitor: Monitor, arguments: argparse.Namespace) -> None:
    summary, plot = _Summary(), None
    if arguments.plot:
        from edge_pf.offline.plots.replay import ReplayPlot

        plot = ReplayPlot(arguments.plot, title=file.name)
    for reading in trend:
        report, alarms = monitor.update(reading)
        summary.add(report, alarms)
        if arguments.json:
            print(json.dumps(report.as_dict() | {"alarms": [alarm.as_dict() for alarm in alarms]}, allow_nan=False))
        if plot:
            plot.add(monitor, report, alarms)
    if summary.last is None:
        raise InputError(
            f"{file}: none of its {summary.rows:,} rows could be used ({'; '.join(summary.why_skipped())})"
        )
    if arguments.json:
        for note in trend.notes:
            print(f"edge-pf: {file}: {note}", file=sys.stderr)
    else:
        summary.show(file, summary.last, trend.notes)
    if plot:
        plot.save()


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

    def why_skipped(self) -> list[str]:
        return [f"{count:,} × {reason}" for reason, count in self.reasons.most_common(REASONS_SHOWN)]

    def show(self, file: Path, last: Report, notes: list[str]) -> None:
        print(f"{file.name}: {self.rows:,} rows, {self.skipped:,} skipped", *self.why_skipped(), *notes, sep="\n  ")
        if self.ungated:
            print(f"{self.ungated:,} had no speed or power to gate by, and were used; see --rpm-column, --power-column")
        print(f"\nAt {spoken_time(last.time_s or 0.0)}: {last.health}")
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
