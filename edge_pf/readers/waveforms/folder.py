"""A folder of waveform files as a trend table."""

import csv
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions
from edge_pf.readers.waveforms.file_times import natural_order, time_or_none
from edge_pf.readers.waveforms.formats import is_waveform_name
from edge_pf.times import iso_time
from edge_pf.vibration import Analysis
from edge_pf.vibration.analysis import ALL_INDICATORS
from edge_pf.wire.messages import well_formed

_HEADER_START = b"time,rms,"


class FileResult(NamedTuple):
    """What is kept of one file once its samples are gone."""

    name: str
    time_s: float | None
    facts: dict[str, Any]  # `Analysis.as_dict`; empty for a file that could not be read
    problem: str | None
    is_file_system_time: bool = False

    @classmethod
    def of(cls, name: str, analysis: Analysis) -> "FileResult":
        return cls(name, analysis.waveform.time_s, analysis.as_dict(), analysis.problem)

    def value(self, name: str) -> Any:
        """An indicator's value; None for a flawed record, whose numbers must not reach a monitor."""
        return None if self.problem else self.facts.get(name)


def waveform_files(folder: Path, pattern: str) -> list[Path]:
    """The folder's files in the order of their names, without any trend table that an earlier run left among them."""
    named = (path for path in folder.iterdir() if is_waveform_name(path.name, pattern))
    files = [path for path in named if path.is_file() and not is_trend_table(path)]
    if not files:
        raise InputError(f"{folder}: no files" + (f" match {pattern!r}" if pattern != "*" else " in it"))
    return sorted(files, key=lambda path: natural_order(path.name))


def is_trend_table(path: Path) -> bool:
    """Whether `write_trend` wrote it."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_HEADER_START)) == _HEADER_START
    return False


def measure_files(
    files: Iterable[Path], measure: Callable[[Path], Analysis], options: TableOptions
) -> list[FileResult]:
    """Measures each file, and gives the results oldest first.

    With `step_s`, the files are that far apart in the order given, whatever times they state.
    """
    results = []
    for number, path in enumerate(files):
        try:
            result = FileResult.of(path.name, measure(path))
        except InputError as error:
            result = FileResult(path.name, time_or_none(path.name, options), {}, str(error).removeprefix(f"{path}: "))
        if options.step_s:
            result = result._replace(time_s=number * options.step_s)
        elif result.time_s is None:
            result = result._replace(time_s=path.stat().st_mtime, is_file_system_time=True)
        results.append(result)
    return sorted(results, key=lambda result: result.time_s or 0.0)


def write_trend(results: Sequence[FileResult], out: TextIO) -> None:
    """Writes a row for each file, except one that is neither readable nor dated, such as a folder's notes."""
    numeric = (*ALL_INDICATORS, "rpm")
    names = [name for name in numeric if any(result.facts.get(name) is not None for result in results)]
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["time", *names, "defect", "file", "problem", "suspected"])
    for result in results:
        if not result.facts and result.is_file_system_time:
            continue
        numbers = ("" if (value := result.value(name)) is None else f"{value:.7g}" for name in names)
        name = well_formed(result.name)
        name = f"./{name}" if name.lstrip().startswith(tuple("=+-@")) else name  # or a spreadsheet would run it
        defect, suspected = result.facts.get("defect"), result.facts.get("suspected")
        writer.writerow([iso_time(result.time_s or 0.0), *numbers, defect, name, result.problem, suspected])
