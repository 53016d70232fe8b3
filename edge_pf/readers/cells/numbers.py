"""Numbers as people write them: either decimal mark, grouped thousands, and the placeholders for a missing one."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

# What loggers write for "no value": rows of nines, and the ends of integer and floating-point ranges.
_SENTINELS = frozenset({-999, -32767, 2**31, 2**32}).union(  # the last two are ends of ranges as a float32 has them
    (sign * (10**digits - 1) for sign in (-1, 1) for digits in (4, 5, 6, 7)),
    (end for bits in (16, 32, 64) for end in (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1, 2**bits - 1)),
)
_FRACTIONAL_SENTINELS = (-999.9, -999.25, -999.99, -9999.9, -9999.99)
_FLOAT32_ERROR = 2**-23  # relative; it also covers a float32 that was printed with eight digits
LARGEST_VALUE = 1e30

LEAST_UNSIGNED = 2**15  # no smaller number is a negative one that was read unsigned
_WRAPPED_16 = (2**16 - 1000, 2**16)  # what -1000 to 0 become in an unsigned register
_WRAPPED_32 = (2**32 - 1_000_000, 2**32)

_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n\.?/?a\.?|nat|null|none|nil|err(or)?|bad|fault|invalid|missing|no ?data|offline|timeout"
    r"|[-–—?*#]+|#[\w/]+[!?]|#(n/[aadvb]|nv)|[-+]?1\.#\w+",
    re.IGNORECASE,
)
_ASCII_SIGNS = str.maketrans("−－＋．，", "--+.,")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_NEGATIVE = re.compile(r"(\d[\d.,]*)-|\((\d[\d.,]*)\)")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class CellError(Exception):
    """One cell cannot be read. The text says why, and the table goes on."""


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_placeholder(value: float, missing: Collection[float] = ()) -> bool:
    """Whether the number stands for no value. `missing` holds the user's own, and 850.1 also matches its float32."""
    if value in _SENTINELS or not abs(value) < LARGEST_VALUE:
        return True
    if value < -999:
        missing = (*missing, *_FRACTIONAL_SENTINELS)
    return bool(missing) and any(math.isclose(value, each, rel_tol=_FLOAT32_ERROR) for each in missing)


def has_placeholder(values: list[float], missing: Collection[float]) -> bool:
    low, high = min(values), max(values)
    if math.isnan(sum(values)) or max(-low, high) >= LARGEST_VALUE or not _SENTINELS.isdisjoint(values):
        return True
    if not missing and low >= -999:
        return False
    margin = _FLOAT32_ERROR * max(-low, high)
    in_range = [each for each in (*missing, *_FRACTIONAL_SENTINELS) if low - margin <= each <= high + margin]
    return bool(in_range) and any(is_placeholder(value, in_range) for value in values)


@dataclass(slots=True)
class SignRestorer:
    """Gives a speed, a power or a temperature its sign back, where it was read unsigned: 65531 is -5.

    Keep one for each signal. A power in watts can truly be 65,531, but then it also takes the values below that.
    """

    exceeds_16_bits: bool = False

    def signed(self, value: float) -> float:
        if value < LEAST_UNSIGNED:
            return value
        if _WRAPPED_32[0] <= value < _WRAPPED_32[1]:
            return value - 2**32
        if _WRAPPED_16[0] <= value < _WRAPPED_16[1] and value % 1 == 0:
            return value if self.exceeds_16_bits else value - 2**16
        self.exceeds_16_bits = True
        return value


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None


def ambiguous_mark(cell: str) -> str | None:
    """The mark in `1,234` or `1.234`, which may set off decimals or thousands."""
    either = _EITHER.fullmatch(_signs_made_plain(cell))
    return either[1] if either else None


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read only one way."""
    for cell in map(_signs_made_plain, cells):
        if ambiguous_mark(cell):
            continue
        if (plain := _PLAIN.fullmatch(cell)) and (mark := plain[1] or plain[2]):
            return mark
        if (grouped := _GROUPED.fullmatch(cell)) and grouped[2]:
            return grouped[2]
    return None


def is_grouped(cell: str) -> bool:
    """Whether the cell certainly sets off thousands."""
    return _GROUPED.fullmatch(cell) is not None and not ambiguous_mark(cell)


def with_leading_minus(cell: str) -> str:
    """Moves a minus sign to the front: `-1.4` for SAP's `1.4-`, and for a spreadsheet's `(1.4)`."""
    negative = _NEGATIVE.fullmatch(cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """The cell's number, or None. `decimal_mark` matters only for `1,234` and `1.234`, which are ambiguous."""
    cell = _signs_made_plain(cell)
    if _PLAIN.fullmatch(cell) and ambiguous_mark(cell) in (None, decimal_mark):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    return None


def _signs_made_plain(cell: str) -> str:
    """The cell with ASCII signs, and without the spaces that a logger puts after a sign, as in `+ 0.081`."""
    cell = cell if cell.isascii() else cell.translate(_ASCII_SIGNS)
    return cell[0] + cell[1:].lstrip(" ") if " " in cell and cell[0] in "+-" else cell
