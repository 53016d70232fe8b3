"""What a forecasting method must do to serve a `Monitor`.

Levels here are multiples of the healthy level first learned, and times are operating seconds, so no method
depends on the user's unit. The monitor has already dropped bad readings and lone spikes.
"""

from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Observation:
    level: Annotated[float, "level"]  # above zero; about 1 on a healthy bearing
    noise: Annotated[float, "noise"]  # standard deviation, as a share of the level; above zero
    step_s: Annotated[float, "step_s"]  # operating time since the last observation; above zero
    usual_step_s: Annotated[float, "usual_step_s"]  # the recent cadence
    healthy: Annotated[float, "healthy"] = 1.0  # the healthy level as now known; it stops moving at onset
    age_s: Annotated[float, "age_s"] = 0.0  # operating time since learning began


@dataclass(frozen=True, slots=True)
class RulSamples:
    """Weighted samples of the operating time until the threshold is reached; inf beyond the horizon."""

    times_s: NDArray[np.float64]
    weights: NDArray[np.float64]  # sum to 1
    extrapolated: bool = False  # the bearing is unlike anything that the model was trained on


class Tracker(Protocol):
    """Built as `Method(settings, model, first)`, where `first` is an `Observation`. Memory is fixed from then on."""

    def update(self, observation: Observation) -> float:
        """Filter one observation and return the estimated level: finite and above zero."""

    def sample_rul(self, threshold: float) -> RulSamples:
        """Forecast. Whether and how often this is called must not change what `update` returns."""

    def path(self, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The method's point forecast of the level at each of these rising operating times from now."""

    def save(self) -> bytes:
        """A tracker built with the same settings continues from this bit for bit."""

    def restore(self, state: bytes) -> None:
        """Raises ValueError for a state that is cut off or from other settings."""
