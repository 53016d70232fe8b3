"""Which of many signals belong with a value: its speed, power and ambient, and the temperatures to use as references.

These functions are pure and go by names alone, so they serve columns, tags, fields and variables alike.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile

from edge_pf.readers.cells.meanings import (
    CONDITIONS,
    OperatingCondition,
    condition_of,
    has_meaning,
    meanings,
    names_temperature,
    part_of,
    tokens_of,
)
from edge_pf.readers.cells.names import Column, is_unit, key, vocabulary
from edge_pf.readings import MOST_REFERENCES

_NUMBERED = re.compile(r"([^\W\d_]+)[ _#-]?0*(\d+)|0*(\d+)(号|號)")
_NOT_MACHINES = vocabulary("ch chan channel kanal ai c col column sensor point tag phase l")
_ASSEMBLIES = frozenset({"generator", "gearbox", "rotor"})


def find_conditions(columns: Sequence[Column], value: Column | None = None) -> dict[OperatingCondition, Column]:
    """Chooses a column for each operating condition.

    It prefers the value's own turbine; then the mean, the generator's, the active one and the shortest name.
    """
    chosen = {}
    for condition in CONDITIONS:
        fitting = [column for column in columns if column != value and condition_of(column) == condition]
        is_shared = condition == "ambient"  # a neighbour has the same air
        if value and not is_shared:
            fitting = [column for column in fitting if not is_of_another_machine(column, value)]
        if not fitting:
            continue
        best = min(fitting, key=lambda column: _rank(column, value))
        rivals = [column for column in fitting if is_of_another_machine(column, best)]
        if is_shared or not value or all(_kinship(column, value) < _kinship(best, value) for column in rivals):
            chosen[condition] = best
    return chosen


def find_references(columns: Sequence[Column], value: Column) -> list[Column]:
    """Temperatures of the same turbine that explain a bearing's: one for each part, the most telling first."""
    assemblies = meanings(value) & _ASSEMBLIES
    fitting = [
        column
        for column in columns
        if column != value
        and names_temperature(column)
        and not meanings(column) & {"extreme", "spread", "target"}
        and not is_of_another_machine(column, value)
    ]
    references = []
    for part in ("winding" if "generator" in assemblies else "oil", "nacelle", "bearing"):
        own = [column for column in fitting if part_of(column) == part]
        if part == "bearing":  # only a sister shares its heat
            own = [column for column in own if assemblies and meanings(column) & _ASSEMBLIES == assemblies]
        if own:
            references.append(min(own, key=lambda each: (not meanings(each) & assemblies, _rank(each, value))))
    return references[:MOST_REFERENCES]


def is_of_another_machine(column: Column, own: Column) -> bool:
    """Whether the names have different machine numbers, as `T01.Power` and `T02.rms` do."""
    numbers = _machine_numbers(own)
    return any(numbers.get(letters, number) != number for letters, number in _machine_numbers(column).items())


@lru_cache(maxsize=32_768)
def _machine_numbers(column: Column) -> dict[str, str]:
    """The machine numbers in a name: `WTG02` gives wtg and 2. A number after `Bearing` or `CH` is not a machine's."""
    found = _NUMBERED.findall(" ".join(_tokens(column)))
    numbers = {letters or sign: number or before_sign for letters, number, before_sign, sign in reversed(found)}
    return {letters: number for letters, number in numbers.items() if may_name_machine(letters)}


def may_name_machine(letters: str) -> bool:
    """Whether a number after these letters, in lower case, may be a machine's."""
    return letters not in _NOT_MACHINES and (letters == "turbine" or not has_meaning(letters))


def _rank(column: Column, value: Column | None) -> tuple[int, ...]:
    """The lowest is the best. Of columns that are named alike, the first after the value is its own."""
    found = meanings(column)
    return (
        -_kinship(column, value) if value else 0,
        "extreme" in found,
        "rotor" in found,
        not found & {"active", "generator", "shaft"},
        "mean" not in found,
        len(key(column.bare_name)),
        bool(value and column.index < value.index),
    )


def _kinship(column: Column, value: Column) -> int:
    """How much of a turbine's name the two share. What they both start or end with counts again."""
    tokens, own = _tokens(column), _tokens(value)
    shared = list(set(tokens) & set(own))
    for pairs in (zip(tokens, own, strict=False), zip(tokens[::-1], own[::-1], strict=False)):
        shared += [token for token, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]
    return sum(not has_meaning(token) for token in shared)


@lru_cache(maxsize=32_768)
def _tokens(column: Column) -> list[str]:
    """The words and numbers of its groups and its name, without units."""
    groups = [label for label in column.labels if len(label) == 1 or not is_unit(label)]
    has_unit = len(column.unit) > 1 and is_unit(column.unit)  # not `Power A`, nor `Power (North)`
    return tokens_of(" ".join([*groups, column.bare_name if has_unit else column.name]))
