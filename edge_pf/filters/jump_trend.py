"""The jump-trend model: a level on a log scale that follows a fading slope, and sometimes jumps."""

from typing import NamedTuple

from edge_pf._native._jump_trend import JumpTrendModel

__all__ = ["JumpTrendModel", "JumpTrendStep"]


class JumpTrendStep(NamedTuple):
    """The inputs of one step. Each is for the whole step, however long that is."""

    dt: float  # in the time unit of the slope
    level_sd: float  # at a volatility of 1
    slope_sd: float  # likewise
    slope_decay: float  # the share of the slope that remains
    volatility_sd: float  # of its logarithm
    volatility_decay: float  # the share of its logarithm that remains
    jump_probability: float
    jump_scale: float
