"""Which column holds what: the indicator, the operating conditions, and the marks of quality."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import INDICATOR_WORDS, Column, find_column, key, listed, vocabulary, words_of
from edge_pf.readers.cells.quality import QUALITY_WORDS, names_quality
from edge_pf.readers.cells.units import temperature_scale
from edge_pf.readers.files.layout import Kind
from edge_pf.readers.files.table import Table
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.series.labels import names_identifier
from edge_pf.readers.times.columns import find_time_columns, own_time_columns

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


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    has_own_time: bool  # as opposed to one time for the whole row
    indicator: Column
    conditions: dict[Condition, Column]
    conditions_apart: dict[Condition, Column]  # with other time columns than the indicator
    tags: dict[Condition, str]  # conditions that the user named and that are no column
    references: dict[str, Column]
    marks: dict[Column, list[Column]]  # the quality columns of the indicator and of each condition
    others: list[Column]


def find_roles(table: Table, options: TableOptions) -> Roles:
    usual_time = find_time_columns(table, options)
    named = None if options.column is None else find_column(table.columns, options.column)
    references = {str(each): each for each in (find_column(table.columns, name) for name in options.reference_columns)}
    taken = [named, *usual_time, *references.values(), *(find_column(table.columns, name) for name, _ in options.where)]
    free = [column for column in table.columns if column not in taken]
    conditions, tags = _conditions(table, free, options)
    taken = [column for name, column in conditions.items() if name != "ambient" or options.ambient_column]
    indicator = named or _indicator(table, [column for column in free if column not in taken], options)
    conditions = {name: column for name, column in conditions.items() if column != indicator}
    if indicator in references.values():
        raise InputError(f"{indicator} is the value itself, so it cannot be a reference; name another temperature")

    def own_time(column: Column) -> list[Column] | None:
        return None if options.time_column else own_time_columns(table, usual_time, column)

    time = own_time(indicator)
    apart = {name: column for name, column in conditions.items() if time and own_time(column) not in (time, None)}
    beside = {name: column for name, column in conditions.items() if name not in apart}
    free = [column for column in free if column not in (indicator, *conditions.values())]
    marks = {indicator: _marks(table, free, indicator, options.quality_column)}
    for column in (*beside.values(), *references.values()):
        own_marks = _marks(table, free, column, None) if options.quality_column is None else []
        marks[column] = [each for each in own_marks if each not in marks[indicator]]
    return Roles(time or usual_time, bool(time), indicator, beside, apart, tags, references, marks, free)


def wanted_for(condition: Condition, options: TableOptions) -> str | None:
    return {"rpm": options.rpm_column, "power": options.power_column, "ambient": options.ambient_column}[condition]


def _conditions(
    table: Table, columns: list[Column], options: TableOptions
) -> tuple[dict[Condition, Column], dict[Condition, str]]:
    measured = [column for column in columns if _may_be_measured(table, column)]
    if sum("value" in column.words for column in table.columns) > 1:  # then the word marks no indicator
        measured = [replace(column, name=re.sub(r"(?i)\W*value[xy]?$", "", column.name)) for column in measured]
    found, tags = {name: table.columns[column.index] for name, column in find_conditions(measured).items()}, {}
    for condition in CONDITIONS:
        if (wanted := wanted_for(condition, options)) is None:
            continue
        found.pop(condition, None)
        try:
            if wanted.lower() != "none":
                found[condition] = find_column(table.columns, wanted)
        except InputError:
            if not options.where:
                raise
            tags[condition] = wanted
    return found, tags


def _may_be_measured(table: Table, column: Column) -> bool:
    """Not `Power Time` nor `Power Quality`, which a table of several tags has beside `Power Value`."""
    return table.kind(column) not in (Kind.DATE, Kind.CLOCK) and not column.words & {"quality", "status", "validity"}


def _marks(table: Table, columns: list[Column], measured: Column, wanted: str | None) -> list[Column]:
    """Those for the whole row, and those that bear this column's name. Of several alike, the one that follows it."""
    if wanted is not None:
        return [] if wanted.lower() == "none" else [find_column(table.columns, wanted)]
    alike = defaultdict(list)
    for column in columns:
        own_name = column.words - measured.words
        is_own = own_name <= QUALITY_WORDS and names_quality(" ".join(own_name) or column.name)
        if is_own and key(column.unit) in ("", "code"):
            alike[column.stem].append(column)

    def rank(column: Column) -> tuple[bool, bool, int]:
        shares_number = any(map(str.isdecimal, column.tokens & measured.tokens))
        return not shares_number, column.index < measured.index, abs(column.index - measured.index)

    return [min(same, key=rank) for same in alike.values()]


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


def _indicator(table: Table, columns: list[Column], options: TableOptions) -> Column:
    """The only or the obvious one. Names decide before contents, because the first rows may be empty."""
    if table.layout.header:
        named = [column for column in columns if column.name and not column.names_time]
        columns = [column for column in named if key(column.bare_name) not in _BOOKKEEPING | {""}]
    likely = [column for column in columns if not _accompanies(column, options)]
    if any(table.kind(column) is not Kind.TEXT for column in likely):
        columns = likely
    for word in INDICATOR_WORDS:
        exact = [column for column in columns if key(column.bare_name) == word]
        if fitting := exact or [column for column in columns if word in column.words and "oil" not in column.words]:
            columns = fitting
            break
    else:  # the name may be in another row of the header
        columns = [each for each in columns if words_of(" ".join(each.labels)) & {"rms", "vibration", "vib"}] or columns
    for kinds in ((Kind.NUMBER, Kind.QUANTITY, Kind.EMPTY), (Kind.NUMBER, Kind.EMPTY)):
        columns = [column for column in columns if table.kind(column) in kinds] or columns
    if len(columns) == 1:
        return columns[0]
    if len(table.columns) == 1:
        raise InputError(f"it has only one column, {listed(table.columns)}; a trend needs a time and an indicator")
    raise InputError(f"choose the indicator with {option('column')} from {listed(columns or table.columns)}")


def _accompanies(column: Column, options: TableOptions) -> bool:
    """Whether its name says that it is there for another column's sake."""
    is_mark = column.name == options.quality_column or (names_quality(column.name) and not column.unit)
    return is_mark or _names_ambient(column) or (names_identifier(column.name) and len(column.words) > 1)
