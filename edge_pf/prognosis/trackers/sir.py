"""`sir`: a bootstrap particle filter on exponential growth. The other exponential methods build on it."""

import math

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.filters import ExponentialModel, Generator, ParticleFilter, Resampling
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, Passage
from edge_pf.prognosis.trackers.saving import pack_parts, unpack_parts

# For one reading, as shares of the measurement noise.
LEVEL_SD = 0.2
RATE_SD = 0.005
FIRST_RATE_SD = 0.05
BIAS_SHARE = 0.3

# Forecast steps grow, so 200 of them reach 80,000 readings ahead and each is within 4 % of its distance.
STRIDES = 1.042 ** np.arange(200)
STEPS_AHEAD = np.concatenate(([0.0], STRIDES.cumsum()))


def follow_bias(bias: float, surprise: float) -> float:
    """The recent mean of reading minus estimate. Added to the process noise, it lets a small cloud catch a jump."""
    return bias + BIAS_SHARE * (surprise - bias)


class SirTracker:
    """The state is [level, growth rate], with time counted in usual steps."""

    def __init__(self, settings: Settings, model: Model, first: Observation) -> None:
        draws = Generator(settings.seed).fork().normal(2 * settings.particles).reshape(2, -1) * first.noise
        cloud = np.column_stack([first.level * np.exp(draws[0]), FIRST_RATE_SD * draws[1]])
        self.filter = self.build_filter(cloud, settings.seed)
        self.memory = np.array([first.level, 0.0])  # the estimate, and its bias as a share of it
        self.now = first

    def build_filter(self, cloud: Array, seed: int) -> ParticleFilter:
        return ParticleFilter(ExponentialModel(), cloud, seed=seed, resampler=Resampling())

    def update(self, observation: Observation) -> float:
        self.now, (estimate, bias) = observation, self.memory.tolist()
        level, noise = observation.level, observation.noise
        steps = min(observation.step_s / observation.usual_step_s, 10.0)
        level_sd = (LEVEL_SD * noise * math.sqrt(steps) + abs(bias)) * estimate
        estimate = self.filter.step(level, noise * level, (steps, level_sd, RATE_SD * noise * math.sqrt(steps)))
        estimate = min(max(estimate, level / 100), level * 100)  # additive noise can take a lost cloud below zero
        self.memory[:] = estimate, follow_bias(bias, math.log(level / estimate))
        return estimate

    def passage(self, threshold: float) -> Passage:
        forecast = self.filter.forecast(threshold, len(STRIDES), self._forecast_inputs())
        steps = np.interp(forecast.steps, np.arange(len(STEPS_AHEAD)), STEPS_AHEAD, right=np.inf)
        return Passage(steps * self.now.usual_step_s, forecast.weights)

    def path(self, ahead_s: Array) -> Array:
        levels = [self.memory[0], *self.filter.path(len(STRIDES), self._forecast_inputs())]
        path: Array = np.interp(ahead_s / self.now.usual_step_s, STEPS_AHEAD, levels)
        return path

    def save(self) -> bytes:
        return pack_parts(self.memory, self.filter)

    def restore(self, state: bytes) -> None:
        unpack_parts(state, self.memory, self.filter)

    def _forecast_inputs(self) -> Array:
        """Each particle keeps its rate: their spread is the doubt about it."""
        level_sd = LEVEL_SD * self.now.noise * self.memory[0] * np.sqrt(STRIDES)
        return np.column_stack([STRIDES, level_sd, np.zeros(len(STRIDES))])
