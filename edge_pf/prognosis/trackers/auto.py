"""`auto`: the enhanced particle filter says where the bearing is, and the ANFIS how long such bearings last.

Real indicators step, plateau and heal, so extending the present trend forecasts no better than a guess. Here each
particle carries a level, a slope and its own volatility, and may jump. The cloud and the course that it has taken go
to a network that was trained on whole lives, and that answers with a calibrated spread of remaining lives.
"""

import math

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.anfis.signature import COURSE, LOG_DAYS, TREND
from edge_pf.filters import EnhancedResampling, Generator, ParticleFilter, StudentT
from edge_pf.filters.jump_trend import JumpTrendModel, JumpTrendStep
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, RulSamples
from edge_pf.prognosis.trackers.course import GAP, Course
from edge_pf.prognosis.trackers.saving import pack_parts, unpack_parts
from edge_pf.prognosis.trackers.trend import describe_trend
from edge_pf.times import DAY_S

# For one usual step. Standard deviations are shares of the measurement noise.
LEVEL_SD = 0.3
SLOPE_SD = 0.01
VOLATILITY_SD = 0.1
MEMORY_STEPS = 50  # of slope and volatility
JUMP_PROBABILITY = 0.05
JUMP_SIGMAS, LEAST_JUMP = 3.0, 0.1
SURE_JUMP_SIGMAS, SURE_JUMP_PROBABILITY = 5.0, 0.8
STEP_RANGE = (0.05, 10.0)
NOISE_DEGREES_OF_FREEDOM = 4.0

REPRESENTATIVES = 16  # of the cloud, for the network
WIDEST_GAP = 1.5  # in levels, of those that the network for service has seen often
FAMILIAR_STRETCH = 1.25
PATH_THRESHOLDS = 12
PATH_REACH = 3.0  # in log level


class LevelFilter:
    """The part of `auto` that needs no model, and so can prepare the data for training one."""

    def __init__(self, settings: Settings, first: Observation) -> None:
        cloud = np.zeros((settings.particles, 3))
        cloud[:, 0] = math.log(first.level) + first.noise * Generator(settings.seed).fork().normal(settings.particles)
        self.filter = ParticleFilter(
            JumpTrendModel(),
            cloud,
            seed=settings.seed,
            likelihood=StudentT(NOISE_DEGREES_OF_FREEDOM),
            resampler=EnhancedResampling(),
        )
        self.course = Course(math.log(first.level), first.step_s)
        self.now = first

    def update(self, observation: Observation) -> float:
        self.now, measured = observation, math.log(observation.level)
        level = self.filter.step(
            measured, observation.noise, dynamics(observation, measured - self.course.levels.item(0))
        )
        self.course.add(level, observation.step_s)
        return math.exp(level)

    def representatives(self) -> Array:
        """Equally likely log levels."""
        levels = self.filter.particles[:, 0]
        order = levels.argsort()
        shares = (np.arange(REPRESENTATIVES) + 0.5) / REPRESENTATIVES
        chosen: Array = levels[order[self.filter.weights[order].cumsum()[:-1].searchsorted(shares)]]
        return chosen


def dynamics(observation: Observation, surprise: float = 0.0) -> JumpTrendStep:
    """Lone spikes never get here, so a large surprise is a jump, and a small cloud is sent after it in force."""
    is_jump = abs(surprise) > SURE_JUMP_SIGMAS * observation.noise
    steps = min(max(observation.step_s / observation.usual_step_s, STEP_RANGE[0]), STEP_RANGE[1])
    spread, kept = math.sqrt(steps), math.exp(-steps / MEMORY_STEPS)
    return JumpTrendStep(
        dt=steps,
        level_sd=LEVEL_SD * observation.noise * spread,
        slope_sd=SLOPE_SD * observation.noise * spread,
        slope_decay=kept,
        volatility_sd=VOLATILITY_SD * spread,
        volatility_decay=kept,
        jump_probability=SURE_JUMP_PROBABILITY if is_jump else 1 - (1 - JUMP_PROBABILITY) ** steps,
        jump_scale=abs(surprise) if is_jump else max(JUMP_SIGMAS * observation.noise, LEAST_JUMP),
    )


class AutoTracker(LevelFilter):
    def __init__(self, settings: Settings, model: Model, first: Observation) -> None:
        super().__init__(settings, first)
        self._model, self._is_temperature = model, settings.quantity == "temperature"
        self._is_in_service = model.knows_service and not settings.accelerated

    def sample_rul(self, threshold: float) -> RulSamples:
        return self._sample_in_service(threshold) if self._is_in_service else self._sample_on_a_rig(threshold)

    def _sample_in_service(self, threshold: float) -> RulSamples:
        gaps = math.log(threshold) - self.representatives()
        stretch = max(gaps[REPRESENTATIVES // 2] / WIDEST_GAP, 1)  # beyond it, the level is taken to keep its pace
        features = describe_trend(self.course, gaps / stretch, self.now, is_temperature=self._is_temperature)
        shares = (np.arange(200) + 0.5) / 200
        times_s = stretch * DAY_S * np.exp(np.interp(shares, self._model.reached(features), LOG_DAYS, right=np.inf))
        extrapolated = stretch > FAMILIAR_STRETCH or self._model.is_unfamiliar(TREND, features[REPRESENTATIVES // 2])
        return RulSamples(times_s, np.full(len(shares), 1 / len(shares)), bool(extrapolated))

    def _sample_on_a_rig(self, threshold: float) -> RulSamples:
        features, scale_s = self.course.describe(self.representatives(), math.log(threshold), self.now)
        # Beyond the widest gap that the network knows, the level is taken to grow at the same pace.
        stretch, middle = np.exp(self._model.excess(COURSE, features, GAP)), REPRESENTATIVES // 2
        times_s = ((stretch * scale_s)[:, None] * np.exp(self._model.log_life(features))).ravel()
        extrapolated = stretch[middle] > FAMILIAR_STRETCH or self._model.is_unfamiliar(COURSE, features[middle])
        return RulSamples(times_s, np.full(len(times_s), 1 / len(times_s)), bool(extrapolated))

    def path(self, ahead_s: Array) -> Array:
        """The median time to each of a ladder of thresholds, turned round."""
        rises = np.geomspace(0.02, PATH_REACH, PATH_THRESHOLDS)
        level = self.course.levels[0]
        times_s = np.maximum.accumulate([np.median(self.sample_rul(math.exp(level + rise)).times_s) for rise in rises])
        path: Array = np.exp(level + np.interp(ahead_s, [0, *times_s], [0, *rises]))
        return path

    def save(self) -> bytes:
        return pack_parts(self.course.blocks, self.filter)

    def restore(self, state: bytes) -> None:
        unpack_parts(state, self.course.blocks, self.filter)
