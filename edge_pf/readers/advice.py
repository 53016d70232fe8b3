"""What a user should know about the columns that were taken: a condition that was not found, or a guessed unit.

No list of names is complete. So where a condition is lacking, the first rows show which signals the value follows.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from edge_pf.errors import InputError
from edge_pf.readers.cells.meanings import CONDITIONS, meanings, names_temperature
from edge_pf.readers.cells.names import Column, encoding_advice
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.cells.values import Learned, NumberColumn
from edge_pf.readers.files.layout import Kind
from edge_pf.readers.files.table import Record, Table
from edge_pf.readers.join import AsOfJoin, Sample, values_at
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.series.choice import is_of_another_machine
from edge_pf.readers.series.order import Numbers
from edge_pf.readers.series.roles import Roles, wanted_for
from edge_pf.readers.series.selection import tag_column
from edge_pf.readers.taken import SPOKEN, Taken
from edge_pf.readers.times.clock import Clock

_MOST_ROWS = 600
_FEWEST_ROWS = 30
_MOST_CANDIDATES = 100
_LEAST_CORRELATION = 0.3
_MOST_NAMED = 3
_NO_CONDITIONS = frozenset({"vibration", "bearing", "oil", "winding", "spread", "target", "unrelated", "wind"})


class Advisor:
    """Keeps the first rows of the signals that it needs, since the table may be closed when advice is asked for."""

    def __init__(self, table: Table, options: TableOptions, roles: Roles, taken: Taken) -> None:
        self._table, self._options, self._roles, self._taken = table, options, roles, taken
        self._lacking = [each for each in CONDITIONS if each not in taken.conditions and not wanted_for(each, options)]
        self._values: list[Sample] = []
        self._known: list[list[Sample]] = []
        self._unused: dict[Column, list[Sample]] = {}

    def look_at(self, records: Iterable[Record], tags: Mapping[str, Iterable[Record]]) -> None:
        """Keeps samples from the series' first rows, and from those of a long table's other tags."""
        table, roles = self._table, self._roles
        used = {named.name for named in self._taken.conditions.values()}
        numeric = [each for each in roles.others if table.kind(each) in (Kind.NUMBER, Kind.QUANTITY)]
        columns = [each for each in numeric if self._may_be_condition(each, roles.indicator)][:_MOST_CANDIDATES]
        own_tag = tag_column(self._taken.value.name)
        unused_tags = [tag for tag in tags if tag not in used and self._may_be_condition(tag_column(tag), own_tag)]
        if not self._lacking or not (columns or unused_tags):
            return
        known = [column for role, column in (roles.beside | roles.apart).items() if role.quantity in CONDITIONS]
        with suppress(InputError):  # an unused column that cannot be read must not stop the command
            samples = self._samples(records, [roles.indicator, *known, *columns])
            self._values, self._known = samples[roles.indicator], [samples[column] for column in known]
            self._unused = {Column(each.index, table.title(each), each.labels): samples[each] for each in columns}
            for tag in used & tags.keys():
                self._known += self._samples(tags[tag], [roles.indicator]).values()
            for tag in unused_tags[:_MOST_CANDIDATES]:
                [self._unused[Column(0, tag)]] = self._samples(tags[tag], [roles.indicator]).values()

    def advice(self, *, is_temperature: bool) -> Iterator[str]:
        if garbled := encoding_advice(self._table.columns):
            yield garbled
        if is_temperature and self._taken.value.unit is None:
            yield f"{self._taken.value.name} states no unit and is taken as °C; if not, give {option('unit', '°F')}"
        values = np.array([value for _, value in self._values], float)
        known = list(map(self._aligned, self._known))
        unused = {column: self._aligned(samples) for column, samples in self._unused.items()}
        loads = {column: numbers for column, numbers in unused.items() if not names_temperature(column)}
        if (lacking := [each for each in self._lacking if each != "ambient"]) and (best := _best(values, known, loads)):
            yield _sentence(lacking, best)
            known.append(unused[next(iter(best))])  # the load hides the weaker effect of the air
        if is_temperature and "ambient" in self._lacking and (best := _best(values, known, unused)):
            yield _sentence(["ambient"], best)

    @staticmethod
    def _may_be_condition(column: Column, value: Column) -> bool:
        return not (meanings(column) & _NO_CONDITIONS or column.names_time or is_of_another_machine(column, value))

    def _samples(self, records: Iterable[Record], columns: list[Column]) -> dict[Column, list[Sample]]:
        """The samples of each column in the first rows, oldest first."""
        learned = Learned()
        clock = Clock(self._table, self._options, learned, self._roles.time)
        first = [(cells, layout) for cells, _, _, layout in islice(records, _MOST_ROWS) if layout == self._table.layout]
        rows = [(clock.time_or_problem(cells, layout)[0], cells) for cells, layout in first]
        samples: dict[Column, list[Sample]] = {}
        for column in columns:
            read = NumberColumn(self._table, column, self._options, learned, restores_sign=True).optional
            pairs = ((time_s, read(cells)) for time_s, cells in rows)
            samples[column] = [*sorted(pair for pair in pairs if None not in pair)]
        return samples

    def _aligned(self, samples: list[Sample]) -> Numbers:
        times_s = (time_s for time_s, _ in self._values)
        return np.array(list(values_at(AsOfJoin("reference"), times_s, iter(samples))), float)


def _sentence(conditions: Sequence[str], correlations: Mapping[Column, float]) -> str:
    names = ", ".join(f"{shown(column.name)} (r = {r:.2f})" for column, r in correlations.items())
    flags = " or ".join(option(f"{condition}_column", "NAME") for condition in conditions)
    lacking = " or ".join(SPOKEN[condition] for condition in conditions)
    return f"no {lacking} was found by name; the value follows {names}; if that is one, give {flags}"


def _best(values: Numbers, known: list[Numbers], candidates: Mapping[Column, Numbers]) -> dict[Column, float]:
    correlations = {column: _partial_correlation(values, numbers, known) for column, numbers in candidates.items()}
    best = sorted(correlations, key=correlations.__getitem__, reverse=True)[:_MOST_NAMED]
    return {column: correlations[column] for column in best if correlations[column] >= _LEAST_CORRELATION}


def _partial_correlation(values: Numbers, candidate: Numbers, known: list[Numbers]) -> float:
    """The correlation of the two, once the `known` signals are regressed out; 0 with too few rows."""
    table = np.column_stack([values, candidate, np.ones(len(values)), *(k for k in known if np.isfinite(k).any())])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < _FEWEST_ROWS or (np.diff(table[:, 1]) >= 0).all():  # a counter follows any trend
        return 0.0
    pair, given = table[:, :2], table[:, 2:]
    residuals = pair - given @ np.linalg.lstsq(given, pair, rcond=None)[0]
    if (residuals.std(axis=0) <= 1e-9 * np.abs(pair).max(axis=0)).any():
        return 0.0
    return float(np.corrcoef(residuals.T)[0, 1])
