"""Numbers as people write them: either decimal mark, grouped thousands, and the stand-ins for a missing one."""

import re
from collections.abc import Container, Iterable

# What loggers write for "no value": rows of nines, and the ends of integer and floating-point ranges.
_SENTINELS = frozenset({-999, -999.9, -999.25, -999.99, -9999.9, -9999.99, -32767}).union(
    (sign * (10**digits - 1) for sign in (-1, 1) for digits in (4, 5, 6, 7)),
    (end for bits in (16, 32, 64) for end in (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1, 2**bits - 1)),
)
LARGEST_VALUE = 1e30

_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n\.?/?a\.?|nat|null|none|nil|err(or)?|bad|fault|invalid|missing|no ?data|offline|timeout"
    r"|[-–—?*#]+|#[\w/]+[!?]|#(n/[aadvb]|nv)|[-+]?1\.#\w+",
    re.IGNORECASE,
)
_ASCII_SIGNS = str.maketrans("−－＋．，", "--+.,")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class CellError(Exception):
    """One cell cannot be read. The text says why, and the table goes on."""


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_stand_in(value: float, missing: Container[float] = ()) -> bool:
    """`missing` holds the user's own."""
    return value in _SENTINELS or value in missing or not abs(value) < LARGEST_VALUE


def has_stand_in(values: list[float], missing: Iterable[float]) -> bool:
    is_finite = sum(map(abs, values)) < LARGEST_VALUE
    return not (is_finite and _SENTINELS.isdisjoint(values) and not any(each in values for each in missing))


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None


def doubtful_mark(cell: str) -> str | None:
    """The mark in `1,234` or `1.234`, which may set off decimals or thousands."""
    either = _EITHER.fullmatch(cell.translate(_ASCII_SIGNS))
    return either[1] if either else None


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read only one way."""
    for cell in cells:
        if doubtful_mark(cell):
            continue
        if (plain := _PLAIN.fullmatch(cell)) and (mark := plain[1] or plain[2]):
            return mark
        if (grouped := _GROUPED.fullmatch(cell)) and grouped[2]:
            return grouped[2]
    return None


def is_grouped(cell: str) -> bool:
    """Whether the cell certainly sets off thousands."""
    return _GROUPED.fullmatch(cell) is not None and not doubtful_mark(cell)


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """`decimal_mark` decides only `1,234` and `1.234`; every other number speaks for itself."""
    cell = cell.translate(_ASCII_SIGNS)
    if _PLAIN.fullmatch(cell) and doubtful_mark(cell) in (None, decimal_mark):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    return None
