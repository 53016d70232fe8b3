"""The flags of every command that reads a table."""

import argparse
from dataclasses import fields
from functools import partial
from typing import Any

from edge_pf.cli.shared.declared_flags import add_flag
from edge_pf.readers.options import TableOptions


class _OneColumn(argparse.Action):
    """Refuses a second name, which argparse would let replace the first."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, name: Any, flag: str | None = None
    ) -> None:
        if (first := getattr(namespace, self.dest)) not in (None, name):
            parser.error(f"{flag} takes one column, not both {first!r} and {name!r}; run the command once for each")
        setattr(namespace, self.dest, name)


def add_table_arguments(parser: argparse.ArgumentParser, *, indicator: bool = True, conditions: bool = False) -> None:
    """Adds the flags. Without `indicator` there are none that name columns, unless `conditions` asks for those."""
    group = parser.add_argument_group("reading a table", "Give a column by its name, or by its number from 1.")
    add = partial(add_flag, group, TableOptions)
    if indicator:
        add("column", action=_OneColumn)
        add("reference_columns", "--reference-column", action="append")
    if indicator or conditions:
        for name in ("rpm_column", "power_column", "ambient_column", "quality_column"):
            add(name, action=_OneColumn)
        add("good_quality")
        add("row_order")
    add_selection_arguments(group)
    add("time_column", action=_OneColumn)
    add("time_unit")
    add("step_s")
    add_text_arguments(group)


def add_selection_arguments(group: argparse._ArgumentGroup) -> None:
    """Adds the flags that say which rows count."""
    for name in ("where", "missing"):
        add_flag(group, TableOptions, name, action="append")


def add_text_arguments(group: argparse._ArgumentGroup) -> None:
    """Adds the flags that waveforms in text need too."""
    for name in ("date_order", "time_zone", "decimal", "encoding", "sheet"):
        add_flag(group, TableOptions, name)


def table_options(arguments: argparse.Namespace) -> TableOptions:
    return TableOptions(**given_table_options(arguments))


def given_table_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that the user gave, by their keys in a config."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(TableOptions)}
    return {name: value for name, value in values.items() if value is not None}
