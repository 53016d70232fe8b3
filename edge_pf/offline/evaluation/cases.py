"""A record with a threshold, and the truth to score forecasts against."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edge_pf.errors import InputError
from edge_pf.offline.records import Record
from edge_pf.readers import TableOptions
from edge_pf.readers.cells.names import key
from edge_pf.readers.cells.numbers import is_number, parse_number
from edge_pf.readers.files.layout import split
from edge_pf.readers.files.lines import Position, find_encoding, read_lines
from edge_pf.readers.files.table import naming, open_as_text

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
    has_failed: bool = True  # if not, `onset_row` and `failure_row` are the last of the record


def cases_of(record: Record, thresholds: Sequence[float] = ()) -> Iterator[Case]:
    """One for each threshold that the record reaches; by default, 2, 3 and 5 times its healthy level. A record that
    reaches none has one case, of a bearing that outlived the lowest."""
    thresholds = thresholds or [record.risen(math.log(factor)) for factor in THRESHOLD_FACTORS]
    if not any(map(record.decline, thresholds)) and record.never_reaches(lowest := min(thresholds)):
        yield Case(record, lowest, record.healthy_rows(lowest), record.rows[-1], record.rows[-1], has_failed=False)
    for threshold in thresholds:
        decline = record.decline(threshold)
        if decline:
            onset_row, failure_row = record.rows[decline.start], record.rows[decline.stop]
            yield Case(record, threshold, record.healthy_rows(threshold), onset_row, failure_row)


def read_cases(
    path: Path, options: TableOptions, accelerated: bool | None = None, quantity: str = "vibration"
) -> list[Case]:
    """From a table of `file` and `threshold`, and optionally `column` and the three rows of a `Case`."""
    records: dict[tuple[str, str | None], Record] = {}
    cases: list[Case] = []
    for line, file, column, (threshold, *rows) in _entries(path):
        if (file, column) not in records:
            own_options = replace(options, column=column or options.column)
            name = str(Path(file).with_suffix(""))
            records[file, column] = Record.read(path.parent / file, own_options, name, accelerated, quantity)
        record = records[file, column]
        if rows and not 0 <= rows[0] <= rows[1] < rows[2] < len(record.readings):
            raise InputError(f"{path}: line {line}: {', '.join(_ROW_COLUMNS)} must rise, and lie within the record")
        cases += (
            [Case(record, threshold, int(rows[0]), int(rows[1]), int(rows[2]))]
            if rows
            else cases_of(record, [threshold])
        )
    return cases


def _entries(path: Path) -> Iterator[tuple[int, str, str | None, list[float]]]:
    """The trend reader looks for rows of numbers, so this table of names is split here."""
    with naming(path), open_as_text(path, TableOptions()) as file:
        file.seek(0)
        lines = read_lines(file, find_encoding(file.read(1024), None), Position(), ended=True)
        header = next(lines, ("",))[0]
        separator = max(",;\t", key=header.count)
        names = [key(name) for name in split(header, separator)]
        numeric = ["threshold", *(_ROW_COLUMNS if key("failure_row") in names else ())]
        for text, line, _ in lines:
            entry = dict(zip(names, split(text, separator), strict=False))
            if not any(entry.values()):
                continue
            cells = [entry.get(key(name), "") for name in numeric]
            numbers = [parse_number(cell, "," if "," in cell else ".") or 0.0 for cell in cells]
            if not entry.get("file") or not all(map(is_number, cells)) or not 0 < numbers[0] < math.inf:
                raise InputError(f"line {line}: give a file, and a number for {', '.join(numeric)}, under those names")
            yield line, entry["file"], entry.get("column") or None, numbers
