"""A table of a health indicator over time, as readings."""

from collections.abc import Callable, Iterator
from typing import get_args

from edge_pf.errors import InputError
from edge_pf.readers.clock import Clock
from edge_pf.readers.follower import Follower, RowReader
from edge_pf.readers.layout import Kind
from edge_pf.readers.names import INDICATOR_WORDS, Column, find_column, key, listed, vocabulary
from edge_pf.readers.numbers import CellError
from edge_pf.readers.options import NO_OPTIONS, TableOptions, option
from edge_pf.readers.table import FilePath, Table
from edge_pf.readers.values import NumberColumn
from edge_pf.readings import Defect, Reading

_DEFECTS: dict[str, Defect] = {defect: defect for defect in get_args(Defect)}
_BOOKKEEPING = vocabulary(
    "index id no nr row record sample turbine site status quality flag defect file problem note notes remark remarks"
    " comment comments"
)
_OF_THE_DRIVETRAIN = vocabulary("active wirkleistung generator gen shaft hss")
_OF_SOMETHING_ELSE = vocabulary("reactive apparent factor fan pump yaw pitch auxiliary aux consumption density")


def read_trend(path: FilePath, options: TableOptions = NO_OPTIONS) -> Iterator[Reading]:
    """One reading for each data row, oldest first, in flat memory. A bad row is a reading with a `problem`."""
    return TrendFollower(path, options).read_whole()


class TrendFollower(Follower[Reading]):
    """The readings of a file that is still being written."""

    def _row_reader(self, table: Table, clock: Clock) -> RowReader[Reading]:
        options = self._options
        others = [column for column in table.columns if column not in clock.columns]
        named = None if options.column is None else find_column(table.columns, options.column)
        others = [column for column in others if column != named]
        speed_column = _condition(table, others, options.rpm_column, _names_speed)
        power_column = _condition(table, others, options.power_column, _names_power)
        chosen = named or _indicator(table, [each for each in others if each not in (speed_column, power_column)])
        indicator = NumberColumn(table, chosen, options, self._learned)
        speed = speed_column and NumberColumn(table, speed_column, options, self._learned)
        power = power_column and NumberColumn(table, power_column, options, self._learned)
        defect_index = next((column.index for column in others if key(column.name) == "defect"), None)

        def read_row(cells: list[str], time_s: float | None, problem: str | None) -> Reading:
            try:
                value = indicator.measurement(cells)
            except CellError as error:
                value, problem = None, problem or str(error)
            has_defect = defect_index is not None and defect_index < len(cells)
            return Reading(
                time_s,
                None if problem and time_s is not None else value,  # a misfit row's number is not to be trusted
                speed.optional(cells) if speed else None,
                power.optional(cells) if power else None,
                _DEFECTS.get(cells[defect_index or 0].lower()) if has_defect else None,
                problem,
            )

        return read_row


def _names_speed(column: Column) -> bool:
    """The correction needs only ratios of speeds, so here the unit may be unknown."""
    if column.is_in_rpm or "drehzahl" in column.words:
        return True
    of_a_shaft = key(column.bare_name) == "speed" or column.words & {"shaft", "generator", "gen", "rotor", "hss"}
    return "speed" in column.words and bool(of_a_shaft) and "wind" not in column.words and not column.unit


def _names_power(column: Column) -> bool:
    return bool({*column.words, key(column.unit), key(column.name)} & {"power", "leistung", "wirkleistung", "kw", "mw"})


def _condition(
    table: Table, columns: list[Column], wanted: str | None, fits: Callable[[Column], bool]
) -> Column | None:
    """The column of an operating condition: where several fit, the drivetrain's, then the plainest name."""
    if wanted is not None:
        return None if wanted.lower() == "none" else find_column(table.columns, wanted)
    foreign = _OF_SOMETHING_ELSE.union(INDICATOR_WORDS)
    fitting = [each for each in columns if fits(each) and each.is_measured and not each.words & foreign]

    def rank(column: Column) -> tuple[bool, bool, int]:
        return "rotor" in column.words, not column.words & _OF_THE_DRIVETRAIN, len(key(column.bare_name))

    return min(fitting, key=rank, default=None)


def _indicator(table: Table, columns: list[Column]) -> Column:
    """The only or the obvious one. Names decide before contents, because the first rows may be empty."""
    if table.layout.header:
        named = [column for column in columns if column.name and not column.names_time]
        columns = [column for column in named if key(column.bare_name) not in _BOOKKEEPING | {""}]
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
