"""`survey`: reads the files, judges each turbine, and gathers the findings."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from edge_pf.anfis import load_model
from edge_pf.errors import InputError
from edge_pf.offline.survey.backtest import back_test
from edge_pf.offline.survey.data_faults import find_data_faults
from edge_pf.offline.survey.exports.export import read_export
from edge_pf.offline.survey.exports.pieces import Export, Piece
from edge_pf.offline.survey.exports.turbines import in_natural_order, turbines_of_files
from edge_pf.offline.survey.findings import Findings
from edge_pf.offline.survey.judging import Turbine, judge_turbine
from edge_pf.offline.survey.log.matching import match_entries
from edge_pf.offline.survey.log.reader import read_log
from edge_pf.offline.survey.neighbours import compare_with_neighbours
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.offline.survey.report.document import render
from edge_pf.offline.survey.tables import Row, rows_of
from edge_pf.offline.survey.workers import Workers
from edge_pf.readers.files.table import FilePath
from edge_pf.readers.series.labels import label_key
from edge_pf.times import DAY_S

Progress = Callable[[str, int, int], None]  # a step's name, how many of its parts are done, and of how many

TITLE = "Bearing survey"

_NO_TABLES = (".html", ".htm", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".md", ".json", ".py", ".docx", ".ini", ".db")


@dataclass
class Survey(Findings):
    """The findings, as tables and as a report."""

    def table(self, name: str = "bearings") -> list[Row]:
        """Flat rows for `pandas.DataFrame`: of bearings, events, warnings, turbines, faults or log."""
        return rows_of(self, name)

    def html(self, title: str = TITLE) -> str:
        """The report."""
        return render(self, title)


def survey(
    files: FilePath | Iterable[FilePath],
    log: FilePath | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Survey:
    """Ranks the bearings in these files and folders, and holds their warnings against the maintenance log.

    `options` are the fields of `SurveyOptions`. A file that cannot be read is among the result's `problems`.
    Raises `InputError` if no bearing could be judged, or if the log cannot be read.
    """
    chosen = SurveyOptions(**options)
    load_model(None if chosen.model is None else Path(chosen.model))  # refuses a bad one before any work
    entries, notes = ([], []) if log is None else read_log(log, chosen)
    paths = _find_files([files] if isinstance(files, str | os.PathLike) else list(files), [log, *chosen.ignore])
    workers = Workers(chosen.jobs, progress)
    with TemporaryDirectory(prefix="edge-pf-survey-") as scratch:
        read = partial(read_export, options=chosen, folder=Path(scratch), may_wait=True)
        exports = workers.map("reading files", read, paths)
        turbines = _turbines(exports)
        matches = match_entries(entries, [turbine.name for turbine in turbines], chosen.log_aliases)
        for turbine in turbines:
            turbine.entries = [match for match in matches if match.turbine == turbine.name]
        judged = workers.map(
            "judging turbines", partial(judge_turbine, options=chosen, scratch=Path(scratch)), turbines
        )
    exports = [export for export in exports if export.is_read] + [export for each in judged for export in each.exports]
    problems = [problem for each in exports for problem in each.problems]
    problems += [problem for each in judged for problem in each.problems]
    bearings = [bearing for each in judged for bearing in each.bearings]
    if not bearings:
        raise InputError(problems[0])
    compare_with_neighbours(bearings)
    return Survey(
        bearings=sorted(bearings, key=lambda bearing: bearing.urgency),
        backtest=back_test(bearings, matches, chosen.window_days * DAY_S, notes),
        log=None if log is None else Path(log),
        data_faults=find_data_faults(bearings),
        files=paths,
        left_out={name: why for export in exports for name, why in export.left_out.items()},
        problems=problems,
    )


def _find_files(given: Sequence[FilePath], ignored: Sequence[FilePath | None]) -> list[Path]:
    """The files, each once. A folder gives all below it except hidden files, documents and pictures."""
    paths = []
    for path in map(Path, given):
        if path.is_dir():
            paths += sorted(each for each in path.rglob("*") if _may_be_table(each, path))
        else:
            paths.append(path)
    found = {path.resolve(): path for path in paths}
    for other in filter(None, ignored):
        found.pop(Path(other).resolve(), None)
    if not found:
        raise InputError(f"no tables in {', '.join(map(str, given)) or 'an empty list of files'}")
    return list(found.values())


def _may_be_table(path: Path, folder: Path) -> bool:
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
    return path.is_file() and not is_hidden and path.suffix.lower() not in _NO_TABLES


def _turbines(exports: list[Export]) -> list[Turbine]:
    names = turbines_of_files({each.path: each.first_time_s for each in exports if each.pieces or not each.is_read})
    farms = _farms_with_the_same_names([piece for export in exports for piece in export.pieces], names)
    turbines: dict[str, Turbine] = {}

    def turbine(name: str) -> Turbine:
        return turbines.setdefault(label_key(name), Turbine(name))

    for export in exports:
        if not export.is_read:
            turbine(names[export.path]).unread.append(export.path)
        for piece in export.pieces:
            file = names[export.path]
            name = f"{file} {piece.turbine}" if piece.turbine and file in farms else piece.turbine
            turbine(name or file).pieces.append(piece)
    return [turbines[name] for name in in_natural_order(list(turbines))]


def _farms_with_the_same_names(pieces: list[Piece], names: dict[Path, str]) -> set[str]:
    """The names of files that each have a T01, with the same columns at the same time, and other turbines too."""
    held, alike = defaultdict(set), defaultdict(list)
    for piece in pieces:
        held[names[piece.file]].add(piece.turbine)
        alike[piece.turbine, piece.column].append(piece)
    farms = set()
    for same in alike.values():
        for earlier, later in pairwise(sorted(same, key=lambda piece: piece.earliest_s)):
            files = {names[earlier.file], names[later.file]}
            if len(files) > 1 and later.is_mostly_before(earlier.latest_s):
                farms |= {file for file in files if len(held[file]) > 1}
    return farms
