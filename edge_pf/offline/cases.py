"""A record with a threshold, and the truth to score forecasts against."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edge_pf.errors import InputError
from edge_pf.offline.records import Record
from edge_pf.readers import TableOptions

THRESHOLD_FACTORS = (2.0, 3.0, 5.0)
_ROW_COLUMNS = ("healthy_rows", "onset_row", "failure_row")


@dataclass(frozen=True)
class Case:
    """Rows count from 0."""

    record: Record
    threshold: float
    healthy_rows: int  # these first rows are well before any rise
    onset_row: int  # the last one near the healthy level
    failure_row: int  # the first one at the threshold


def cases_of(record: Record, thresholds: Sequence[float] = ()) -> Iterator[Case]:
    """One for each threshold that the record reaches; by default, 2, 3 and 5 times its healthy level."""
    for threshold in thresholds or [factor * record.healthy_level for factor in THRESHOLD_FACTORS]:
        decline = record.decline(threshold)
        if decline:
            onset_row, failure_row = record.rows[decline.start], record.rows[decline.stop]
            yield Case(record, threshold, record.healthy_rows(threshold), onset_row, failure_row)


def read_cases(path: Path, options: TableOptions) -> list[Case]:
    """From a table of `file` and `threshold`, and optionally `column` and the three rows of a `Case`."""
    records: dict[tuple[str, str | None], Record] = {}
    cases: list[Case] = []
    for line, entry in enumerate(_entries(path), start=2):
        try:
            source, threshold = (entry["file"], entry.get("column") or options.column), float(entry["threshold"])
            rows = [int(entry[name]) for name in _ROW_COLUMNS] if entry.get("failure_row") else []
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{path}, line {line}: give a file and a threshold, and all or none of {', '.join(_ROW_COLUMNS)}"
            ) from error
        if source not in records:
            name = str(Path(source[0]).with_suffix(""))
            records[source] = Record.read(path.parent / source[0], replace(options, column=source[1]), name)
        record = records[source]
        if rows and not 0 <= rows[0] <= rows[1] < rows[2] < len(record.readings):
            raise InputError(f"{path}, line {line}: {', '.join(_ROW_COLUMNS)} must rise, and lie within the record")
        cases += [Case(record, threshold, *rows)] if rows else cases_of(record, [threshold])
    return cases


def _entries(path: Path) -> list[dict[str, str]]:
    try:
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), restval=""))
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot read it as a UTF-8 table with commas: {error}") from error
