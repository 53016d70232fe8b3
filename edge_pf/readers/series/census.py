"""Whether the rows that were selected are still several series, and which column tells them apart."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_pf.readers.cells.names import Column
from edge_pf.readers.files.layout import Kind
from edge_pf.readers.files.table import Record, Table
from edge_pf.readers.series.labels import (
    Naming,
    SeveralSeriesError,
    is_state,
    label_key,
    names_identifier,
    naming_of,
)
from edge_pf.readers.series.order import Indices, Numbers, Timeline
from edge_pf.readers.series.selection import MOST_SERIES

_FEWEST_STEPS = 8


@dataclass(frozen=True)
class Candidate:
    """A column that may tell series apart."""

    column: Column
    naming: Naming
    is_text: bool


def find_candidates(table: Table, columns: Iterable[Column], *, has_collisions: bool) -> list[Candidate]:
    """The likeliest first. Whole numbers are measurements unless their name, or rows at one time, say otherwise."""
    found = []
    for column in columns:
        kind, naming = table.kind(column), naming_of(column.name)
        if naming is Naming.NEVER or kind in (Kind.DATE, Kind.CLOCK, Kind.EMPTY):
            continue
        if kind is not Kind.NUMBER or any(each[0].isalpha() and label_key(each) for each in table.cells(column)):
            found.append(Candidate(column, naming, is_text=True))
        elif all(label_key(each).isdecimal() for each in table.cells(column) if label_key(each)):
            if names_identifier(column.name):
                found.append(Candidate(column, naming, is_text=False))
            elif has_collisions:
                found.append(Candidate(column, Naming.UNKNOWN, is_text=False))
    return sorted(found, key=lambda each: (each.naming.value, not each.is_text))


class Census:
    """The labels in each row of the columns that may tell series apart."""

    def __init__(self, table: Table, candidates: Sequence[Candidate], records: Iterable[Record]) -> None:
        self._codes: dict[Candidate, dict[str, int]] = {each: {"": 0} for each in candidates}
        self._rows = {each: array("H") for each in candidates}
        counted = [(each, each.column.index, self._codes[each], self._rows[each].append) for each in candidates]
        for cells, _, _, layout in records if candidates else ():
            width = len(cells) if layout.header == table.layout.header else 0
            for candidate, index, codes, append in counted:
                append(codes.setdefault(cells[index] if index < width else "", len(codes)))
                if len(codes) > MOST_SERIES:
                    del self._codes[candidate], self._rows[candidate]
                    counted = [each for each in counted if each[0] != candidate]

    @property
    def has_choice(self) -> bool:
        return any(len(codes) > 2 for codes in self._codes.values())

    def refuse_several_series(self, timeline: Timeline) -> None:
        for candidate, codes in self._codes.items():
            spellings = {label_key(label): label for label in reversed(codes)}
            labels = ["", *(label for each, label in spellings.items() if each)]
            numbers = {label_key(label): number for number, label in enumerate(labels)}
            rows = np.array([numbers[label_key(label)] for label in codes])[self._rows[candidate]][timeline.is_timed]
            is_of_states = 2 * sum(map(is_state, labels)) >= len(labels) - 1
            if not is_of_states and _tells_series_apart(candidate, rows, timeline):
                raise SeveralSeriesError(candidate.column.reference, labels[1:])


class _Turns:
    """How a column's labels are spread over time, leaving out rows that repeat others or have no label (code 0)."""

    def __init__(self, codes: Indices, timeline: Timeline) -> None:
        self.labels = np.count_nonzero(np.bincount(codes)[1:])
        self.is_stacked = np.count_nonzero(np.diff(codes[codes > 0])) == self.labels - 1  # in the file
        rows = timeline.by_time[((codes > 0) & ~timeline.repeats)[timeline.by_time]]
        self._codes, self._times_s, self._values = codes[rows], timeline.times_s[rows], timeline.values[rows]
        self._rarer_rows = len(rows) - np.bincount(self._codes, minlength=1).max()
        switches = np.count_nonzero(np.diff(self._codes))
        self.recur = switches > self.labels
        self.take_turns = self.recur and switches >= 0.5 * self._rarer_rows
        self.alternate = self.take_turns and switches >= 0.4 * len(rows)

    def share_times(self, *, is_text: bool) -> bool:
        """Whether the labels tell apart the rows that have one time, alone or with the help of a second column."""
        moments = np.cumsum(np.diff(self._times_s, prepend=self._times_s[:1]) > 0)
        times = len(np.unique(moments))
        parted = len(np.unique(moments * (MOST_SERIES + 1) + self._codes)) - times
        parts_all = parted >= max(2, 0.9 * (len(moments) - times), 0.5 * self._rarer_rows)
        if is_text:
            return bool(parts_all or parted >= max(2, 0.8 * times))
        return bool(parts_all and times + parted >= 0.5 * times * self.labels)  # no measurement takes every value

    def have_own_intervals(self) -> bool:
        """Whether each label comes at even steps, as a state does not."""
        return all(_is_even(self._times_s[self._codes == code]) for code in np.unique(self._codes)[:50])

    def have_common_interval(self) -> bool:
        return _is_even(self._times_s)

    def have_own_levels(self) -> bool:
        """Whether a value is far more like the last one with its label than like the one just before it."""
        codes, values = (each[~np.isnan(self._values)] for each in (self._codes, self._values))
        grouped = np.argsort(codes, kind="stable")
        within = np.abs(np.diff(values[grouped]))[np.diff(codes[grouped]) == 0]
        across = np.abs(np.diff(values))[np.diff(codes) != 0]
        return min(len(within), len(across)) >= _FEWEST_STEPS and bool(across.mean() > 3 * within.mean())


def _tells_series_apart(candidate: Candidate, codes: Indices, timeline: Timeline) -> bool:
    """Whether the column's labels are separate series. The less a column's name says, the more its rows must show."""
    counts = np.bincount(codes, minlength=1)[1:]
    if np.count_nonzero(counts > 1) < 2 or counts[counts > 1].sum() < 0.8 * len(codes):
        return False  # remarks, row numbers, or a damaged cell
    turns = _Turns(codes, timeline)
    if turns.share_times(is_text=candidate.is_text):
        return True
    match candidate.naming, candidate.is_text:
        case Naming.SUBJECT, True:
            return True
        case Naming.SUBJECT, False:
            return bool(turns.take_turns or turns.is_stacked)
        case Naming.INSTRUMENT, True:
            return bool(turns.recur)
        case (Naming.INSTRUMENT, False) | (Naming.POSSIBLE, True):
            return bool(turns.take_turns)
        case Naming.UNKNOWN, False:
            return bool(turns.alternate and turns.is_stacked)
    if not turns.take_turns:
        return False
    if turns.have_own_intervals():
        return not turns.have_common_interval() or bool(turns.is_stacked) or turns.have_own_levels()
    return bool(turns.alternate and (turns.is_stacked or turns.have_own_levels()))


def _is_even(times_s: Numbers) -> bool:
    steps_s = np.diff(times_s)
    return len(steps_s) >= _FEWEST_STEPS and bool(np.isclose(steps_s, np.median(steps_s), rtol=0.1).mean() >= 0.8)
