"""An .xlsx sheet as tab-separated text, so that it goes through the same reader as every other table."""

import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any, BinaryIO
from zipfile import ZipFile

from edge_pf.errors import InputError, needs_extra
from edge_pf.readers.layout import MOST_LINES_ABOVE_DATA
from edge_pf.readers.names import Column, find_column

LARGEST_UNPACKED_BYTES = 1_000_000_000


def write_sheet_as_text(workbook: BinaryIO, sheet_name: str | None, text: BinaryIO) -> None:
    """Without a name, the sheet is the first one that holds rows of numbers."""
    with needs_extra("formats"):
        import openpyxl
    try:
        if sum(part.file_size for part in ZipFile(workbook).infolist()) > LARGEST_UNPACKED_BYTES:
            raise InputError("the workbook unpacks to more than 1 GB; save the sheet as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            sheets = openpyxl.load_workbook(workbook, read_only=True, data_only=True).worksheets
            for row in _rows(_choose(sheets, sheet_name)):
                text.write("\t".join(map(_cell_text, row)).encode() + b"\n")
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"not a readable .xlsx workbook ({error})") from None


def _choose(sheets: list[Any], name: str | None) -> Any:
    if name is not None:
        titles = [Column(index, sheet.title) for index, sheet in enumerate(sheets)]
        return sheets[find_column(titles, name, "sheet").index]
    return next(filter(_holds_data, sheets), sheets[0])


def _holds_data(sheet: Any) -> bool:
    rows = islice(_rows(sheet), MOST_LINES_ABOVE_DATA)
    return any(sum(isinstance(cell, int | float | date) for cell in row) > 1 for row in rows)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
    yield from sheet.iter_rows(values_only=True)


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, float):
        return f"{cell!r}e0" if f"{cell!r}"[-4:-3] == "." else repr(cell)  # 1.234 must not pass for thousands
    return " ".join(str(cell).replace('"', "").split())
