"""Which of a table's columns tell the time."""

import re

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import (
    DATE_WORDS,
    TIME_UNIT_WORDS,
    TIME_WORDS,
    Column,
    find_column,
    key,
    listed,
    vocabulary,
)
from edge_pf.readers.files.layout import Kind
from edge_pf.readers.files.table import Table
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.times.timestamps import parse_stamp

_PARTS = (("year", "yyyy"), ("month",), ("day",), ("hour", "hh"), ("minute", "min"), ("second", "sec"))
_DAY_NUMBERS = vocabulary("day days dayno daynr daynumber dayindex doy dayofyear julianday jday tag dag jour dia")
_HOUR = r"(?:[01]?\d|2[0-4])"
_CLOCKS_WITHOUT_COLONS = (rf"{_HOUR}([.-][0-5]\d){{1,2}}", rf"{_HOUR}([0-5]\d){{2}}", _HOUR, r"0([.,]\d+)?")
_UNIX_TIME = r"\d{10,}(\.\d*)?"


def find_time_columns(table: Table, options: TableOptions) -> list[Column]:
    """One column; a date and a time of day; or parts, from the date or the year down. None with a given step."""
    if options.time_column is not None:
        return _named_by_user(table, options.time_column)
    columns = _by_name_and_content(table)
    if not columns and options.step_s is None:
        raise InputError(
            f"found no time among the columns {listed(table.columns)}; name it with {option('time_column')}, "
            f"or give the seconds between rows with {option('step_s')}"
        )
    return columns


def is_part_of_second(column: Column) -> bool:
    """Whether it holds a fraction of a second, as the `us` that a logger writes after a time of day."""
    return TIME_UNIT_WORDS.get(key(column.name)) in ("ms", "us", "ns")


def own_time_columns(table: Table, usual: list[Column], measured: Column) -> list[Column] | None:
    """The time columns of `measured`, in a table that gives each tag its own. None in any other table."""
    times = [
        column
        for column in table.columns
        if column.names_time or column.words & TIME_WORDS or table.kind(column) in (Kind.DATE, Kind.CLOCK)
    ]
    stems = {column: column.tokens - TIME_WORDS - {"x", "stamp", "string"} for column in times}
    others = [column for column in table.columns if column not in times]
    owned = [column for column in times if stems[column] and any(stems[column] <= each.tokens for each in others)]
    if usual and usual[0] in owned and len({stems[column] for column in owned}) > 1:
        fitting = [stems[column] for column in owned if stems[column] <= measured.tokens]
        own = [column for column in owned if fitting and stems[column] == max(fitting, key=len)]
        if own and not all(map(str.isdecimal, stems[own[0]])):
            return sorted(own, key=lambda column: table.kind(column) is Kind.CLOCK)[: len(usual)]
    twins = [[each for each in times if each.stem == column.stem] for column in usual]
    if not usual or any(len(each) < 2 or each[1].index - each[0].index <= len(usual) for each in twins):
        return None
    if table.columns[-1] in times and table.columns[0] not in times:  # each time follows its value
        return [next((each for each in same if each.index > measured.index), same[-1]) for same in twins]
    return [next((each for each in reversed(same) if each.index < measured.index), same[0]) for same in twins]


def _named_by_user(table: Table, wanted: str) -> list[Column]:
    try:
        return [find_column(table.columns, wanted)]
    except InputError:
        if not 1 <= wanted.count("+") < len(_PARTS):
            raise
    return [find_column(table.columns, part.strip()) for part in wanted.split("+")]


def _by_name_and_content(table: Table) -> list[Column]:
    clocks = [column for column in table.columns if table.kind(column) is Kind.CLOCK]
    if len(parts := _parts(table, _PARTS)) >= 3:
        return parts + clocks[:1] if len(parts) == 3 else parts
    named = [column for column in table.columns if column.names_time]
    named.sort(key=lambda column: key(column.bare_name) not in TIME_WORDS)  # "Time" before "Running time"
    candidates = named or table.columns
    kinds = {column: table.kind(column) for column in table.columns}
    dates = [column for column in candidates if kinds[column] is Kind.DATE]
    if not dates and not any(kinds[column] is Kind.NUMBER and key(column.bare_name) in TIME_WORDS for column in named):
        dates = [column for column in table.columns if kinds[column] is Kind.DATE]
    if stamps := [column for column in dates if _has_clock(table, column)]:
        return stamps[:1]
    dates = dates or [column for column in named if column.words & DATE_WORDS]
    if dates:
        return _with_time_of_day(table, min(dates, key=lambda column: not column.words & DATE_WORDS), named)
    days = [each for each in table.columns if key(each.name) in _DAY_NUMBERS and _holds(table, each, r"\d+([.,]0+)?")]
    if days and clocks:
        return [days[0], clocks[0]]
    if named:
        return named[:1]
    return clocks[:1] or (table.columns[:1] if not table.layout.header and len(table.columns) > 1 else [])


def _with_time_of_day(table: Table, day: Column, named: list[Column]) -> list[Column]:
    beside = [column for column in table.columns if abs(column.index - day.index) == 1]
    if clocks := [column for column in named + beside if table.kind(column) is Kind.CLOCK]:
        return [day, clocks[0]]
    times = [each for each in named if each != day and each.words <= TIME_WORDS]
    # An unread time may be bad only so far, and a date that is a number comes with a time that is one too.
    possible = {Kind.EMPTY, Kind.TEXT} | {table.kind(day)} - {Kind.DATE}
    for column in times:
        if _holds(table, column, _UNIX_TIME):
            return [column]
        if table.kind(column) in possible or any(_holds(table, column, form) for form in _CLOCKS_WITHOUT_COLONS):
            return [day, column]
    parts, days = _parts(table, _PARTS[3:]), table.cells(day)
    if not parts and times and table.kind(times[0]) is Kind.NUMBER and 2 * len(set(days)) <= len(days):
        raise InputError(f"{times[0]} is not a time of day; to use it alone, name it with {option('time_column')}")
    return [day, *parts]


def _holds(table: Table, column: Column, pattern: str) -> bool:
    """Whether nearly every cell fits the pattern. One damaged row then decides nothing."""
    cells = list(filter(None, table.cells(column)))
    return sum(re.fullmatch(pattern, cell) is not None for cell in cells) > 0.95 * len(cells)


def _parts(table: Table, names: tuple[tuple[str, ...], ...]) -> list[Column]:
    """The columns with these names, up to the first that is absent."""
    by_key = {key(column.bare_name): column for column in table.columns}
    found = []
    for spellings in names:
        column = next((by_key[name] for name in spellings if name in by_key), None)
        if column is None:
            break
        found.append(column)
    return found


def _has_clock(table: Table, column: Column) -> bool:
    """Whether it holds times of day, and not only the midnight that a spreadsheet adds to a date."""
    return any(stamp and stamp.clock_s for stamp in map(parse_stamp, table.cells(column)))
