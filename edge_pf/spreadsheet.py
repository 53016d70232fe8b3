"""Makes users' text safe in a CSV file that a spreadsheet will open."""

from typing import TypeVar

Cell = TypeVar("Cell")

_FORMULA_SIGNS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def escape_formula(cell: Cell) -> Cell | str:
    """Puts an apostrophe before a text that a spreadsheet could run as a formula. Other cells stay as they are."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\0", "")  # spreadsheets skip it, and would then see the sign behind it
    if text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_SIGNS):
        return f"'{text}"
    return text
