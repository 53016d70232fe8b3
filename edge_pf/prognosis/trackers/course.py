"""The course that a bearing's damage has taken, described free of unit and time scale.

The time scale is how long the level has been above a quarter of its present rise. The five features are:

    gap        log of the way still to go to the threshold
    rise       log of the way come from the healthy level
    recency    log of the share of the time scale spent above 60 % of the rise: near 0 on a plateau
    roughness  log of the course's distance from a straight line, as a share of the rise
    brevity    near 0 when the time scale spans many readings, and large just after a jump

Levels are logarithms, so a straight line is steady exponential growth.
"""

import numpy as np

from edge_pf._native._blocks import add_block
from edge_pf.anfis.network import Array
from edge_pf.prognosis.trackers.base import Observation

GAP = 0  # its column among the features
BLOCKS = 64
LEAST_RISE = 0.05
LEAST_GAP = 0.01
LEAST_ROUGHNESS = 0.03
START_SHARE, RECENT_SHARE = 0.25, 0.6
BRIEF_READINGS = 5


class Course:
    """The filtered level since learning began, as block means that grow longer with age. Newest first."""

    def __init__(self, level: float, step_s: float) -> None:
        self.blocks = np.zeros((2, BLOCKS))
        self.levels, self.spans_s = self.blocks
        self.levels[:], self.spans_s[:] = level, step_s / BLOCKS

    @property
    def ago_s(self) -> Array:
        """How long ago the middle of each block is."""
        ago_s: Array = self.spans_s.cumsum() - self.spans_s / 2
        return ago_s

    def add(self, level: float, step_s: float) -> None:
        add_block(self.levels, self.spans_s, level, step_s)

    def describe(self, levels: Array, threshold: float, now: Observation) -> tuple[Array, Array]:
        """A row of features and a time scale in seconds for each candidate for the present level."""
        healthy = np.log(now.healthy)
        rise = np.maximum(levels - healthy, LEAST_RISE)
        ago_s = self.ago_s
        marks = np.concatenate([healthy + START_SHARE * rise, healthy + RECENT_SHARE * rise])
        scale_s, recent_s = self.time_above_s(marks, ago_s).reshape(2, -1) + now.usual_step_s / 2

        progress = ago_s / scale_s[:, None]
        weights = self.spans_s * np.clip(0.5 + (scale_s[:, None] - ago_s) / self.spans_s, 0, 1)
        off_line = (self.levels - healthy) / rise[:, None] - 1 + (1 - START_SHARE) * progress
        step_share = now.usual_step_s / scale_s
        roughness = np.sqrt((weights * off_line**2).sum(axis=1) / weights.sum(axis=1) + step_share**2)

        gap = np.maximum(threshold - levels, 0) + now.noise + LEAST_GAP
        columns = gap, rise, recent_s / scale_s, roughness + LEAST_ROUGHNESS, 1 + BRIEF_READINGS * step_share
        return np.log(np.column_stack(columns)), scale_s

    def time_above_s(self, marks: Array, ago_s: Array) -> Array:
        """Since the crossing from which the area above each mark is largest, so that a brief dip does not count."""
        heights, rows = self.levels - marks[:, None], np.arange(len(marks))
        last = (heights * self.spans_s).cumsum(axis=1)[:, :-1].argmax(axis=1)
        above, below = heights[rows, last], heights[rows, last + 1]
        share = (above / np.maximum(above - below, 1e-9)).clip(0, 1)
        time_s: Array = ago_s[last] + share * (ago_s[last + 1] - ago_s[last])
        return time_s
