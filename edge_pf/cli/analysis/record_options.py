"""The options that `train` and `evaluate` share: which records, and at which thresholds."""

import argparse
import math
import sys
from collections.abc import Iterable
from pathlib import Path

from edge_pf.cli.shared.declared_flags import add_flag
from edge_pf.cli.shared.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.offline.evaluation.cases import Case, cases_of
from edge_pf.offline.records import Record
from edge_pf.prognosis import Settings
from edge_pf.readers import TableOptions


def add_record_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records", type=Path, nargs="*", metavar="RECORD", help="one bearing's trend; it need not end in a failure"
    )
    parser.add_argument(
        "--threshold",
        type=float,
        action="append",
        default=[],
        metavar="X",
        help="the level that counts as a failure; may be repeated "
        "(default: 2, 3 and 5 times the healthy level, or 17 to 40 K over it)",
    )
    add_flag(parser, Settings, "quantity")
    parser.add_argument(
        "--accelerated",
        action=argparse.BooleanOptionalAction,
        help="whether the records are from test rigs (default: yes, if shorter than three weeks)",
    )
    add_table_arguments(parser)


def read_records(arguments: argparse.Namespace) -> list[Record]:
    paths: list[Path] = list({path.resolve(): path for path in arguments.records}.values())
    if not paths:
        raise InputError("name at least one record of a bearing's life")
    # Files of one name in several folders are told apart by their whole paths.
    is_unique = len({path.stem for path in paths}) == len(paths)
    options = record_table_options(arguments)
    names = (path.stem if is_unique else str(path.with_suffix("")) for path in paths)
    return [
        Record.read(path, options, name, arguments.accelerated, arguments.quantity)
        for path, name in zip(paths, names, strict=True)
    ]


def record_table_options(arguments: argparse.Namespace) -> TableOptions:
    options = table_options(arguments)
    if options.reference_columns and arguments.quantity != "temperature":
        raise InputError("--reference-column is only for temperatures; add --quantity temperature")
    return options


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
