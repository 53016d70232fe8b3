"""The baseline: a healthy machine's negative-sequence current, and how far a window departs from it.

`least` is the smallest departure that counts, in the currents' unit. All that is learned is kept as running means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge_pf.generator.stator.windows import Sequences

OVER_HIGHEST = 1.2
SCATTERS = 3.0
STILL_GRID = 5e-4  # unbalance that varies by less says nothing of how the machine answers it
FAMILIAR = 2.0  # in standard deviations of the grid's unbalance
MOST_ADMITTANCE = 6.0  # per unit; a machine's reactance to the negative sequence is at least a sixth


class Unbalance(NamedTuple):
    """One window's negative-sequence current beside the baseline. All are peak values, in the currents' unit."""

    negative: float
    sound: float  # what a healthy machine would draw
    departure: float
    limit: float  # for the departure; infinite where nothing like this window has been learned yet


@dataclass(slots=True)
class CurrentsAlone:
    """The baseline without voltages. There is then no angle, so only the size counts. It hardly follows the load."""

    count: int = 0
    mean: float = 0.0
    highest: float = 0.0  # that has lasted

    def learn(self, windows: Sequence[Sequences]) -> None:
        sizes = [abs(window.negative) for window in windows]
        self.count += len(sizes)
        self.mean += sum(size - self.mean for size in sizes) / self.count
        self.highest = max(self.highest, min(sizes))

    def compare(self, window: Sequences, least: float) -> Unbalance:
        limit = max(least, self.mean, OVER_HIGHEST * self.highest - self.mean)
        return Unbalance(abs(window.negative), self.mean, abs(window.negative) - self.mean, limit)


@dataclass(slots=True)
class WithVoltages:
    """The baseline with voltages: a complex straight line from the grid's unbalance to the healthy current."""

    count: int = 0
    grid: complex = 0j
    current: complex = 0j
    grid_variance: float = 0.0
    current_variance: float = 0.0
    covariance: complex = 0j
    outflow: float = 0.0  # near 1 if positive current flows out of the generator, and near -1 if into it

    def learn(self, windows: Sequence[Sequences]) -> None:
        for window in windows:
            self.count += 1
            share = 1 / self.count
            grid, current = window.grid_unbalance - self.grid, window.negative - self.current
            self.grid += share * grid
            self.current += share * current
            self.grid_variance = (1 - share) * (self.grid_variance + share * abs(grid) ** 2)
            self.current_variance = (1 - share) * (self.current_variance + share * abs(current) ** 2)
            self.covariance = (1 - share) * (self.covariance + share * current * grid.conjugate())
            self.outflow += share * (window.positive.real / window.size - self.outflow)

    def compare(self, window: Sequences, least: float, last_healthy: Sequences, largest: float) -> Unbalance:
        spread = self.grid_variance + STILL_GRID**2
        expected = self.current + self.covariance / spread * (window.grid_unbalance - self.grid)
        scatter = math.sqrt(max(self.current_variance - abs(self.covariance) ** 2 / spread, 0.0))
        limit = max(least, SCATTERS * scatter)
        strangeness = abs(window.grid_unbalance - self.grid) / math.sqrt(spread)
        if not self._came_from_machine(window, last_healthy, limit, largest):
            limit = limit * max(strangeness, 1.0) if strangeness <= FAMILIAR else math.inf
        # A voltage sensor that drifts moves only what is expected, so the current itself must have changed too.
        departure = min(abs(window.negative - expected), abs(window.negative - self.current))
        return Unbalance(abs(window.negative), abs(expected), departure, limit)

    def _came_from_machine(self, window: Sequences, before: Sequences, limit: float, largest: float) -> bool:
        """Whether the machine caused the change, and not the grid. A short unbalances the voltage too.

        The cause is on the side that does not look like a reactance, and the grid's is smaller than any machine's.
        """
        current, grid = window.negative - before.negative, window.grid_unbalance - before.grid_unbalance
        if abs(current) <= max(limit, MOST_ADMITTANCE * largest * abs(grid)):
            return False
        return (current * grid.conjugate()).imag * self.outflow >= 0.3 * abs(current * grid)
