"""`iupf` (Teng et al.): exponential growth, with an unscented Kalman filter in every particle.

As in the paper, the filter starts afresh once the level is rising, with growth rates from the envelopes of that rise.
"""

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.filters import ExponentialModel, ParticleFilter
from edge_pf.filters.iupf import covariance_factors, envelope_rates, first_particles, iupf_filter
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, RulSamples
from edge_pf.prognosis.trackers.sir import STEPS_AHEAD, SirTracker

ENVELOPE_READINGS = 12
RISE_SIGMAS = 3.0  # in a rise of less than this, the envelopes would show only noise


class IupfTracker(SirTracker):
    def __init__(self, settings: Settings, model: Model, first: Observation) -> None:
        super().__init__(settings, model, first)
        self._seed, self._recent = settings.seed, np.full(ENVELOPE_READINGS, first.level)

    def build_filter(self, cloud: Array, seed: int) -> ParticleFilter:
        return iupf_filter(ExponentialModel(), cloud, seed=seed)

    def update(self, observation: Observation) -> float:
        self._recent[:-1], self._recent[-1] = self._recent[1:], observation.level
        steps_before, estimate = self.rise_steps, super().update(observation)
        is_clear = estimate > observation.healthy * (1 + RISE_SIGMAS * observation.noise)
        if is_clear and steps_before < ENVELOPE_READINGS <= self.rise_steps:
            rates = envelope_rates(np.arange(ENVELOPE_READINGS), self._recent)
            self.filter.reset(first_particles(estimate, rates, len(self.draws), seed=self._seed))
        return estimate

    def sample_rul(self, threshold: float) -> RulSamples:
        """(20), for one draw from each particle's Gaussian: the means alone soon agree, and would show no spread."""
        levels, rates = (self.filter.particles + (covariance_factors(self.filter) @ self.draws[:, :, None])[:, :, 0]).T
        with np.errstate(all="ignore"):
            steps = np.log(threshold / levels) / rates
        steps = np.where((steps > 0) & (steps <= STEPS_AHEAD[-1]), steps, np.inf)
        return RulSamples(np.where(levels >= threshold, 0, steps) * self.now.usual_step_s, self.filter.weights.copy())

    def save(self) -> bytes:
        return self._recent.astype("<f8").tobytes() + super().save()

    def restore(self, state: bytes) -> None:
        super().restore(state[self._recent.nbytes :])
        self._recent[:] = np.frombuffer(state, "<f8", ENVELOPE_READINGS)
