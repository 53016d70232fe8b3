"""`anfis-pf` (Chen) and `epf` (Cheng): a fourth-order Markov state that the ANFIS moves one reading at a time.

onnxruntime makes each reading's step. The forecast's thousands run in the native kernel, where the model has one.
"""

import math

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.anfis.signature import LAGS, WIDTHS
from edge_pf.filters import EnhancedResampling, Generator, LagModel, ParticleFilter, Resampling
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, RulSamples
from edge_pf.prognosis.trackers.saving import pack_parts, unpack_parts
from edge_pf.prognosis.trackers.sir import LEVEL_SD, follow_bias

HORIZON_READINGS = 2000  # as in Cheng's field test
RESAMPLE_BELOW = 0.25


class AnfisPfTracker:
    def __init__(self, settings: Settings, model: Model, first: Observation) -> None:
        levels = math.log(first.level) + first.noise * Generator(settings.seed).fork().normal(settings.particles)
        self._filter = ParticleFilter(
            LagModel(model.increments, WIDTHS[LAGS]),
            np.repeat(levels[:, None], WIDTHS[LAGS], axis=1),
            seed=settings.seed,
            resampler=self._resampler(),
            forecast_model=model.kernel,
        )
        self._model, self._now, self._bias = model, first, np.zeros(1)

    def _resampler(self) -> Resampling | EnhancedResampling:
        return Resampling("multinomial", RESAMPLE_BELOW)

    def update(self, observation: Observation) -> float:
        self._now, level, bias = observation, math.log(observation.level), float(self._bias[0])
        estimate = self._filter.step(level, observation.noise, (LEVEL_SD * observation.noise + abs(bias),))
        estimate = min(max(estimate, level - 5), level + 5)  # whatever another maker's model does
        self._bias[0] = follow_bias(bias, level - estimate)
        return math.exp(estimate)

    def sample_rul(self, threshold: float) -> RulSamples:
        forecast = self._filter.forecast(math.log(threshold), HORIZON_READINGS, (LEVEL_SD * self._now.noise,))
        extrapolated = self._model.is_unfamiliar(LAGS, self._filter.mean)
        return RulSamples(forecast.steps * self._now.usual_step_s, forecast.weights, extrapolated)

    def path(self, ahead_s: Array) -> Array:
        levels = self._filter.path(HORIZON_READINGS, (LEVEL_SD * self._now.noise,), noise_sd=self._path_noise())
        readings = ahead_s / self._now.usual_step_s
        path: Array = np.exp(np.interp(readings, np.arange(HORIZON_READINGS + 1), [self._filter.mean[0], *levels]))
        return path

    def _path_noise(self) -> float | None:
        return None

    def save(self) -> bytes:
        return pack_parts(self._bias, self._filter)

    def restore(self, state: bytes) -> None:
        unpack_parts(state, self._bias, self._filter)


class EpfTracker(AnfisPfTracker):
    def _resampler(self) -> EnhancedResampling:
        return EnhancedResampling(RESAMPLE_BELOW)

    def _path_noise(self) -> float:
        """Cheng's point forecast (19–23) goes on weighing the particles, by their own mean."""
        return self._now.noise
