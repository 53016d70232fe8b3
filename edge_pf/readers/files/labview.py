"""LabVIEW's text files (.lvm): blocks of details, then a table whose first column is `X_Value`."""

from collections.abc import Sequence

SIGNATURE = "LabVIEW Measurement"
TIME_NAME = "X_Value"


def is_labview(lines: Sequence[str]) -> bool:
    return bool(lines) and lines[0].startswith(SIGNATURE)


def details(lines: Sequence[str]) -> dict[str, list[str]]:
    """The details above the table: a cell for each column, by the name that starts the line.

    Those of the first segment replace those of the file.
    """
    separator = separator_of(lines)
    rows = ([cell.strip() for cell in line.split(separator)] for line in lines)
    return {cells[0]: ["", *cells[1:]] for cells in rows}


def separator_of(lines: Sequence[str]) -> str:
    return "," if any(line.startswith("Separator,") for line in lines) else "\t"
