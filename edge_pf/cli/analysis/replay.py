"""`edge-pf replay`: what the service would have said about a recorded trend."""

import argparse
import json
import math
import sys
from dataclasses import replace
from pathlib import Path

from edge_pf.anfis import load_model
from edge_pf.cli.analysis.monitor_options import add_monitor_arguments, monitor_settings
from edge_pf.cli.analysis.progress import with_progress
from edge_pf.cli.analysis.replay_fleet import replay_fleet
from edge_pf.cli.analysis.replay_summary import Summary
from edge_pf.cli.shared.declared_flags import add_flag
from edge_pf.cli.shared.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.offline.units import in_unit
from edge_pf.prognosis import Monitor, Settings
from edge_pf.prognosis.criteria import is_a_rigs_life
from edge_pf.readers import Trend, open_trend
from edge_pf.readers.options import parse_where

RIG_RISE = 1.5  # times the healthy level


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="a table with times and a vibration level or a temperature")
    add("--each", metavar="COLUMN", help="replay each series that this column names, and print one line for each")
    add_flag(parser, Settings, "threshold")
    add_flag(parser, Settings, "quantity", default=None)  # so that a temperature which is not declared can be told
    for name in ("unit", "accelerated", "method"):
        add_flag(parser, Settings, name)
    add("--json", action="store_true", help="print a line of JSON for each row")
    add("--plot", type=Path, metavar="FILE", help="draw the replay, as .png, .svg or .pdf")
    add_table_arguments(parser)
    add_monitor_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    own = {"quantity": arguments.quantity or "vibration", "unit": arguments.unit, "accelerated": arguments.accelerated}
    settings = monitor_settings(arguments, arguments.threshold, arguments.method, **own)
    files, options, model = arguments.files, table_options(arguments), load_model(arguments.model)
    if options.reference_columns and settings.quantity != "temperature":
        raise InputError("--reference-column is only for temperatures; add --quantity temperature")

    options = replace(options, value_unit=arguments.unit)

    def new_monitor(trend: Trend) -> Monitor:
        trend.notes[:0] = [str(trend.taken), *trend.advice(settings.quantity == "temperature")]
        if trend.is_temperature and arguments.quantity is None:
            trend.notes.append(f"{trend.name} looks like a temperature; if it is one, add --quantity temperature")
        return Monitor(in_unit(settings, trend.unit), model)

    if len(files) > 1 or arguments.each:
        if arguments.plot:
            raise InputError("--plot draws one series; name one file, and use --where in place of --each")
        return replay_fleet(files, options, arguments.each, new_monitor, as_json=arguments.json)
    with open_trend(files[0], options) as trend:
        _replay(files[0], trend, new_monitor(trend), arguments)
    return 0


def _replay(file: Path, trend: Trend, monitor: Monitor, arguments: argparse.Namespace) -> None:
    summary, plot = Summary(), None
    if arguments.plot:
        from edge_pf.offline.plots.replay import ReplayPlot

        labels = [label for _, label in parse_where(arguments.where)]
        plot = ReplayPlot(arguments.plot, title=", ".join(dict.fromkeys([file.name, *labels, trend.name])))
    for reading in with_progress(trend, file.name):
        report, alarms = monitor.update(reading)
        summary.add(report, alarms)
        if arguments.json:
            print(json.dumps(report.as_dict() | {"alarms": [alarm.as_dict() for alarm in alarms]}, allow_nan=False))
        if plot:
            plot.add(monitor, report, alarms)
    if summary.last is None:
        reasons = "; ".join(summary.why_skipped())
        raise InputError(f"{file}: none of its {summary.rows:,} rows could be used ({reasons})")
    if _looks_like_a_rig(trend, summary, monitor.settings):
        trend.notes.append("it is short for a bearing's decline; if it is of a test rig, add --accelerated")
    if arguments.json:
        for note in trend.notes:
            print(f"edge-pf: {file}: {note}", file=sys.stderr)
    else:
        summary.show(file, summary.last, trend.notes)
    if plot:
        plot.save()


def _looks_like_a_rig(trend: Trend, summary: Summary, settings: Settings) -> bool:
    if settings.accelerated or settings.quantity != "vibration" or summary.last is None:
        return False
    has_risen = (summary.last.estimate or 0) > RIG_RISE * (summary.last.healthy_level or math.inf)
    return (has_risen or summary.last.health == "failed") and is_a_rigs_life(reading.time_s for reading in trend)
