"""The options that `train` and `evaluate` share: which records, and at which thresholds."""

import argparse
import math
import sys
from collections.abc import Iterable
from pathlib import Path

from edge_pf.cli.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.offline.evaluation.cases import Case, cases_of
from edge_pf.offline.records import Record


def add_record_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", type=Path, nargs="*", metavar="RECORD", help="one bearing's trend, up to failure")
    parser.add_argument(
        "--threshold",
        type=float,
        action="append",
        default=[],
        metavar="X",
        help="score at this level; may be repeated (default: 2, 3 and 5 times each record's healthy level)",
    )
    parser.add_argument(
        "--accelerated",
        action=argparse.BooleanOptionalAction,
        help="whether the records are of test rigs (default: those that run for under three weeks)",
    )
    add_table_arguments(parser)


def read_records(arguments: argparse.Namespace) -> list[Record]:
    paths: list[Path] = list({path.resolve(): path for path in arguments.records}.values())
    if not paths:
        raise InputError("name at least one run-to-failure record")
    # Files of one name in several folders are told apart by their whole paths.
    is_unique = len({path.stem for path in paths}) == len(paths)
    options = table_options(arguments)
    if options.reference_columns:
        raise InputError("--reference-column is only for temperatures, and these records are read as vibration")
    names = (path.stem if is_unique else str(path.with_suffix("")) for path in paths)
    return [Record.read(path, options, name, arguments.accelerated) for path, name in zip(paths, names, strict=True)]


def say_which_are_accelerated(records: Iterable[Record]) -> None:
    paces = {record.name: record.is_accelerated for record in records}
    for is_accelerated, kind in ((True, "accelerated tests"), (False, "machines in service")):
        if names := [name for name, pace in paces.items() if pace == is_accelerated]:
            print(
                f"Taken as {kind}: {'all records' if len(names) == len(paces) else ', '.join(names)}.", file=sys.stderr
            )


def record_cases(records: list[Record], arguments: argparse.Namespace) -> list[Case]:
    for threshold in arguments.threshold:
        if not 0 < threshold < math.inf:
            raise InputError(f"--threshold must be a number above zero, not {threshold}")
    return [case for record in records for case in cases_of(record, arguments.threshold)]
