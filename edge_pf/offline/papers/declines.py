"""Real run-to-failure records, which stand in for the field data that Cheng, Chen and Teng could not publish."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.errors import InputError
from edge_pf.offline.evaluation.cases import Case, read_cases
from edge_pf.offline.evaluation.scoring import CHECKPOINTS, FEWEST_DECLINE_ROWS
from edge_pf.prognosis import Settings
from edge_pf.prognosis.trackers.base import Observation, Tracker
from edge_pf.prognosis.trackers.registry import TRACKERS
from edge_pf.readers import TableOptions

LONGEST_DECLINES = 2  # as in Cheng's test, a forecast ends about this many times the true decline after onset


@dataclass(frozen=True)
class Decline:
    """A case as a filter meets it. `onset` and `failure` count observations, and levels are in their unit."""

    bearing: str
    observations: Sequence[Observation]
    threshold: float
    onset: int
    failure: int

    @classmethod
    def of(cls, case: Case) -> "Decline":
        record = case.record
        onset, failure = np.searchsorted(record.rows[:-1], [case.onset_row, case.failure_row]).tolist()
        return cls(record.bearing, record.observations, record.in_units(case.threshold), onset, failure)

    @property
    def is_gradual(self) -> bool:
        """Whether there is time to forecast between onset and failure."""
        return self.failure - self.onset >= FEWEST_DECLINE_ROWS

    @cached_property
    def levels(self) -> Array:
        """The levels of the whole record."""
        return np.array([observation.level for observation in self.observations])

    @cached_property
    def ages_s(self) -> Array:
        return np.array([observation.age_s for observation in self.observations])

    def moments(self, shares: Array = CHECKPOINTS) -> list[int]:
        """The observations at these shares of the way from onset to failure."""
        return [self.onset + int(share * (self.failure - self.onset)) for share in shares]

    def true_rul_s(self, moment: int) -> float:
        return float(self.ages_s[self.failure] - self.ages_s[moment])

    def horizon_s(self, moment: int) -> float:
        """What counts as the forecast of a method that never reaches the threshold."""
        return self.true_rul_s(moment) + (LONGEST_DECLINES - 1) * self.true_rul_s(self.onset)

    def rul_error(self, moments: Sequence[int], forecasts_s: Sequence[float]) -> float:
        """The mean absolute error, as a share of the mean true RUL."""
        truths_s = np.array([self.true_rul_s(moment) for moment in moments])
        bounded_s = np.minimum(forecasts_s, [self.horizon_s(moment) for moment in moments])
        return float(np.abs(bounded_s - truths_s).mean() / truths_s.mean())

    def follow(self, method: str, model: Model, seed: int, moments: Sequence[int]) -> Iterator[tuple[Tracker, Array]]:
        """At each moment, the method's tracker and its estimates so far."""
        tracker = TRACKERS[method](Settings(self.threshold, seed=seed), model, self.observations[0])
        estimates: list[float] = []
        for moment in moments:
            estimates += map(tracker.update, self.observations[len(estimates) : moment + 1])
            yield tracker, np.array(estimates)


def read_declines(folder: Path) -> list[Decline]:
    """Read a decline for each case of the folder's cases.csv."""
    declines = [
        Decline.of(case)
        for case in read_cases(folder / "cases.csv", TableOptions(), accelerated=True)
        if case.has_failed
    ]
    if len({decline.bearing for decline in declines if decline.is_gradual}) < 2:
        raise InputError(
            f"{folder / 'cases.csv'}: the experiments need two bearings that take at least "
            f"{FEWEST_DECLINE_ROWS} readings from onset to failure"
        )
    return declines
