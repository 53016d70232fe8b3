"""Which column holds what: the indicator, the operating conditions, and the marks of quality."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

from edge_pf.errors import InputError
from edge_pf.readers.layout import Kind
from edge_pf.readers.names import INDICATOR_WORDS, Column, key, listed, vocabulary
from edge_pf.readers.options import option
from edge_pf.readers.table import Table

Condition = Literal["rpm", "power", "ambient"]

_BOOKKEEPING = vocabulary(
    "index id no nr row record sample turbine site status quality flag defect file problem note notes remark remarks"
    " comment comments"
)
_OF_THE_DRIVETRAIN = vocabulary("active wirkleistung generator gen shaft hss")
_OF_SOMETHING_ELSE = vocabulary("reactive apparent factor fan pump yaw pitch auxiliary aux consumption density")
_TEMPERATURE = re.compile(r"t?te?mp|.*temp(erat\w*|\.)?|température")
_OUTDOORS = vocabulary(
    "ambient amb ambie ambiente ambiante outdoor outdoors outside external exterior extérieure ext environment"
    " environmental env aussen umgebung ude buiten"
)
_AMBIENT_NAME = re.compile(
    r"(t|te?mp|temperature)?(amb|ambient|outdoor|outside|aussen|umgebungs?)(te?mp\w*|t)?(avg|mean)?"
    r"|(ot|oat|etmp|extte?mp|envte?mp|tair|udetemp\w*|buitentemp\w*)(avg|mean)?"
)
_OF_THE_AIR = vocabulary("air t avg mean average value met mast weather wind turbine deg degrees min")
_NOT_THE_AIR = vocabulary("bearing brg bear lager oil winding stator water coolant humidity pressure rms vibration vib")
_SCALE = re.compile(r"(?:^|[\W_])(?:°|º|deg(?:rees?)?|grad)?[ _]?(c|f|celsius|fahrenheit|kelvin)\W*$|[(\[](k)[)\]]$")


def temperature_scale(column: Column) -> str | None:
    """`°C`, `°F` or `K`, if the header says so."""
    if re.search(r"(phase|axis|sensor|point|channel)[ _-]?[cf]$", column.name, re.IGNORECASE):
        return None
    for text in (column.unit, column.name, *column.labels):
        text = text.casefold().replace("℃", "°c").replace("℉", "°f")
        if scale := _SCALE.search(text):
            return {"c": "°C", "f": "°F", "k": "K"}[(scale[1] or scale[2])[0]]
    return "K" if column.unit == "K" else None


def names_temperature(column: Column) -> bool:
    if any(map(_TEMPERATURE.fullmatch, column.words)):
        return True
    return temperature_scale(column) is not None and not column.words & {"rms", "vibration", "vib"}


def find_conditions(columns: Sequence[Column]) -> dict[Condition, Column]:
    """Where several columns fit, the drivetrain's, then the plainest name."""

    def rank(column: Column) -> tuple[bool, bool, int]:
        return "rotor" in column.words, not column.words & _OF_THE_DRIVETRAIN, len(key(column.bare_name))

    fitting = {
        condition: [column for column in columns if fits(column) and column.is_measured]
        for condition, fits in CONDITIONS.items()
    }
    return {condition: min(found, key=rank) for condition, found in fitting.items() if found}


def _names_speed(column: Column) -> bool:
    """The correction needs only ratios of speeds, so here the unit may be unknown."""
    if _is_of_something_else(column):
        return False
    if column.is_in_rpm or "drehzahl" in column.words:
        return True
    of_a_shaft = key(column.bare_name) == "speed" or column.words & {"shaft", "generator", "gen", "rotor", "hss"}
    return "speed" in column.words and bool(of_a_shaft) and "wind" not in column.words and not column.unit


def _names_power(column: Column) -> bool:
    words = {*column.words, key(column.unit), key(column.name)}
    return bool(words & {"power", "leistung", "wirkleistung", "kw", "mw"}) and not _is_of_something_else(column)


def _names_ambient(column: Column) -> bool:
    words = column.words
    if words & _NOT_THE_AIR or key(column.unit) in ("min", "max", "std"):
        return False
    if any(_AMBIENT_NAME.fullmatch(key(name)) for name in (column.name, column.bare_name)):
        return True
    others = {word for word in words - _OF_THE_AIR if len(word) > 1 and not _TEMPERATURE.fullmatch(word)}
    is_outdoors = words & _OUTDOORS or any(map(_AMBIENT_NAME.fullmatch, words)) or ("air" in words and not others)
    return bool(is_outdoors) and (names_temperature(column) or bool(others and others <= {"ambient", "amb"}))


def _is_of_something_else(column: Column) -> bool:
    return bool(column.words & _OF_SOMETHING_ELSE.union(INDICATOR_WORDS))


CONDITIONS: dict[Condition, Callable[[Column], bool]] = {
    "rpm": _names_speed,
    "power": _names_power,
    "ambient": _names_ambient,
}


def find_indicator(table: Table, columns: list[Column]) -> Column:
    """The only or the obvious one. Names decide before contents, because the first rows may be empty."""
    if table.layout.header:
        named = [column for column in columns if column.name and not column.names_time]
        columns = [column for column in named if key(column.bare_name) not in _BOOKKEEPING | {""}]
    indoors = [column for column in columns if not _names_ambient(column)]
    if any(table.kind(column) is not Kind.TEXT for column in indoors):
        columns = indoors
    for word in INDICATOR_WORDS:
        exact = [column for column in columns if key(column.bare_name) == word]
        if fitting := exact or [column for column in columns if word in column.words and "oil" not in column.words]:
            columns = fitting
            break
    if len(columns) > 1:
        columns = [column for column in columns if table.kind(column) in (Kind.NUMBER, Kind.EMPTY)] or columns
    if len(columns) == 1:
        return columns[0]
    if len(table.columns) == 1:
        raise InputError(f"it has only one column, {listed(table.columns)}; a trend needs a time and an indicator")
    raise InputError(f"choose the indicator with {option('column')} from {listed(columns or table.columns)}")
