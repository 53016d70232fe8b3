"""`edge-pf survey`: a farm's export to a ranked, back-tested report."""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edge_pf.cli.analysis.columns import aligned
from edge_pf.cli.analysis.monitor_options import add_monitor_arguments, monitor_settings
from edge_pf.cli.analysis.progress import progress_bar
from edge_pf.cli.analysis.termination import exiting_on_termination
from edge_pf.cli.shared.table_options import add_table_arguments, table_options
from edge_pf.errors import InputError
from edge_pf.offline.simulation.farm import write_farm
from edge_pf.offline.survey import Survey, survey, words
from edge_pf.offline.survey.log.reader import ROLES
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.offline.survey.run import TITLE
from edge_pf.offline.survey.tables import TABLES, write_csv
from edge_pf.prognosis.settings import level_or_zone
from edge_pf.readers.times.timestamps import DATE_ORDERS

MOST_NAMES = 8  # of the columns that were left out for one reason


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="*", metavar="FILE_OR_FOLDER", help="the farm's exported tables")
    add("--simulate", type=Path, metavar="FOLDER", help="write a simulated farm and its log there, and survey those")
    add("-o", "--output", type=Path, metavar="FILE", help="write the report, as HTML")
    add("--title", metavar="TEXT", help=f"the report's title (default: {TITLE})")
    add("--json", action="store_true", help="print the table as JSON")
    add("--csv", type=Path, metavar="FILE", help="write the table as CSV")
    add("--table", choices=TABLES, default="bearings", help="the table for --json and --csv (default: bearings)")
    add("--jobs", type=int, metavar="N", help="the number of processes (default: one for each core)")

    add = parser.add_argument_group("choosing bearings", "A pattern is a column's name, with * and ?.").add_argument
    add("--include", action="append", default=[], metavar="PATTERN", help="judge these columns too; may be repeated")
    add("--exclude", action="append", default=[], metavar="PATTERN", help="do not judge these columns; may be repeated")
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": pair}
    add("--threshold", **pairs, metavar="PATTERN=X", help="these columns' threshold or zone limit (default: derived)")
    add("--unit", action="append", default=[], metavar="[PATTERN=]UNIT", help="the unit of columns that state none")

    add = parser.add_argument_group("back-testing").add_argument
    add("--log", type=Path, metavar="FILE", help="the maintenance log, as it was saved")
    window_help = "a warning catches a failure if it is open within so many days before it (default: %(default)g)"
    add("--window-days", type=float, default=SurveyOptions.window_days, metavar="DAYS", help=window_help)
    add("--log-column", **pairs, metavar="ROLE=NAME", help=f"the log's column for a role: {', '.join(ROLES)}")
    add(
        "--log-alias",
        **pairs,
        metavar="TEXT=NAME",
        help="a text in the log means a turbine, generator, gearbox or main",
    )
    add("--log-date-order", choices=DATE_ORDERS, help="the order of day, month and year in the log's dates")
    add_table_arguments(parser, indicator=False, conditions=True)
    add_monitor_arguments(parser)


def pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not (name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} needs an = with a text on each side")
    return name.strip(), value.strip()


def run(arguments: argparse.Namespace) -> int:
    """Surveys the files. One that cannot be read does not stop the others, but makes the exit status 2."""
    files, log = arguments.files, arguments.log
    if bool(files) == bool(arguments.simulate):
        raise InputError("name the export's files or folders; or, with no data, give --simulate FOLDER alone")
    _require_outputs(arguments)
    if arguments.simulate:
        files, log = [arguments.simulate], write_farm(arguments.simulate)
        print(f"edge-pf: wrote a simulated farm and its log, {log}", file=sys.stderr)
    with exiting_on_termination(), progress_bar() as progress:
        found = survey(
            files,
            log,
            progress=progress,
            ignore=[path for path in (arguments.output, arguments.csv) if path],
            include=arguments.include,
            exclude=arguments.exclude,
            thresholds={pattern: level_or_zone(level) for pattern, level in arguments.threshold},
            units=dict(text.rpartition("=")[::2] for text in arguments.unit),
            window_days=arguments.window_days,
            log_columns=dict(arguments.log_column),
            log_aliases=dict(arguments.log_alias),
            log_date_order=arguments.log_date_order,
            table=table_options(arguments),
            settings=monitor_settings(arguments, None, "auto"),
            model=arguments.model,
            jobs=arguments.jobs,
        )
    if arguments.output:
        title = arguments.title or (f"{TITLE} of a simulated farm" if arguments.simulate else TITLE)
        arguments.output.write_text(found.html(title), "utf-8", "replace")
    if arguments.csv:
        with arguments.csv.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            write_csv(found, arguments.table, file)
    if arguments.json:
        print(json.dumps(found.table(arguments.table), indent=1, allow_nan=False))
    else:
        print(*map(_printable, _summary(found, arguments.output)), sep="\n")
    for problem in found.problems:
        print("edge-pf:", _printable(problem), file=sys.stderr)
    return 2 if found.problems else 0


def _require_outputs(arguments: argparse.Namespace) -> None:
    """Refuses, before any work, an output that cannot be written or that would overwrite an input."""
    inputs = {path.resolve() for path in (*arguments.files, arguments.log) if path}
    for path in filter(None, (arguments.output, arguments.csv)):
        if path.is_dir() or not (path.parent.is_dir() or path.parent == arguments.simulate):
            raise InputError(f"{path} cannot be written: it is a folder, or there is no folder {path.parent}")
        if path.resolve() in inputs:
            raise InputError(f"{path} is one of the inputs; name another file to write")
    if arguments.output and arguments.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"-o writes HTML, so name it like report.html, not {arguments.output}; see also --csv")


def _summary(found: Survey, report: Path | None) -> Iterator[str]:
    rows = [words.ranking_cells(rank, bearing) for rank, bearing in enumerate(found.bearings, 1)]
    yield from aligned([words.RANKING_HEADINGS, *rows])
    if any(bearing.stood_out_from_the_start for bearing in found.bearings):
        yield "* far above its neighbours from the start"
    yield from ("", words.scope(found) + ".", words.on_states(found), words.on_inspection(found))
    if found.log:
        yield f"{words.on_failures(found)} {words.on_window(found)}"
        events = found.backtest.events
        yield from aligned(
            [["", words.day(each.time_s), each.turbine, words.outcome(each), each.text] for each in events]
        )
        entries = found.backtest.entries
        unmatched, unclear = sum(not each.bearings for each in entries), sum(bool(each.caveats) for each in entries)
        yield f"Entries in the log: {len(entries):,}; matching no bearing: {unmatched:,}; unclear: {unclear:,}."
        yield from (f"The log's {note}." for note in found.backtest.notes[1:])
    yield words.on_call_outs(found)
    yield from aligned(
        [
            [
                "",
                words.day(each.start_s),
                each.turbine,
                ", ".join(bearing.column for bearing, _ in each.warnings),
                each.remark,
            ]
            for each in found.backtest.call_outs
        ]
    )
    if data := words.on_data(found):
        yield data
    yield from _left_out(found)
    yield (
        f"The report is {report}." if report else "For the report, with a page for each work order, add -o report.html."
    )


def _left_out(found: Survey) -> Iterator[str]:
    reasons = defaultdict(list)
    for name, why in found.left_out.items():
        reasons[why].append(name)
    for why, names in reasons.items():
        more = f" and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
        yield f"Left out ({why}): {', '.join(names[:MOST_NAMES])}{more}"


def _printable(line: str) -> str:
    """The line without control characters, so that text from a file cannot control the terminal."""
    return "".join(character if character.isprintable() else " " for character in line)
