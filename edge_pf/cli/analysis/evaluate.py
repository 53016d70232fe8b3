"""`edge-pf evaluate`: methods side by side on run-to-failure records."""

import argparse
import json
import sys
from pathlib import Path

from edge_pf.anfis import load_model
from edge_pf.cli.analysis.monitor_options import add_monitor_arguments, monitor_settings
from edge_pf.cli.analysis.record_options import (
    add_record_arguments,
    read_records,
    record_cases,
    record_table_options,
    say_which_are_accelerated,
)
from edge_pf.errors import InputError
from edge_pf.offline.evaluation.cases import Case, read_cases
from edge_pf.offline.evaluation.score_table import score_table
from edge_pf.offline.evaluation.scoring import FEWEST_DECLINE_ROWS, score_case, summarise
from edge_pf.prognosis.settings import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_arguments(parser)
    parser.add_argument("--cases", type=Path, metavar="FILE", help="a table of files with a threshold for each")
    parser.add_argument(
        "--method", choices=METHODS, action="append", help="a method to score; may be repeated (default: all)"
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each method")
    add_monitor_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    model, cases = load_model(arguments.model), _cases(arguments)
    say_which_are_accelerated(case.record for case in cases)
    columns = {}
    for method in dict.fromkeys(arguments.method or METHODS):
        columns[method] = summarise(
            (case, score_case(case, monitor_settings(arguments, case.threshold, method), model)) for case in cases
        )
        if arguments.json:
            print(json.dumps({"method": method} | columns[method]))
    if not arguments.json:
        print(f"Records: {len({case.record.name for case in cases})}. Cases: {len(cases)}. Model: {model.name}.")
        print(score_table(columns))
    sudden = sum(case.has_failed and case.failure_row - case.onset_row < FEWEST_DECLINE_ROWS for case in cases)
    if sudden:
        print(f"Cases too sudden to forecast, and scored for alarms only: {sudden}.", file=sys.stderr)
    seen = sorted({case.record.name for case in cases if case.record.has_trained(model)})
    if seen:
        print(f"The model was trained on {', '.join(seen)}, so its figures are too good.", file=sys.stderr)
    return 0


def _cases(arguments: argparse.Namespace) -> list[Case]:
    if arguments.cases and (arguments.records or arguments.threshold):
        raise InputError("--cases names the records and thresholds itself; give one or the other")
    records = [] if arguments.cases else read_records(arguments)
    cases = record_cases(records, arguments)
    if arguments.cases:
        cases = read_cases(arguments.cases, record_table_options(arguments), arguments.accelerated, arguments.quantity)
    if not any(case.has_failed for case in cases):
        raise InputError("no record rises from a healthy level to its threshold; give a lower one with --threshold")
    for name in sorted({record.name for record in records} - {case.record.name for case in cases}):
        print(f"{name} is at its threshold from the start, and is left out.", file=sys.stderr)
    for name in sorted({case.record.name for case in cases if not case.has_failed}):
        print(f"{name} ends without a failure, and is scored for what it outlived.", file=sys.stderr)
    return cases
