"""Which rows of a table belong to a series: those that `where` selects, and the tags that hold its conditions."""

import re
from collections.abc import Collection, Iterable, Sequence

from edge_pf.readers.cells.meanings import CONDITIONS, OperatingCondition
from edge_pf.readers.cells.names import Column, find_column, key
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.files.table import Table, cell
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.choice import find_conditions
from edge_pf.readers.series.labels import label_key, listed_labels, names_machine
from edge_pf.readers.series.roles import wanted_for

MOST_SERIES = 20_000
ANY_LABEL = "*"  # in `where`: this column does not tell series apart

Labels = tuple[str, ...]  # a row's cells in the columns of `where`

_GENERIC_ENDING = re.compile(r"[\W_]+(value|val|pv|cv)$", re.IGNORECASE)


class Selection:
    """Applies `where` to the rows under one header."""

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

    def other_tags(self, present: Iterable[Labels]) -> dict[Labels, str]:
        """The tags that measure something else on the same machine, by their rows' labels."""
        places = {labels: self._differing_place(labels) for labels in present}
        return {labels: labels[place] for labels, place in places.items() if place is not None}

    def find_tag(self, present: Iterable[Labels], wanted: str) -> Labels | None:
        return next((labels for labels, tag in self.other_tags(present).items() if key(tag) == key(wanted)), None)

    def condition_tags(self, present: Collection[Labels], options: TableOptions) -> dict[OperatingCondition, Labels]:
        """The tags of a long table that hold speed, power and ambient: as the user named them, or by their names."""
        tags = self.other_tags(present)
        own = tag_column(self.tag or "", -1)
        guessed = find_conditions([tag_column(tag, index) for index, tag in enumerate(tags.values())], own)
        chosen = {}
        for condition in CONDITIONS:
            if (wanted := wanted_for(condition, options)) is None and condition in guessed:
                chosen[condition] = list(tags)[guessed[condition].index]
            elif wanted is not None and (labels := self.find_tag(tags, wanted)):
                chosen[condition] = labels
        return chosen

    def _differing_place(self, labels: Labels) -> int | None:
        places = [place for place, each in enumerate(keys_of(labels)) if each != self._keys[place]]
        return places[0] if len(places) == 1 and not names_machine(self.columns[places[0]].name) else None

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
    """A tag as a `Column`, so that its name is read as a column's name is."""
    return Column(index, _GENERIC_ENDING.sub("", tag))
