"""`edge-pf restore`: fill a new database from a backup, or move an SQLite hub to PostgreSQL."""

import argparse
from pathlib import Path

from edge_pf.cli.hub.options import add_database_arguments, database_options
from edge_pf.hub.storage.copying import restore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="BACKUP", help="a backup, or a stopped hub's file; it is only read")
    add_database_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    counts = restore(arguments.file, database_options(arguments))
    shown = ("gateways", "channels", "reports", "alarms", "acknowledgements")
    print(f"Copied {arguments.file}.", *(f"{table.capitalize()}: {counts[table]:,}." for table in shown))
    return 0
