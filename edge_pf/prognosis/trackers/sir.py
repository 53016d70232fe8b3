"""`sir`: a bootstrap particle filter on exponential growth. The other exponential methods build on it.

How fast the level and the growth rate may change is set by the rise so far and by how long that took, so the filter
looks back over about the whole rise, whether that spans twenty readings or twenty thousand.
"""

import math

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.filters import ExponentialModel, Generator, ParticleFilter, Resampling
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, RulSamples
from edge_pf.prognosis.trackers.saving import pack_parts, unpack_parts

# Over as long again as the rise has taken, the level changes by this share of it, and the rate by this many mean rates.
LEVEL_NOISE, RATE_NOISE = 0.2, 2.0
SHORTEST_RISE_STEPS = 10
LONGEST_STEP = 10.0  # in usual steps; a gap in the readings is no evidence of growth
FIRST_RATE_SD = 0.05  # for one reading, as a share of the measurement noise
LOST_BIAS = 0.25  # a cloud that lags the readings by this share of their level starts again from them
LARGEST_GROWTH = 50.0  # of the log level along a path; keeps it finite

LEVEL_SD = 0.2  # of the methods whose state is lags: for one reading, as a share of the measurement noise
BIAS_SHARE = 0.3

# Forecast steps grow, so 200 of them reach 80,000 readings ahead and each is within 4 % of its distance.
STRIDES = 1.042 ** np.arange(200)
STEPS_AHEAD = np.concatenate(([0.0], STRIDES.cumsum()))


def follow_bias(bias: float, surprise: float) -> float:
    """The recent mean of reading minus estimate. Added to the process noise, it lets a small cloud catch a jump."""
    return bias + BIAS_SHARE * (surprise - bias)


def process_noise(rise: float, rise_steps: float) -> tuple[float, float]:
    """The standard deviations that one usual step adds to the log level and to the rate."""
    span = rise_steps + SHORTEST_RISE_STEPS
    return LEVEL_NOISE * rise / span**0.5, RATE_NOISE * rise / span**1.5


class SirTracker:
    """The state is [level, growth rate], with time counted in usual steps."""

    def __init__(self, settings: Settings, model: Model, first: Observation) -> None:
        self.draws = Generator(settings.seed).fork().normal(2 * settings.particles).reshape(-1, 2)
        self.filter = self.build_filter(self._cloud_at(first), settings.seed)
        self.memory = np.array([first.level, 0.0, 0.0])  # the estimate, its bias, and the steps since it was healthy
        self.now = first

    @property
    def rise_steps(self) -> float:
        return float(self.memory[2])

    def build_filter(self, cloud: Array, seed: int) -> ParticleFilter:
        return ParticleFilter(ExponentialModel(), cloud, seed=seed, resampler=Resampling())

    def update(self, observation: Observation) -> float:
        self.now, (estimate, bias, rise_steps) = observation, self.memory.tolist()
        level, noise = observation.level, observation.noise
        steps = min(observation.step_s / observation.usual_step_s, LONGEST_STEP)
        level_sd, rate_sd = (sd * math.sqrt(steps) for sd in self._process_noise())
        level_sd += max(abs(bias) - noise, 0)  # noise alone seldom gives a larger bias
        estimate = self.filter.step(level, noise * level, (steps, level_sd * estimate, rate_sd))
        bias = follow_bias(bias, math.log(level) - math.log(estimate)) if estimate > 0 else math.inf
        if abs(bias) > LOST_BIAS + noise:
            self.filter.reset(self._cloud_at(observation))
            estimate, bias, rise_steps = level, 0.0, 0.0
        has_risen = math.log(estimate / observation.healthy) > noise
        self.memory[:] = estimate, bias, rise_steps + steps if has_risen else 0
        return estimate

    def sample_rul(self, threshold: float) -> RulSamples:
        forecast = self.filter.forecast(threshold, len(STRIDES), self._forecast_inputs())
        steps = np.interp(forecast.steps, np.arange(len(STEPS_AHEAD)), STEPS_AHEAD, right=np.inf)
        return RulSamples(steps * self.now.usual_step_s, forecast.weights)

    def path(self, ahead_s: Array) -> Array:
        """The estimate, grown at the mean rate. The mean of the particles' own paths would be that of the fastest."""
        growth = np.clip(self.filter.mean[1] * ahead_s / self.now.usual_step_s, -LARGEST_GROWTH, LARGEST_GROWTH)
        path: Array = self.memory[0] * np.exp(growth)
        return path

    def save(self) -> bytes:
        return pack_parts(self.memory, self.filter)

    def restore(self, state: bytes) -> None:
        unpack_parts(state, self.memory, self.filter)

    def _cloud_at(self, now: Observation) -> Array:
        levels, rates = now.noise * self.draws.T
        return np.column_stack([now.level * np.exp(levels), FIRST_RATE_SD * rates])

    def _process_noise(self) -> tuple[float, float]:
        return process_noise(max(math.log(self.memory[0] / self.now.healthy), self.now.noise), self.rise_steps)

    def _forecast_inputs(self) -> Array:
        level_sd, rate_sd = self._process_noise()
        return np.column_stack([STRIDES, level_sd * self.memory[0] * np.sqrt(STRIDES), rate_sd * np.sqrt(STRIDES)])
