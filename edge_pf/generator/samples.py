"""Joins blocks, so that where one ends and the next begins has no effect on what is cut from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from edge_pf.generator.signals import Block

MOST_MISSING = 0.1  # the share of a cut that may be filled in from its neighbours
LARGEST_VALUE = 1e9  # beyond this a sample is a logger's code for "no value"
UNREADABLE = "has missing or unreadable samples"
CLARKE = 2 / 3 * np.exp(2j * np.pi * np.arange(3) / 3)  # three phases to their space vector

Number = TypeVar("Number", np.float64, np.complex128)


@dataclass(slots=True)
class Samples:
    """The samples that do not yet fill a frame or a window, and their timing."""

    signals: list[str] = field(default_factory=list)
    rate_hz: float = 0.0
    next_s: float = 0.0  # when the next sample is due
    waiting: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))
    follows_on: bool = False

    def add(self, block: Block, signals: Sequence[str], table: NDArray[np.float64]) -> None:
        """Append a block. After a gap, or a change of columns or rate, the waiting samples are dropped."""
        late_s = abs(block.start_s - self.next_s)
        if (
            list(signals) != self.signals
            or not math.isclose(block.rate_hz, self.rate_hz, rel_tol=0.005)
            or late_s > max(0.5 / block.rate_hz, 0.0011)  # time stamps are often rounded to the millisecond
        ):
            self.signals, self.rate_hz = list(signals), block.rate_hz
            self.waiting, self.follows_on = table[:0], False
        self.next_s = block.start_s + len(table) / block.rate_hz
        self.waiting = np.concatenate((self.waiting, table))

    def readable_rows(self, table: NDArray[np.float64]) -> NDArray[np.intp] | str:
        """The numbers of the rows that can be read, or a message if they are too few."""
        readable = np.abs(table) < LARGEST_VALUE
        rows = np.flatnonzero(readable.all(axis=1))
        if len(rows) < (1 - MOST_MISSING) * len(table):
            return f"{self.signals[readable.sum(axis=0).argmin()]} {UNREADABLE}"
        return rows


def filled(values: NDArray[Number], rows: NDArray[np.intp], count: int) -> NDArray[Number]:
    return values if len(rows) == count else np.asarray(np.interp(np.arange(count), rows, values))
