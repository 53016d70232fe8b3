"""`edge-pf diagnose`: what a generator channel would have said about a recording."""

import argparse
import json
import math
import sys
from collections import Counter
from functools import partial
from pathlib import Path

from edge_pf.alarms import Alarm
from edge_pf.cli.shared.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.figures import spoken_level
from edge_pf.gateway.channels.generator import read_generator
from edge_pf.gateway.config.toml_file import read_toml
from edge_pf.gateway.sources.generator.tables import read_blocks
from edge_pf.generator import Diagnoser, Finding, Limits, Machine
from edge_pf.generator.stator.baseline import Unbalance
from edge_pf.times import is_date, iso_time

UNEXPLAINED = "no filter explains the signals: check the machine's parameters, units, signs and frame"
SELF_TAUGHT = (
    "The record's own start was taken as healthy, so a short that was already there is not seen. "
    "Give --sound with records of this machine when it was healthy."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table of times and three stator currents, or of all the signals")
    parser.add_argument(
        "--machine",
        type=Path,
        metavar="FILE",
        help="a TOML file with a [machine] table; without one, only the stator is judged",
    )
    parser.add_argument(
        "--sound",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="records of this machine when it was healthy, best at several loads, to learn the stator's healthy level",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each alarm raised or cleared")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the diagnosis, as .png, .svg or .pdf")
    add_table_arguments(parser, indicator=False)


def run(arguments: argparse.Namespace) -> int:
    machine, limits, columns = _read_machine_file(arguments.machine)
    read = partial(read_blocks, renamed=columns, options=table_options(arguments), stator_only=machine is None)
    diagnoser, summary, plot = Diagnoser(machine, limits), _Summary(), None
    if arguments.plot:
        from edge_pf.offline.plots.dfig import DiagnosisPlot

        plot = DiagnosisPlot(arguments.plot, arguments.file.name, machine)
    for path in arguments.sound:
        if not diagnoser.learn_sound(read(path)):
            raise InputError(f"--sound: {path} does not hold a second of a running machine's three stator currents")
    for block in read(arguments.file):
        findings, alarms = diagnoser.update(block)
        summary.add(findings, alarms)
        if plot:
            plot.add(findings, alarms)
    summary.require_a_verdict(arguments.file, least_s=0.3 if machine else 1.2)
    if arguments.json:
        for alarm in summary.alarms:
            print(json.dumps(alarm.as_dict()))
    else:
        summary.show(arguments.file, diagnoser.open_alarms)
    if not (machine or arguments.sound or summary.alarms):
        print(SELF_TAUGHT, file=sys.stderr if arguments.json else sys.stdout)
    if plot:
        plot.save()
    return 0


def _read_machine_file(path: Path | None) -> tuple[Machine | None, Limits, dict[str, str]]:
    if path is None:
        return None, Limits(), {}
    if not path.is_file():
        raise InputError(f"--machine: there is no file {path}")
    section = read_toml(path)
    tables = read_generator(section)
    section.finish()
    return tables


class _Summary:
    def __init__(self) -> None:
        self.explained_s = self.learning_s = 0.0
        self.unused_ms: Counter[str] = Counter()  # by reason
        self.alarms: list[Alarm] = []
        self.unbalance: Unbalance | None = None  # the last that was judged

    def add(self, findings: tuple[Finding, ...], alarms: tuple[Alarm, ...]) -> None:
        self.alarms += alarms
        for finding in findings:
            if finding.unbalance and math.isinf(finding.unbalance.limit):
                self.learning_s += finding.duration_s
            elif finding.fits:
                self.explained_s += finding.duration_s
                self.unbalance = finding.unbalance
            else:
                self.unused_ms[finding.skipped or UNEXPLAINED] += round(1000 * finding.duration_s)

    def require_a_verdict(self, file: Path, least_s: float) -> None:
        """Refuses a record with too little to judge, so that "no alarms" is not read as a healthy machine."""
        if not self.alarms and self.explained_s <= max(self.unused_ms[UNEXPLAINED] / 1000, 0.22):
            reasons = [reason for reason, _ in self.unused_ms.most_common(1)] or [
                f"it has under {least_s:g} s of samples"
            ]
            raise InputError(f"{file}: nothing can be said, as {reasons[0]}")

    def show(self, file: Path, open_alarms: tuple[Alarm, ...]) -> None:
        print(f"{file.name}: {self.explained_s:,.2f} s diagnosed")
        if self.learning_s:
            print(f"  {self.learning_s:,.2f} s used to learn the healthy level")
        for reason, duration_ms in self.unused_ms.most_common():
            print(f"  {duration_ms / 1000:,.2f} s not, as {reason}")
        if last := self.unbalance:
            found, healthy, limit = (spoken_level(value, 2) for value in (last.negative, last.sound, last.limit))
            print(
                f"Negative-sequence current at the end: {found} A. Healthy: {healthy} A. An alarm takes {limit} A more."
            )
        print("\nAlarms:" if self.alarms else "\nNo alarms.")
        for alarm in self.alarms:
            when = iso_time(alarm.time_s) if is_date(alarm.time_s) else f"{alarm.time_s:7.2f} s"
            print(f"  {when}  {alarm.state:<7}  {alarm.kind:<14}  {alarm.text}")
        if self.alarms:
            print("\nOpen at the end:", ", ".join(alarm.kind for alarm in open_alarms) or "none")
