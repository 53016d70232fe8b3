"""Which signals of a table are logged apart from the value, so that they must be joined to it by time.

They are other tags of a long table, columns with a time column of their own, and columns that most rows leave empty.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from edge_pf.errors import InputError
from edge_pf.readers.cells.meanings import CONDITIONS
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.files.table import Table
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.labels import listed_labels
from edge_pf.readers.series.parser import Fields, Number
from edge_pf.readers.series.roles import Role, Roles
from edge_pf.readers.series.selection import Labels, Selection


@dataclass(frozen=True, slots=True)
class Signal:
    role: Role
    labels: Labels  # of its rows
    name: str  # of its column or its tag
    reference: str  # to its column, as in an option
    is_tag: bool = False

    @property
    def tag(self) -> str | None:
        return self.name if self.is_tag else None

    def options(self, options: TableOptions) -> TableOptions:
        """The options that read it as a series by itself. A quality column that the user named is the value's."""
        quality_column = options.quality_column if self.tag or options.quality_column == "none" else None
        return replace(without_signals(options), column=self.reference, quality_column=quality_column, value_unit=None)


def without_signals(options: TableOptions) -> TableOptions:
    return replace(options, rpm_column="none", power_column="none", ambient_column="none", reference_columns=())


def find_signals(
    table: Table, roles: Roles, selection: Selection, present: Collection[Labels], options: TableOptions
) -> list[Signal]:
    """The signals that must be joined by time. `present` holds the labels of the table's rows."""
    signals = [
        Signal(role, selection.wanted, table.title(column), table.reference(column))
        for role, column in roles.apart.items()
    ]
    tags = selection.other_tags(present)
    chosen = {Role(condition): labels for condition, labels in selection.condition_tags(present, options).items()}
    for role, wanted in roles.tags.items():
        if role.quantity not in CONDITIONS and (labels := selection.find_tag(present, wanted)):
            chosen[Role(role.quantity, tags[labels])] = labels
    taken = {*roles.beside, *roles.apart}
    value = table.reference(roles.indicator)
    return signals + [
        Signal(role, labels, tags[labels], value, is_tag=True) for role, labels in chosen.items() if role not in taken
    ]


def with_joined(rows: list[Fields], joined: Mapping[Role, Sequence[Number]]) -> list[Fields]:
    """The rows with the values of these signals, of which each has one for each row."""
    times_s, values, rpms, powers, defects, problems, ambients, references = zip(*rows, strict=True)
    if apart := {role.name: numbers for role, numbers in joined.items() if role.name}:
        references = tuple(
            (beside or {}) | {name: numbers[row] for name, numbers in apart.items()}
            for row, beside in enumerate(references)
        )
    conditions = zip(CONDITIONS, (rpms, powers, ambients), strict=True)
    rpms, powers, ambients = (tuple(joined.get(Role(condition), own)) for condition, own in conditions)
    return list(zip(times_s, values, rpms, powers, defects, problems, ambients, references, strict=True))


def require_tags(roles: Roles, selection: Selection, present: Collection[Labels]) -> None:
    """Refuses a name from the user that is neither a column nor another tag."""
    for wanted in roles.tags.values():
        if selection.find_tag(present, wanted) is None:
            others = set(selection.other_tags(present).values())
            there_are = f"; there are {listed_labels(others)}" if others else ""
            raise InputError(f"no column or tag {shown(wanted)}{there_are}")
