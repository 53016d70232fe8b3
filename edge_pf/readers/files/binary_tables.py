"""Workbooks, Parquet, TDMS and .npz as tab-separated text, so that they go through the one reader of tables."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import accumulate, islice, zip_longest
from tempfile import TemporaryFile
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np

from edge_pf.errors import InputError, needs_extra
from edge_pf.readers.cells.names import Column, find_column, listed
from edge_pf.readers.files.layout import MOST_LINES_ABOVE_DATA
from edge_pf.readers.files.unpacking import require_size, require_unpackable, zip_kind
from edge_pf.readers.options import option

PARQUET = b"PAR1"
TDMS = b"TDSm"

_BATCH_ROWS = 4096
_LARGEST_NPZ_BYTES = 256_000_000  # its arrays are loaded whole

Rows = Iterator[Iterable[object]]


@contextmanager
def as_text(file: BinaryIO, sheet: str | None, most_bytes: int) -> Iterator[BinaryIO]:
    """The file itself if it is none of these formats; else a temporary one."""
    kind = zip_kind(file)
    file.seek(0)
    if (found := _FORMATS.get(kind or file.read(4))) is None:
        yield file
        return
    name, read = found
    file.seek(0)
    with TemporaryFile() as text:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
                lines = ("\t".join(map(_cell_text, row)).encode() + b"\n" for row in read(file, sheet, most_bytes))
                for size_bytes in accumulate(map(text.write, lines)):
                    require_size(size_bytes, most_bytes)
        except InputError:
            raise
        except Exception as error:  # the libraries pass on whatever their parsers raise
            raise InputError(f"not a readable {name} ({error})") from None
        yield text


def _workbook_rows(file: BinaryIO, sheet: str | None, most_bytes: int) -> Rows:
    """The rows of a sheet. Without a name, the sheet is the first one that holds rows of numbers."""
    with needs_extra("formats"):
        import openpyxl
    require_unpackable(ZipFile(file).infolist(), most_bytes)
    return _rows(_choose(openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets, sheet))


def _parquet_rows(file: BinaryIO, sheet: str | None, most_bytes: int) -> Rows:
    with needs_extra("formats"):
        from pyarrow import parquet, types
    table = parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
    groups = map(table.metadata.row_group, range(table.num_row_groups))
    require_size(max(table.metadata.num_rows, sum(group.total_byte_size for group in groups)), most_bytes)
    names = [field.name for field in table.schema_arrow if not types.is_nested(field.type)]
    yield [
        " ".join(re.findall("'([^']*)'", name)) if name.startswith("('") else name for name in names
    ]  # pandas' levels
    for batch in table.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
        # NumPy would drop a time zone, which tells that the times are UTC and not local.
        columns = (
            each.cast("string").to_pylist() if types.is_timestamp(each.type) else _cells(each.to_numpy(False))
            for each in batch.columns
        )
        yield from zip(*columns, strict=True)


def _tdms_rows(file: BinaryIO, sheet: str | None, most_bytes: int) -> Rows:
    """The rows of a TDMS file.

    A group is a sheet, as in NI's own export. Channels that are waveforms get a column of their times.
    """
    with needs_extra("formats"):
        from nptdms import TdmsFile
    groups = [group for group in TdmsFile.open(file).groups() if group.channels()]
    titles = [Column(index, group.name) for index, group in enumerate(groups)]
    if sheet is None and len(groups) > 1:
        raise InputError(f"choose a group with {option('sheet')} from {listed(titles)}")
    channels = groups[0 if sheet is None else find_column(titles, sheet, "group").index].channels()
    require_size(sum(len(channel) * channel.dtype.itemsize for channel in channels), most_bytes)
    columns = {channel.name: channel for channel in channels}
    units = [channel.properties.get("unit_string") for channel in channels]
    has_times = any(each.dtype.kind == "M" or Column(0, each.name).names_time for each in channels)
    if not has_times and "wf_increment" in (properties := channels[0].properties):
        columns["Time"] = channels[0].time_track(absolute_time="wf_start_time" in properties, accuracy="ms")
    yield [f"{name} [{unit}]" if unit else name for name, unit in zip_longest(columns, units)]
    yield from _array_rows(list(columns.values()))


def _npz_rows(file: BinaryIO, sheet: str | None, most_bytes: int) -> Rows:
    require_unpackable(ZipFile(file).infolist(), min(most_bytes, _LARGEST_NPZ_BYTES))
    file.seek(0)
    columns = {name: array for name, array in np.load(file, allow_pickle=False).items() if array.ndim == 1}
    yield columns
    yield from _array_rows(list(columns.values()))


_FORMATS: dict[str | bytes, tuple[str, Callable[[BinaryIO, str | None, int], Rows]]] = {
    "workbook": (".xlsx workbook", _workbook_rows),
    "arrays": (".npz file", _npz_rows),
    PARQUET: ("Parquet file", _parquet_rows),
    TDMS: ("TDMS file", _tdms_rows),
}


def _array_rows(columns: list[Any]) -> Rows:
    for start in range(0, max(map(len, columns), default=0), _BATCH_ROWS):
        yield from zip_longest(*(_cells(column[start : start + _BATCH_ROWS]) for column in columns))


def _cells(array: Any) -> Iterable[object]:
    if array.dtype == np.float32:  # 2.077, and not 2.0769999027252197
        array = array.astype(str).astype(float)
    cells: list[object] = array.astype(f"{array.dtype.kind}8[us]" if array.dtype.kind in "Mm" else array.dtype).tolist()
    return cells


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
