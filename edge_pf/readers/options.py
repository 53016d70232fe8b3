"""What a user may say about a table. An ordinary file needs none of it."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from edge_pf.declarations import check_settings, choice, declared, positive, text
from edge_pf.errors import InputError
from edge_pf.readers.times.timestamps import DATE_ORDERS, find_zone
from edge_pf.readings import MOST_REFERENCES
from edge_pf.times import DAY_S, HOUR_S, MINUTE_S

TIME_UNITS_S = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": MINUTE_S, "h": HOUR_S, "d": DAY_S, "excel": DAY_S}
DECIMAL_MARKS = {"point": ".", "comma": ","}
_BY_NAME = "or none to ignore it (default: found by its name)"


@dataclass(frozen=True, slots=True)
class TableOptions:
    """How to read a table. Each field is also a flag and a config key. A column is a name, or a number from 1."""

    column: str | None = text("NAME", "the column of the values (default: the only or the obvious one)")
    time_column: str | None = text("NAME", "the column of the time; Date+Time joins two (default: found)")
    rpm_column: str | None = text("NAME", f"the column of the shaft speed, {_BY_NAME}")
    power_column: str | None = text("NAME", f"the column of the power, {_BY_NAME}")
    date_order: str | None = choice(None, DATE_ORDERS, "the order of day, month and year in dates such as 03/04/2025")
    time_zone: str | None = text("ZONE", "the zone of times that state none, such as Europe/Berlin (default: UTC)")
    time_unit: str | None = choice(None, tuple(TIME_UNITS_S), "the unit of a time column that holds numbers")
    step_s: float | None = positive(None, "SECONDS", "the time between rows, for a table with no time column")
    decimal: str | None = choice(None, tuple(DECIMAL_MARKS), "the decimal mark, for numbers such as 1,234")
    encoding: str | None = text("NAME", "the file's encoding, such as cp1251 (default: Unicode, or else Windows-1252)")
    sheet: str | None = text("NAME", "the sheet of an .xlsx workbook (default: the first with data)")
    ambient_column: str | None = text("NAME", f"the column of the ambient temperature, {_BY_NAME}")
    quality_column: str | None = text("NAME", f"the column that marks bad values, {_BY_NAME}")
    where: tuple[tuple[str, str], ...] = declared(  # in any form that `parse_where` takes
        (), "COLUMN=VALUE", "use only the rows that have this value in this column; may be repeated"
    )
    missing: tuple[float, ...] = declared(
        (), "X", "a placeholder that the logger writes for no value; may be repeated", parse=float
    )
    row_order: str | None = choice(
        None, ("time", "file"), "where time steps back: sort the rows by time, or keep the file's order"
    )
    reference_columns: tuple[str, ...] = declared(
        (), "NAME", "a reference temperature that helps to predict the bearing's, such as the oil's; may be repeated"
    )
    good_quality: str | None = text("MARK", "the mark in the quality column that means good, such as 1")
    value_unit: str | None = text("TEXT", "the channel's `unit`, to which ambient and references are converted")

    def __post_init__(self) -> None:
        object.__setattr__(self, "where", parse_where(self.where))
        object.__setattr__(self, "missing", parse_missing(self.missing))
        object.__setattr__(self, "reference_columns", _parse_references(self.reference_columns))
        object.__setattr__(self, "good_quality", None if self.good_quality is None else str(self.good_quality))
        check_settings(self)
        if self.time_zone is not None and find_zone(self.time_zone) is None:
            raise InputError(f"unknown time zone {self.time_zone!r}; write it like Europe/Berlin or +01:00")
        if self.encoding is not None:
            try:
                b"\n".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise InputError(f"unknown encoding {self.encoding!r}; write it like cp1251 or shift_jis") from None

    @property
    def names(self) -> list[str]:
        """The names of columns and labels, as the user wrote them."""
        columns = (self.column, self.time_column, self.rpm_column, self.power_column, self.ambient_column)
        return [*filter(None, columns), *self.reference_columns, *(name for pair in self.where for name in pair)]


def parse_where(given: object) -> tuple[tuple[str, str], ...]:
    """Pairs of a column and its label, from `COLUMN=VALUE`, a list of those or of pairs, or a mapping."""
    items = given.items() if isinstance(given, Mapping) else _each(given)
    pairs = []
    for item in items:
        match item.split("=", 1) if isinstance(item, str) else item:
            case (str(name), str() | int() | float() as label) if name.strip() and str(label).strip():
                pairs.append((name.strip(), str(label).strip()))
            case _:
                raise InputError(f"where must be like turbine=T07, not {item!r}")
    return tuple(pairs)


def parse_missing(given: object) -> tuple[float, ...]:
    """The placeholders, from a number or a list of them."""
    numbers = _each(given)
    if not all(type(number) in (int, float) and abs(number) <= sys.float_info.max for number in numbers):
        raise InputError(f"missing must be a number or a list of numbers, not {given!r}")
    return tuple(map(float, numbers))


def _parse_references(given: object) -> tuple[str, ...]:
    """The references' names, from one name or a list of them."""
    if not all(isinstance(name, str) and name.strip() for name in _each(given)):
        raise InputError(f'reference_columns must be a list of names in quotes, like ["oil"], not {given!r}')
    names = tuple(dict.fromkeys(_each(given)))
    if len(names) > MOST_REFERENCES:
        raise InputError(f"a channel takes at most {MOST_REFERENCES} reference columns, not {len(names)}")
    return names


def _each(given: object) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else () if given is None else (given,)


def option(field: str, values: str = "") -> str:
    """An option as a message names it, for users of the command line and of the config alike."""
    return f"--{field.replace('_', '-')} {values}".rstrip() + f" ({field} in a config)"


NO_OPTIONS = TableOptions()
