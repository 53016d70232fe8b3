"""The unit of a column of times that are plain numbers."""

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import TIME_UNIT_WORDS, Column, key
from edge_pf.readers.options import TIME_UNITS_S, option

_UNIX_TIMES_S = (6e8, 4.1e9)  # 1989 to 2099
_LONGEST_COUNT_S = 1e11  # the year 5138
_NO_UNIT = ("", "utc", "ts", "elapsed", "rel", "relative")


def epoch_s(number: float) -> float:
    """Seconds since 1970, from s, ms, µs or ns: 1e11 is the year 5138 in one unit, and 1973 in the next."""
    return next((number / per_s for per_s in (1, 1e3, 1e6) if number < per_s * _LONGEST_COUNT_S), number / 1e9)


def stated_unit(column: Column) -> str | None:
    if key(column.unit) == "std":  # German hours; in any other place, a standard deviation
        return "h"
    words = (key(column.unit), *sorted(column.words))
    return next((TIME_UNIT_WORDS[word] for word in words if word in TIME_UNIT_WORDS), None)


def unstated_unit(column: Column, typical: float) -> str:
    """The one that makes it a likely Unix time; else seconds, unless the header or the size says otherwise."""
    for unit in ("s", "ms", "us", "ns"):
        if _UNIX_TIMES_S[0] <= typical * TIME_UNITS_S[unit] <= _UNIX_TIMES_S[1]:
            return unit
    own_unit = Column(0, column.name).unit  # a row above it may be a title
    if key(own_unit) in _NO_UNIT and typical < _LONGEST_COUNT_S:
        return "s"
    raise InputError(f"the unit of {typical:.15g} in {column} is not known; give {option('time_unit')}, or write dates")
