"""Which column holds what: the indicator, the operating conditions, the references, and the marks of quality."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress, islice, pairwise
from typing import NamedTuple

from edge_pf.errors import InputError
from edge_pf.readers.cells.meanings import CONDITIONS, OperatingCondition, condition_of, meanings
from edge_pf.readers.cells.names import INDICATOR_WORDS, Column, find_column, key, listed, vocabulary, words_of
from edge_pf.readers.cells.numbers import is_missing
from edge_pf.readers.cells.quality import QUALITY_WORDS, names_quality
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.files.layout import Kind
from edge_pf.readers.files.table import Table, cell
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.series.choice import find_conditions
from edge_pf.readers.series.labels import names_identifier
from edge_pf.readers.times.columns import find_time_columns, is_part_of_second, own_time_columns

_BOOKKEEPING = vocabulary(
    "index id no nr number row record sample turbine site status quality flag defect file problem note notes remark"
    " remarks comment comments"
)
_STATISTICS = vocabulary("avg mean average min max minimum maximum std stddev stdev dev")
_ROWS_TO_JUDGE_GAPS = 500
_FEWEST_SPARSE_ROWS = 20  # from these on, a followed file is remembered as sparse, also when it is replaced
_FEWEST_GAPS = 3  # fewer are outages
_MOST_SHARED_ROWS = 0.9


class Role(NamedTuple):
    """What a signal is to the value."""

    quantity: str  # a condition, or "reference"
    name: str = ""  # a reference's, in a reading

    @property
    def is_temperature(self) -> bool:
        return self.quantity in ("ambient", "reference")


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    has_own_time: bool  # as opposed to one time for the whole row
    indicator: Column
    beside: dict[Role, Column]  # in each row of the indicator
    apart: dict[Role, Column]  # with other time columns, or in other rows
    sparse: list[Column]  # those of `apart` that many rows of the indicator leave empty
    tags: dict[Role, str]  # names that the user gave and that are no column
    marks: dict[Column, list[Column]]  # the quality columns of the indicator and of those beside it
    others: list[Column]


def find_roles(table: Table, options: TableOptions, learned: Learned) -> Roles:
    usual_time = find_time_columns(table, options)
    named, tags = _named_signals(table, options)
    indicator = None if options.column is None else find_column(table.columns, options.column)
    taken = [indicator, *usual_time, *(find_column(table.columns, name) for name, _ in options.where)]
    free = [column for column in table.columns if column not in taken]
    if indicator is None:
        guessed = _guessed_conditions(table, free, None, options)
        loads = [column for role, column in guessed.items() if not role.is_temperature]
        indicator = _indicator(table, [each for each in free if each not in (*named.values(), *loads)], options)
    if any(role.quantity == "reference" and column == indicator for role, column in named.items()):
        raise _own_reference(str(indicator))
    unnamed = [column for column in free if column not in named.values()]
    signals = _guessed_conditions(table, unnamed, indicator, options) | named
    signals = {role: column for role, column in signals.items() if column != indicator}

    def own_time(column: Column) -> list[Column] | None:
        return None if options.time_column else own_time_columns(table, usual_time, column)

    time = own_time(indicator)
    sparse = [] if time else _sparse_columns(table, indicator, list(signals.values()), learned)
    if time:
        apart = {role: column for role, column in signals.items() if own_time(column) not in (time, None)}
    else:  # a logger that leaves one column empty between changes does so with all
        apart = signals if sparse else {}
    beside = {role: column for role, column in signals.items() if role not in apart}
    free = [column for column in free if column not in (indicator, *signals.values())]
    marks = {indicator: _marks(table, free, indicator, options.quality_column)}
    for column in beside.values():
        own_marks = _marks(table, free, column, None) if options.quality_column is None else []
        marks[column] = [each for each in own_marks if each not in marks[indicator]]
    return Roles(time or usual_time, bool(time), indicator, beside, apart, sparse, tags, marks, free)


def wanted_for(condition: OperatingCondition, options: TableOptions) -> str | None:
    return {"rpm": options.rpm_column, "power": options.power_column, "ambient": options.ambient_column}[condition]


def _named_signals(table: Table, options: TableOptions) -> tuple[dict[Role, Column], dict[Role, str]]:
    """The signals that the user named: the columns, and the names that can only be tags of a long table."""
    conditions = {Role(condition): wanted_for(condition, options) for condition in CONDITIONS}
    wanted = {role: name for role, name in conditions.items() if name is not None and name.lower() != "none"}
    wanted |= {Role("reference", name): name for name in options.reference_columns}
    columns, tags = {}, {}
    for role, name in wanted.items():
        try:
            column = find_column(table.columns, name)
        except InputError:
            if not options.where:
                raise
            if role.name and any(key(label) == key(name) for _, label in options.where):
                raise _own_reference(name) from None
            tags[role] = name
        else:
            columns[role._replace(name=table.title(column)) if role.name else role] = column
    return columns, tags


def _own_reference(name: str) -> InputError:
    return InputError(f"{name} is the value itself, so it cannot be a reference; name another temperature")


def _guessed_conditions(
    table: Table, columns: list[Column], value: Column | None, options: TableOptions
) -> dict[Role, Column]:
    """The conditions that the user did not name, found by their columns' names."""
    found = find_conditions([column for column in columns if _may_be_measured(table, column)], value)
    return {Role(condition): column for condition, column in found.items() if wanted_for(condition, options) is None}


def _may_be_measured(table: Table, column: Column) -> bool:
    """Whether it may hold measurements, unlike the `Power Time` and `Power Quality` beside `Power Value`."""
    return table.kind(column) not in (Kind.DATE, Kind.CLOCK) and not column.words & {"quality", "status", "validity"}


def is_blank(text: str) -> bool:
    """Whether a cell is empty or says that its value is missing."""
    return not text or is_missing(text)


def _sparse_columns(table: Table, indicator: Column, columns: list[Column], learned: Learned) -> list[Column]:
    """The columns that are logged in other rows than the indicator, or in only some of its rows."""
    sparse = dict(learned.sparse_columns)
    undecided = [column for column in columns if str(column) not in sparse]
    rows = list(islice(table.rows(), _ROWS_TO_JUDGE_GAPS)) if undecided else []
    has_value = [not is_blank(cell(row, indicator)) for row in rows]
    for column in undecided:
        filled = [not is_blank(cell(row, column)) for row in rows]
        shared = list(compress(filled, has_value))
        gaps = sum(before and not after for before, after in pairwise(shared))
        has_gaps = gaps >= _FEWEST_GAPS and sum(shared) <= _MOST_SHARED_ROWS * len(shared)
        sparse[str(column)] = has_gaps or (any(filled) and any(has_value) and not any(shared))
        if len(rows) >= (_FEWEST_SPARSE_ROWS if sparse[str(column)] else _ROWS_TO_JUDGE_GAPS):
            learned.sparse_columns[str(column)] = sparse[str(column)]
    return [column for column in columns if sparse[str(column)]]


def _marks(table: Table, columns: list[Column], measured: Column, wanted: str | None) -> list[Column]:
    """The quality columns for the whole row or for this column. Of several alike, the one that follows it."""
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


def _indicator(table: Table, columns: list[Column], options: TableOptions) -> Column:
    """The only or the obvious one. Names decide before contents, because the first rows may be empty."""
    if table.layout.header:
        named = [column for column in columns if column.name and not (column.names_time or is_part_of_second(column))]
        columns = [column for column in named if key(column.bare_name) not in _BOOKKEEPING | {""}]
    likely = [column for column in columns if not _accompanies(column, options)]
    if any(table.kind(column) is not Kind.TEXT for column in likely):
        columns = likely
    for word in INDICATOR_WORDS:
        exact = [column for column in columns if key(column.bare_name) == word]
        if fitting := exact or [column for column in columns if word in column.words and "oil" not in column.words]:
            columns = fitting
            break
    else:  # the name may be in another language, or in another row of the header
        columns = [each for each in columns if _is_called_vibration(each)] or columns
    if len({column.words - _STATISTICS for column in columns}) == 1:
        columns = [column for column in columns if "mean" in meanings(column)] or columns
    for kinds in ((Kind.NUMBER, Kind.QUANTITY, Kind.EMPTY), (Kind.NUMBER, Kind.EMPTY)):
        columns = [column for column in columns if table.kind(column) in kinds] or columns
    if len(columns) == 1:
        return columns[0]
    if len(table.columns) == 1:
        raise InputError(f"it has only one column, {listed(table.columns)}; a trend needs a time and an indicator")
    raise InputError(f"choose the indicator with {option('column')} from {listed(columns or table.columns)}")


def _is_called_vibration(column: Column) -> bool:
    is_foreign = not column.name.isascii() and "vibration" in meanings(column)
    return is_foreign or bool(words_of(" ".join(column.labels)) & {"rms", "vibration", "vib"})


def _accompanies(column: Column, options: TableOptions) -> bool:
    """Whether its name says that it is there for another column's sake."""
    is_mark = column.name == options.quality_column or (names_quality(column.name) and not column.unit)
    return is_mark or condition_of(column) is not None or (names_identifier(column.name) and len(column.words) > 1)
