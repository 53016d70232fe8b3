"""Which rows of a table belong to a series: those that `where` selects, and the tags that hold its conditions."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from edge_pf.readers.cells.names import Column, find_column, key
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.files.table import Table, cell
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.labels import (
    label_key,
    listed_labels,
    names_machine,
)
from edge_pf.readers.series.roles import CONDITIONS, Condition, find_conditions, wanted_for

MOST_SERIES = 20_000
ANY_LABEL = "*"  # in `where`: this column does not tell series apart

Labels = tuple[str, ...]  # a row's cells in the columns of `where`

_GENERIC_ENDING = re.compile(r"[\W_]+(value|val|pv|cv)$", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d_]+)[ _-]?0*(\d+)")


class Selection:
    """`where`, under one header."""

    def __init__(self, table: Table, where: Sequence[tuple[str, str]]) -> None:
        where = [(name, label) for name, label in where if label != ANY_LABEL]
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
        for condition in CONDITIONS:
            if (wanted := wanted_for(condition, options)) is not None:
                named = [labels for labels, (tag, _) in tags.items() if key(tag) == key(wanted)]
            else:
                fitting = {
                    labels: _kinship(tag, own)
                    for labels, (tag, own) in tags.items()
                    if condition in _conditions_named_by(tag) and not _is_of_another_machine(tag, own)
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


@lru_cache(maxsize=MOST_SERIES)
def _conditions_named_by(tag: str) -> Collection[Condition]:
    return find_conditions([tag_column(tag)])


def tag_column(tag: str, index: int = 0) -> Column:
    """A tag says what it holds as a column's name does."""
    spelled_out = re.sub("(?i)spd", "Speed", re.sub("(?i)pwr", "Power", tag))
    return Column(index, _GENERIC_ENDING.sub("", spelled_out))


def _kinship(tag: str, own: str) -> int:
    """How many leading parts two tags share, as `North.T07.Gen.Speed` and `North.T07.HSS.rms` share two."""
    return len(os.path.commonprefix([re.findall(r"[^\W_]+", each.casefold())[:-1] for each in (tag, own)]))  # noqa: RUF071


def _is_of_another_machine(tag: str, own: str) -> bool:
    """As `T01.Power` is to `T02.rms`."""
    numbers, own_numbers = (dict(_NUMBERED.findall(each.casefold())) for each in (tag, own))
    return any(own_numbers.get(letters, number) != number for letters, number in numbers.items())
