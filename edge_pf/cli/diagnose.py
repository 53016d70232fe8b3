"""`edge-pf diagnose`: what a generator channel would have said about a recording."""

import argparse
import json
from collections import Counter
from pathlib import Path

from edge_pf.alarms import Alarm
from edge_pf.cli.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.gateway.channels.generator import read_generator
from edge_pf.gateway.config.toml_file import read_toml
from edge_pf.gateway.sources.generator_tables import read_blocks
from edge_pf.generator import Diagnoser, Finding
from edge_pf.times import is_date, iso_time

UNEXPLAINED = "no filter explains the signals: check the machine's parameters, units, signs and frame"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table of times, stator and rotor currents and voltages, and speed")
    parser.add_argument("--machine", type=Path, required=True, metavar="FILE", help="TOML with a [machine] table")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each alarm raised or cleared")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the diagnosis, as .png, .svg or .pdf")
    add_table_arguments(parser, indicator=False)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.machine.is_file():
        raise InputError(f"--machine: there is no file {arguments.machine}")
    section = read_toml(arguments.machine)
    machine, limits, columns = read_generator(section)
    section.finish()
    diagnoser, summary, plot = Diagnoser(machine, limits), _Summary(), None
    if arguments.plot:
        from edge_pf.offline.plots.dfig import DiagnosisPlot

        plot = DiagnosisPlot(arguments.plot, arguments.file.name, machine)
    for block in read_blocks(arguments.file, columns, table_options(arguments)):
        findings, alarms = diagnoser.update(block)
        summary.add(findings, alarms)
        if plot:
            plot.add(findings, alarms)
    summary.require_a_verdict(arguments.file)
    if arguments.json:
        for alarm in summary.alarms:
            print(json.dumps(alarm.as_dict()))
    else:
        summary.show(arguments.file, diagnoser.open_alarms)
    if plot:
        plot.save()
    return 0


class _Summary:
    def __init__(self) -> None:
        self.explained_s = 0.0
        self.unused_ms: Counter[str] = Counter()  # by reason
        self.alarms: list[Alarm] = []

    def add(self, findings: tuple[Finding, ...], alarms: tuple[Alarm, ...]) -> None:
        self.alarms += alarms
        for finding in findings:
            if finding.fits:
                self.explained_s += finding.duration_s
            else:
                self.unused_ms[finding.skipped or UNEXPLAINED] += round(1000 * finding.duration_s)

    def require_a_verdict(self, file: Path) -> None:
        """No alarm must not pass for a sound machine when there was nothing to judge it by."""
        if not self.alarms and self.explained_s <= max(self.unused_ms[UNEXPLAINED] / 1000, 0.22):
            reasons = [reason for reason, _ in self.unused_ms.most_common(1)]
            raise InputError(f"{file}: nothing can be said, as {(reasons or ['it has under 0.3 s of samples'])[0]}")

    def show(self, file: Path, open_alarms: tuple[Alarm, ...]) -> None:
        print(f"{file.name}: {self.explained_s:,.2f} s diagnosed")
        for reason, duration_ms in self.unused_ms.most_common():
            print(f"  {duration_ms / 1000:,.2f} s not, as {reason}")
        print("\nAlarms:" if self.alarms else "\nNo alarms.")
        for alarm in self.alarms:
            when = iso_time(alarm.time_s) if is_date(alarm.time_s) else f"{alarm.time_s:7.2f} s"
            print(f"  {when}  {alarm.state:<7}  {alarm.kind:<14}  {alarm.text}")
        if self.alarms:
            print("\nOpen at the end:", ", ".join(alarm.kind for alarm in open_alarms) or "none")
