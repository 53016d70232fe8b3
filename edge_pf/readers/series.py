"""Which rows of a table belong to a series: those that `where` selects, once it is sure that they are one series."""

import os
import re
from array import array
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_pf.readers.labels import (
    Naming,
    SeveralSeriesError,
    is_state,
    label_key,
    listed_labels,
    names_identifier,
    names_machine,
    naming_of,
)
from edge_pf.readers.layout import Kind
from edge_pf.readers.names import Column, find_column, key
from edge_pf.readers.numbers import shown
from edge_pf.readers.options import TableOptions
from edge_pf.readers.order import Indices, Timeline
from edge_pf.readers.roles import CONDITIONS, Condition, find_conditions, wanted_for
from edge_pf.readers.table import Record, Table, cell

MOST_SERIES = 20_000

Labels = tuple[str, ...]  # a row's cells in the columns of `where`

_GENERIC_ENDING = re.compile(r"[\W_]+(value|val|pv|cv)$", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d_]+)[ _-]?0*(\d+)")


class Selection:
    """`where`, under one header."""

    def __init__(self, table: Table, where: Sequence[tuple[str, str]]) -> None:
        self.columns = [find_column(table.columns, name) for name, _ in where]
        self.wanted = tuple(label for _, label in where)
        self._keys = keys_of(self.wanted)

    def labels(self, cells: list[str]) -> Labels:
        return tuple([cell(cells, column) for column in self.columns])

    def is_own(self, labels: Labels) -> bool:
        return keys_of(labels) == self._keys

    @property
    def tag(self) -> str | None:
        """The wanted label that says what is measured, as opposed to where."""
        pairs = zip(self.columns, self.wanted, strict=True)
        return next((label for column, label in pairs if not names_machine(column.name)), None)

    def other_tag(self, labels: Labels) -> tuple[str, str] | None:
        """For a row of the same machine that measures something else: its tag, and the wanted one."""
        others = [index for index, each in enumerate(keys_of(labels)) if each != self._keys[index]]
        if len(others) != 1 or names_machine(self.columns[others[0]].name):
            return None
        return labels[others[0]], self.wanted[others[0]]

    def condition_tags(self, present: Iterable[Labels], options: TableOptions) -> dict[Condition, Labels]:
        """In a long table, speed, power and ambient are other tags: those named, or those most like the own one."""
        tags = {labels: pair for labels in present if (pair := self.other_tag(labels))}
        chosen: dict[Condition, Labels] = {}
        for condition, fits in CONDITIONS.items():
            if (wanted := wanted_for(condition, options)) is not None:
                named = [labels for labels, (tag, _) in tags.items() if key(tag) == key(wanted)]
            else:
                fitting = {
                    labels: _kinship(tag, own)
                    for labels, (tag, own) in tags.items()
                    if fits(tag_column(tag)) and tag_column(tag).is_measured and not _is_of_another_machine(tag, own)
                }
                nearest = [labels for labels, kinship in fitting.items() if kinship == max(fitting.values())]
                best = find_conditions([tag_column(tags[labels][0], index) for index, labels in enumerate(nearest)])
                named = [nearest[best[condition].index]] if nearest else []
            if named:
                chosen[condition] = named[0]
        return chosen

    def no_match(self, present: Collection[Labels]) -> str:
        """Names the first label that no row has."""
        for index, (column, wanted) in enumerate(zip(self.columns, self.wanted, strict=True)):
            if label_key(wanted) not in {label_key(labels[index]) for labels in present}:
                labels = {labels[index] for labels in present}
                return f"no row has {shown(wanted)} in {column}; there are {listed_labels(labels)}"
        return "no row has " + " and ".join(
            f"{shown(b)} in {a}" for a, b in zip(self.columns, self.wanted, strict=True)
        )


def keys_of(labels: Labels) -> Labels:
    return tuple(map(label_key, labels))


def tag_column(tag: str, index: int = 0) -> Column:
    """A tag says what it holds as a column's name does."""
    return Column(index, _GENERIC_ENDING.sub("", tag))


def _kinship(tag: str, own: str) -> int:
    """How many leading parts two tags share, as `North.T07.Gen.Speed` and `North.T07.HSS.rms` share two."""
    return len(os.path.commonprefix([re.findall(r"[^\W_]+", each.casefold())[:-1] for each in (tag, own)]))  # noqa: RUF071


def _is_of_another_machine(tag: str, own: str) -> bool:
    """As `T01.Power` is to `T02.rms`."""
    numbers, own_numbers = (dict(_NUMBERED.findall(each.casefold())) for each in (tag, own))
    return any(own_numbers.get(letters, number) != number for letters, number in numbers.items())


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


def _tells_series_apart(candidate: Candidate, codes: Indices, timeline: Timeline) -> bool:
    """The less a column's name says, the more its rows must show. Code 0 is a row with no label."""
    counts = np.bincount(codes, minlength=1)[1:]
    if np.count_nonzero(counts > 1) < 2 or counts[counts > 1].sum() < 0.8 * len(codes):
        return False  # remarks, row numbers, or a damaged cell
    if candidate.naming is Naming.SUBJECT and candidate.is_text:
        return True
    groups = np.count_nonzero(counts)
    is_stacked = np.count_nonzero(np.diff(codes[codes > 0])) == groups - 1
    rows = timeline.by_time[((codes > 0) & ~timeline.repeats)[timeline.by_time]]
    codes, times_s = codes[rows], timeline.times_s[rows]
    switches = np.count_nonzero(np.diff(codes))
    rarer_rows = len(codes) - np.bincount(codes, minlength=1).max()
    take_turns = switches > groups and switches >= 0.5 * rarer_rows

    moments = np.cumsum(np.diff(times_s, prepend=times_s[:1]) > 0)
    times = len(np.unique(moments))
    ties, parted = len(codes) - times, len(np.unique(moments * (MOST_SERIES + 1) + codes)) - times
    if candidate.is_text or times + parted >= 0.5 * times * groups:  # a measurement does not take each value each time
        parts_ties = parted >= max(2, 0.9 * ties, 0.5 * rarer_rows)
        if parts_ties or (candidate.is_text and parted >= max(2, 0.8 * times)):  # or with a second column's help
            return True
    if candidate.naming is Naming.SUBJECT:
        return bool(take_turns or is_stacked)
    if candidate.naming is Naming.INSTRUMENT and candidate.is_text:
        return bool(switches > groups)
    if candidate.naming is Naming.INSTRUMENT or (candidate.naming is Naming.POSSIBLE and candidate.is_text):
        return bool(take_turns)
    may_be_labels = candidate.is_text or candidate.naming is Naming.POSSIBLE
    alternate = take_turns and switches >= 0.4 * len(codes)
    return bool(alternate and (is_stacked or (may_be_labels and _levels_differ(codes, timeline.values[rows]))))


def _levels_differ(codes: Indices, values: np.ndarray) -> bool:
    """Whether a value is far more like the last one with its label than like the one just before it."""
    codes, values = codes[~np.isnan(values)], values[~np.isnan(values)]
    grouped = np.argsort(codes, kind="stable")
    within = np.abs(np.diff(values[grouped]))[np.diff(codes[grouped]) == 0]
    across = np.abs(np.diff(values))[np.diff(codes) != 0]
    return min(len(within), len(across)) >= 8 and bool(np.median(across) > 3 * np.median(within))
