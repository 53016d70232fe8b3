"""A table of a health indicator over time, as readings."""

from collections.abc import Iterator
from typing import get_args

from edge_pf.readers.clock import Clock
from edge_pf.readers.follower import Follower, RowReader
from edge_pf.readers.names import find_column, key
from edge_pf.readers.numbers import CellError
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.roles import CONDITIONS, find_conditions, find_indicator
from edge_pf.readers.table import FilePath, Table
from edge_pf.readers.values import NumberColumn
from edge_pf.readings import Defect, Reading

_DEFECTS: dict[str, Defect] = {defect: defect for defect in get_args(Defect)}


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
        conditions = find_conditions(others)
        for condition in CONDITIONS:
            if (wanted := getattr(options, f"{condition}_column")) is not None:
                conditions.pop(condition, None)
                if wanted.lower() != "none":
                    conditions[condition] = find_column(table.columns, wanted)
        taken = [column for name, column in conditions.items() if name != "ambient" or options.ambient_column]
        chosen = named or find_indicator(table, [each for each in others if each not in taken])
        indicator = NumberColumn(table, chosen, options, self._learned)
        speed, power, ambient = (
            NumberColumn(table, conditions[name], options, self._learned)
            if conditions.get(name, chosen) != chosen
            else None
            for name in CONDITIONS
        )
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
                ambient.optional(cells) if ambient else None,
            )

        return read_row
