"""What a user may say about a table. An ordinary file needs none of it."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from edge_pf.errors import InputError, require_positive
from edge_pf.readers.times.timestamps import DATE_ORDERS, find_zone
from edge_pf.readings import MOST_REFERENCES
from edge_pf.times import DAY_S, HOUR_S, MINUTE_S

TIME_UNITS_S = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": MINUTE_S, "h": HOUR_S, "d": DAY_S, "excel": DAY_S}
DECIMAL_MARKS = {"point": ".", "comma": ","}
CHOICES = {
    "date_order": DATE_ORDERS,
    "time_unit": tuple(TIME_UNITS_S),
    "decimal": tuple(DECIMAL_MARKS),
    "row_order": ("time", "file"),
}


@dataclass(frozen=True, slots=True)
class TableOptions:
    """Each field is also a flag (`--date-order`) and a config key. A column is a name, or a number from 1."""

    column: str | None = None
    time_column: str | None = None  # "Date+Time" joins two
    rpm_column: str | None = None  # "none" ignores the speed
    power_column: str | None = None  # "none" ignores the power
    date_order: str | None = None
    time_zone: str | None = None  # of times that carry none: "Europe/Berlin", "+01:00"; UTC by default
    time_unit: str | None = None  # of a column of numbers
    step_s: float | None = None  # between rows, in place of a time column
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ambient_column: str | None = None  # "none" ignores the air's temperature
    quality_column: str | None = None  # "none" ignores the marks
    where: tuple[tuple[str, str], ...] = ()  # columns and the label that each must hold; or as `parse_where` takes it
    missing: tuple[float, ...] = ()  # the logger's own stand-ins for no value
    row_order: str | None = None  # where time runs backwards: "time" sorts the rows, "file" believes the clock
    reference_columns: tuple[str, ...] = ()  # other temperatures of the machine; the flag is `--reference-column`
    good_quality: str | None = None  # the one mark of quality that means good
    value_unit: str | None = None  # the user's `unit`, to which ambient and references are converted; it has no flag

    def __post_init__(self) -> None:
        object.__setattr__(self, "where", parse_where(self.where))
        object.__setattr__(self, "missing", parse_missing(self.missing))
        object.__setattr__(self, "reference_columns", _parse_references(self.reference_columns))
        object.__setattr__(self, "good_quality", None if self.good_quality is None else str(self.good_quality))
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None or field.name in ("where", "missing", "reference_columns"):
                continue
            if field.name == "step_s":
                require_positive(field.name, value)
            elif not isinstance(value, str):
                raise InputError(f"{field.name} must be text in quotes, not {value!r}")
            elif value not in CHOICES.get(field.name, (value,)):
                raise InputError(f"{field.name} must be one of {', '.join(CHOICES[field.name])}, not {value!r}")
        if self.time_zone is not None and find_zone(self.time_zone) is None:
            raise InputError(f"unknown time zone {self.time_zone!r}; write it like Europe/Berlin or +01:00")
        if self.encoding is not None:
            try:
                b"\n".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise InputError(f"unknown encoding {self.encoding!r}; write it like cp1251 or shift_jis") from None

    @property
    def names(self) -> list[str]:
        """Of columns and labels, as the user wrote them."""
        columns = (self.column, self.time_column, self.rpm_column, self.power_column, self.ambient_column)
        return [*filter(None, columns), *self.reference_columns, *(text for pair in self.where for text in pair)]


def parse_where(given: object) -> tuple[tuple[str, str], ...]:
    """From `COLUMN=VALUE`, a list of those or of pairs, or a mapping."""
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
    """From a number, or a list of them."""
    numbers = _each(given)
    if not all(type(number) in (int, float) and abs(number) <= sys.float_info.max for number in numbers):
        raise InputError(f"missing must be a number or a list of numbers, not {given!r}")
    return tuple(map(float, numbers))


def _parse_references(given: object) -> tuple[str, ...]:
    """From a name, or a list of them."""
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
