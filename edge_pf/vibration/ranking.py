"""Which indicator follows a bearing's decline best."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_pf.vibration.waveform import Samples

FEWEST_RECORDS = 5
_STAGES = 10


class Rank(NamedTuple):
    """How well an indicator rises. Both figures run from -1, always falling, to 1, always rising."""

    indicator: str
    monotonicity: float  # the net rise over all the movement, between the medians of ten stages of the record
    trend: float  # Spearman's correlation with time

    @property
    def score(self) -> float:
        return (self.monotonicity + self.trend) / 2


def rank_indicators(series: Mapping[str, ArrayLike]) -> list[Rank]:
    """Rank the series, best first. Each is in order of time, with NaN for a gap. Short ones are left out."""
    ranks = []
    for name, raw in series.items():
        values = np.asarray(raw, np.float64)
        values = values[np.isfinite(values)]
        if len(values) >= FEWEST_RECORDS:
            ranks.append(Rank(name, _monotonicity(values), _trend(values)))
    return sorted(ranks, key=lambda rank: -rank.score)


def _monotonicity(values: Samples) -> float:
    """The net rise over all the movement. Steps count by size, or a long healthy period's noise would dominate."""
    stages = [np.median(stage) for stage in np.array_split(values, min(_STAGES, len(values)))]
    steps = np.diff(stages)
    return float(steps.sum() / (np.abs(steps).sum() or 1.0))


def _trend(values: Samples) -> float:
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[groups]  # ties share the mean of their places
    return float(np.corrcoef(ranks, np.arange(len(values)))[0, 1]) if len(counts) > 1 else 0.0
