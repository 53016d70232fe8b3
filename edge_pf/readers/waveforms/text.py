"""Waveforms in delimited text, a signal to a column, by way of the table reader."""

import io
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from edge_pf.errors import InputError
from edge_pf.figures import significant
from edge_pf.readers.cells.names import TIME_UNIT_WORDS, Column, key
from edge_pf.readers.cells.numbers import CellError, ambiguous_mark, parse_number, proven_mark
from edge_pf.readers.cells.values import Learned, NumberColumn
from edge_pf.readers.files.labview import details, is_labview
from edge_pf.readers.files.layout import ONE_COLUMN, SPACES, Kind, kind
from edge_pf.readers.files.lines import Position
from edge_pf.readers.files.table import Table, cell, read_layout
from edge_pf.readers.options import TIME_UNITS_S
from edge_pf.readers.times.clock import Clock
from edge_pf.readers.times.columns import is_part_of_second
from edge_pf.readers.times.units import stated_unit, unstated_unit
from edge_pf.readers.waveforms.file_times import time_in_text
from edge_pf.readers.waveforms.recording import (
    Request,
    counts_rows,
    find_rate_and_speed,
    rate_from_times,
    rises_evenly,
    speed_facts,
)
from edge_pf.times import HOUR_S, MINUTE_S, is_date
from edge_pf.vibration import Waveform
from edge_pf.vibration.waveform import Samples

_MOST_SIGNALS = 64  # a single row that is longer holds samples, not signals
_TIME_STRIDE = 16  # dates are slow to read, and a few of them give the rate
_CLOCK_PARTS_S = (HOUR_S, MINUTE_S, 1.0, 1e-6)
_DETAIL = re.compile(
    r'[#/%" ]*([^\W\d][^:=,;\t"]*?)[:=,;\t" ]+(\d[\d.,]*(?:e[-+]?\d+)?) ?([a-z/]*)[,;\t" ]*', re.IGNORECASE
)


def read_text(file: BinaryIO, request: Request) -> Waveform:
    size_bytes = file.seek(0, io.SEEK_END)
    layout = read_layout(file, request.options, ended=True)
    if layout is None:
        raise InputError("it holds no samples")
    table = Table(file, layout, ended=True)
    if not layout.header:
        table = _without_details(table)
    if len(table.sample) == 1 and len(table.columns) > _MOST_SIGNALS:
        return _one_row(table.sample[0])
    _refuse_if_long(table, size_bytes, request)

    clock = _clock_columns(table, request)
    speeds = [column for column in table.columns if column.is_in_rpm]
    numeric = [column for column in table.columns if table.kind(column) in (Kind.NUMBER, Kind.EMPTY)]
    pulses = request.choose_tachometer(table.columns)
    fractions = list(filter(is_part_of_second, numeric)) if clock else []
    no_signals = (*clock, *fractions, *speeds, pulses)
    others = [column for column in numeric if column not in no_signals and not _numbers_rows(table, column)]
    signal = request.choose(table.columns, others or [column for column in numeric if column not in clock])
    samples = _load(table, [signal], request)[:, 0]
    rate_hz, rpm = find_rate_and_speed(_details(table))
    rpms = time_s = None
    if speeds and speeds[0] != signal:
        with suppress(InputError):  # the samples are of use without their speed, and without their times
            mean_rpm, rpms = speed_facts(_load_filled(table, speeds[0], request))
            rpm = rpm if mean_rpm is None else mean_rpm
    if is_labview(layout.above):
        rate_hz, time_s = _labview_rate_and_start(table, signal, request)
    if clock and rate_hz is None:
        with suppress(InputError, CellError):
            rate_hz, start_s = _rate_and_start(table, clock, fractions, request)
            time_s = time_s or start_s
    tachometer = _load_filled(table, pulses, request) if pulses else None
    return Waveform(samples, rate_hz, signal.unit or None, rpm, time_s, str(signal), rpms, tachometer)


def _labview_rate_and_start(table: Table, signal: Column, request: Request) -> tuple[float | None, float | None]:
    """The rate and the start time from LabVIEW's details. No rate if the column of times gives a better one."""
    rows = details(table.layout.above)
    step, day, clock = (cell(rows.get(name, []), signal) for name in ("Delta_X", "Date", "Time"))
    step_s, is_precise = parse_number(step.replace(",", "."), "."), len(step.lstrip("0.,")) > 4
    is_best = is_precise or table.kind(table.columns[0]) is not Kind.NUMBER
    return significant(1 / step_s, 7) if step_s and is_best else None, time_in_text(f"{day} {clock}", request.options)


def _without_details(table: Table) -> Table:
    """The table without lines such as `Sample rate,25600`, which look like bad rows where there is no header."""
    details = []
    start = table.layout.start
    for cells, line, end, _ in table.records():
        if kind(cells[0]) not in (Kind.TEXT, Kind.QUANTITY) or kind(cells[0]) is table.kind(table.columns[0]):
            break
        details.append(";".join(cells))
        start = Position(end, line)
    return Table(table.file, replace(table.layout, start=start, above=table.layout.above + details), ended=True)


def _one_row(cells: list[str]) -> Waveform:
    mark = proven_mark(cells) or "."
    return Waveform(np.array([parse_number(each, mark) for each in cells], np.float64), name="row 1")


def _refuse_if_long(table: Table, size_bytes: int, request: Request) -> None:
    """Refuses a long file at once, by its first rows' length. One that is only a little too long fails later."""
    ends = [end for _, _, end, _ in islice(table.records(), 1000)]
    if len(ends) == 1000:
        request.require_room(size_bytes / ((ends[-1] - ends[0]) / len(ends)) / 1.5)


def _details(table: Table) -> Iterator[tuple[str, float]]:
    """The named numbers above the table.

    With no decimal mark among the samples to go by, 25,600 Hz and 1.500 rpm are whole numbers.
    """
    samples_mark = proven_mark(chain.from_iterable(table.sample))
    for detail in filter(None, (_DETAIL.fullmatch(line[:200]) for line in table.layout.above)):
        name, number, unit = detail.groups()
        is_in_thousands = (unit or Column(0, name).unit).lower().startswith("k")
        decimal_mark = (ambiguous_mark(number) if is_in_thousands else samples_mark) or "none"
        if (value := parse_number(number.rstrip(","), decimal_mark)) is not None:
            yield f"{name} ({unit})" if unit else name, value


def _head(table: Table, columns: Sequence[Column], request: Request) -> Samples:
    try:
        return _load_slowly(table, columns, request, most_rows=256)
    except InputError:
        return np.empty((0, len(columns)))


def _numbers_rows(table: Table, column: Column) -> bool:
    cells = table.cells(column)
    return len(cells) > 2 and all(map(str.isdecimal, cells)) and counts_rows(np.array(cells, np.float64))


def _clock_columns(table: Table, request: Request) -> list[Column]:
    """Dates or a named time; else hour, minute, second and microsecond; else a first column that rises evenly."""
    columns = table.columns
    if len(columns) > len(_CLOCK_PARTS_S):
        parts = _head(table, columns[: len(_CLOCK_PARTS_S)], request)
        if np.all(parts[:, :3] % 1 == 0) and np.all(parts[:, :3] <= 60) and rises_evenly(parts @ _CLOCK_PARTS_S):
            return columns[: len(_CLOCK_PARTS_S)]
    if len(columns) == 1:
        return []
    dated = [column for column in columns if table.kind(column) in (Kind.DATE, Kind.CLOCK)]
    named = [column for column in columns if column.names_time and key(column.unit) != "g"]
    unnamed = rises_evenly(_head(table, columns[:1], request)[:, 0]) and not _numbers_rows(table, columns[0])
    return dated[:1] or named[:1] or (columns[:1] if unnamed else [])


def _rate_and_start(
    table: Table, clock: list[Column], fractions: list[Column], request: Request
) -> tuple[float | None, float | None]:
    if len(clock) == len(_CLOCK_PARTS_S):
        return rate_from_times(_load(table, clock, request) @ _CLOCK_PARTS_S), None
    if table.kind(clock[0]) is Kind.NUMBER:
        if _numbers_rows(table, clock[0]) and not clock[0].unit:
            return None, None
        numbers = _load(table, clock, request)[:, 0]
        times_s, stride = numbers * TIME_UNITS_S[stated_unit(clock[0]) or unstated_unit(clock[0], numbers[0])], 1
    else:
        reader, stride = Clock(table, replace(request.options, step_s=None), Learned()), _TIME_STRIDE
        times_s = np.array([reader.face_value_s(cells) for cells in islice(table.rows(), 0, None, stride)])
        for column in fractions:
            times_s += _load(table, [column], request)[::stride, 0] * TIME_UNITS_S[TIME_UNIT_WORDS[key(column.name)]]
    return rate_from_times(times_s, stride), float(times_s[0]) if is_date(times_s[0]) else None


def _load(table: Table, columns: Sequence[Column], request: Request) -> Samples:
    """Loads the columns with NumPy, which is quick. If that fails it goes cell by cell, which names the bad line."""
    layout, most_rows, values = table.layout, request.most_samples + 1, None
    is_plain = layout.encoding == "utf-8" and request.options.decimal != "comma"
    if is_plain and all(len(cells) <= layout.width for cells in table.sample):
        table.file.seek(layout.start.offset)
        separator = None if layout.separator in (SPACES, ONE_COLUMN) else layout.separator
        indices = [column.index for column in columns]
        lines = islice(filter(bytes.strip, table.file), most_rows)
        with suppress(ValueError):
            values = np.loadtxt(lines, delimiter=separator, usecols=indices, ndmin=2, comments=None, encoding="utf-8")
    if values is None:
        values = _load_slowly(table, columns, request, most_rows)
    request.require_room(len(values))
    return values


def _load_filled(table: Table, column: Column, request: Request) -> Samples:
    """What is logged less often than the signal leaves cells empty."""
    try:
        return _load(table, [column], request)[:, 0]
    except InputError:
        numbers = NumberColumn(table, column, request.options, Learned())
        values = map(numbers.optional, islice(table.rows(), request.most_samples))
        return np.fromiter((value for value in values if value is not None), np.float64)


def _load_slowly(table: Table, columns: Sequence[Column], request: Request, most_rows: int) -> Samples:
    learned = Learned()
    numbers = [NumberColumn(table, column, request.options, learned).number for column in columns]
    values = array("d")
    for cells, line, _, _ in islice(table.records(), most_rows):
        try:
            if len(cells) > table.layout.width:
                raise CellError(f"the row has {len(cells)} cells, not {table.layout.width}")
            for number in numbers:
                values.append(number(cells))
        except CellError as error:
            raise InputError(f"line {line}: {error}") from None
    return np.frombuffer(values).reshape(-1, len(columns))
