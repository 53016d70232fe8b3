"""One line of the table of published beside measured, and the rule by which a figure counts as reproduced."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

TOLERANCE = 0.25


class Claim(NamedTuple):
    subject: str
    published: str  # empty where the paper has nothing to compare
    measured: str
    reproduced: bool | None = None  # None where the line is only context for its neighbours


def error_holds(measured: float, published: float) -> bool:
    """Whether a published figure is reproduced, where less is better."""
    return bool(measured <= published * (1 + TOLERANCE))


def gain_holds(measured: float, published: float) -> bool:
    """Whether a published figure is reproduced, where more is better."""
    return bool(measured >= published * (1 - TOLERANCE))


def margins_hold(measured: Sequence[float], published: Sequence[float]) -> bool:
    """Whether a ranking is reproduced on other data: each method must cut the error of the one before it."""
    cuts = ([1 - after / before for before, after in pairwise(errors)] for errors in (measured, published))
    return all(map(gain_holds, *cuts))


def percentages(shares: Iterable[float]) -> str:
    return f"{figures((100 * share for share in shares), 0)} %"


def figures(values: Iterable[float], decimals: int = 2) -> str:
    return " / ".join(f"{value:.{decimals}f}" for value in values)
