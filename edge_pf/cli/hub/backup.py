"""`edge-pf backup`: a hub's database as one file, taken while the hub runs."""

import argparse
from pathlib import Path

from edge_pf.cli.hub.options import add_database_arguments, database_options
from edge_pf.hub.storage.copying import back_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="BACKUP", help="the file to write")
    add_database_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    back_up(database_options(arguments), arguments.file)
    print(f"Wrote {arguments.file} ({arguments.file.stat().st_size / 1e6:,.1f} MB).")
    return 0
