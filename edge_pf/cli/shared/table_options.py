"""The flags of every command that reads a table."""

import argparse
from dataclasses import fields
from functools import partial
from typing import Any

from edge_pf.readers.options import CHOICES, TableOptions


class _OneColumn(argparse.Action):
    """Refuses a second name, which argparse would let replace the first."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, name: Any, flag: str | None = None
    ) -> None:
        if (first := getattr(namespace, self.dest)) not in (None, name):
            parser.error(f"{flag} takes one column, not both {first!r} and {name!r}; run the command once for each")
        setattr(namespace, self.dest, name)


def add_table_arguments(parser: argparse.ArgumentParser, *, indicator: bool = True, conditions: bool = False) -> None:
    """Without `indicator`, the command chooses its own columns; with `conditions` the user may still name those."""
    group = parser.add_argument_group("reading a table", "A column is a name, or a number from 1.")
    add_column = partial(group.add_argument, action=_OneColumn, metavar="NAME")
    if indicator:
        add_column("--column", help="the indicator (default: the only or the obvious one)")
        add_column(
            "--reference-column",
            action="append",
            dest="reference_columns",
            help="another temperature that helps to predict a bearing's, such as the oil's; may be repeated",
        )
    if indicator or conditions:
        add_column("--rpm-column", help="the shaft speed, or none (default: by its name)")
        add_column("--power-column", help="the power, or none (default: by its name)")
        add_column("--ambient-column", help="the air's temperature, or none (default: by its name)")
        add_column("--quality-column", help="marks bad values, or none (default: by its name)")
        group.add_argument("--good-quality", metavar="MARK", help="the one mark that means good, such as 1")
        group.add_argument("--row-order", choices=CHOICES["row_order"], help="where time steps back: sort, or do not")
    add_selection_arguments(group)
    group.add_argument(
        "--time-column", action=_OneColumn, metavar="NAME", help="the time; Date+Time joins two (default: found)"
    )
    group.add_argument("--time-unit", choices=CHOICES["time_unit"], help="of a time column that holds numbers")
    group.add_argument("--step-s", type=float, metavar="SECONDS", help="between rows, in place of a time column")
    add_text_arguments(group)


def add_selection_arguments(group: argparse._ArgumentGroup) -> None:
    """The flags that say which rows count."""
    group.add_argument(
        "--where", action="append", metavar="COLUMN=VALUE", help="one series of a table with several; may be repeated"
    )
    group.add_argument(
        "--missing", type=float, action="append", metavar="X", help="a number that stands for no value; may be repeated"
    )


def add_text_arguments(group: argparse._ArgumentGroup) -> None:
    """The flags that tables of samples need as well."""
    group.add_argument("--date-order", choices=CHOICES["date_order"], help="settles dates such as 03/04/2025")
    group.add_argument("--time-zone", metavar="ZONE", help="of times without one, like Europe/Berlin (default: UTC)")
    group.add_argument("--decimal", choices=CHOICES["decimal"], help="settles numbers such as 1,234")
    group.add_argument("--encoding", metavar="NAME", help="like cp1251 (default: Unicode, or else Windows-1252)")
    group.add_argument("--sheet", metavar="NAME", help="of an .xlsx workbook (default: the first with data)")


def table_options(arguments: argparse.Namespace) -> TableOptions:
    return TableOptions(**given_table_options(arguments))


def given_table_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only those that the user gave, by their keys in a config."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(TableOptions)}
    return {name: value for name, value in values.items() if value is not None}
