"""`edge-pf papers`: rerun the papers' experiments, and print published beside measured."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from edge_pf.offline.papers.claims import Claim
from edge_pf.offline.papers.declines import read_declines
from edge_pf.offline.papers.rerun import PAPERS, rerun

HEADER = "experiment", "published", "measured", "reproduced"
VERDICTS = {True: "yes", False: "no", None: ""}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--paper", choices=PAPERS, action="append", help="a paper to rerun; may be repeated (default: all)"
    )
    parser.add_argument(
        "--records",
        type=Path,
        metavar="FOLDER",
        help="run-to-failure records with a cases.csv, as for `evaluate --cases`, in place of the papers' private data",
    )
    parser.add_argument("--quick", action="store_true", help="make fewer runs, which gives rougher figures")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each experiment")


def run(arguments: argparse.Namespace) -> int:
    declines = read_declines(arguments.records) if arguments.records else []
    gradual = [decline.bearing for decline in declines if decline.is_gradual]
    if gradual and not arguments.json:
        print(f"Real records: {len(gradual)} gradual declines of {len(set(gradual))} bearings.\n", flush=True)
    for name in dict.fromkeys(arguments.paper or PAPERS):
        paper, claims = PAPERS[name], list(rerun(name, declines, quick=arguments.quick))
        if arguments.json:
            for claim in claims:
                print(json.dumps({"paper": name} | dict(zip(HEADER, claim, strict=True))), flush=True)
        elif claims:
            print(paper.title, table(claims), sep="\n\n", end="\n\n", flush=True)
        if paper.on_records and not declines:
            print(f"{paper.title}: skipped {paper.on_records}; give real records with --records.", file=sys.stderr)
    return 0


def table(claims: Sequence[Claim]) -> str:
    """The claims as a table that is aligned for a terminal, and valid Markdown."""
    rows = [HEADER, *((claim.subject, claim.published, claim.measured, VERDICTS[claim.reproduced]) for claim in claims)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "|".join("-" * (width + 2) for width in widths) + "|", *lines[1:]])
