"""A tracker at work for a monitor: fed a bearing's observations, and asked for a forecast while there is a rise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from edge_pf.anfis import Model
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.rul import LEVELS, REACHED, Rul
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, Tracker
from edge_pf.prognosis.trackers.registry import TRACKERS
from edge_pf.times import DAY_S

RETRACED_STEPS = 500
UNPROVEN = 0.45  # the belief in a rise that is unconfirmed or not growing: it has an earliest time, but no median
YOUNG_S, PLATEAU_S = 2 * DAY_S, 10 * DAY_S


@dataclass(slots=True)
class Forecast:
    """What is stored of the forecasting, but for the filter's own bytes."""

    observation: Annotated[Observation | None, "observation"] = None  # the last; without one, the filter starts afresh
    calm_s: Annotated[float, "calm"] = 0.0  # the age at the last that was no higher than healthy
    excess: Annotated[float, "excess"] = 0.0  # the filter's estimate, over the healthy level
    lagged: Annotated[float, "lagged"] = 0.0  # the same, smoothed over a quarter of the time since it was calm
    growing_s: Annotated[float, "growing"] = 0.0  # the age at which it last grew
    belief: Annotated[float, "belief"] = 0.0  # the chance that the present rise is the start of the decline
    rul: Annotated[Rul | None, "outlook"] = None

    @property
    def median_s(self) -> float | None:
        return self.rul.calendar_s[1] if self.rul else None

    @property
    def is_growing(self) -> bool:
        return self.lagged < 0.9 * self.excess  # steady growth leaves it at 0.8


class Forecaster:
    def __init__(self, settings: Settings, criteria: Criteria, model: Model) -> None:
        self._settings, self._criteria, self._model = settings, criteria, model
        self._tracker: Tracker | None = None
        self._knows_pauses = settings.method == "auto" and model.knows_service
        self.kind = f"{settings.method}/{settings.particles}"  # a filter's bytes are of no use to another kind

    def is_idle(self, forecast: Forecast, bearing: Bearing) -> bool:
        """Whether a reading calls for no work: there is no sign of a rise, and no observation is due."""
        findings = bearing.findings
        if findings.is_watched or findings.has_risen or findings.has_reached or bearing.step or forecast.belief:
            return False
        is_due = self._criteria.is_accelerated or bearing.sampler.is_due(bearing.age_s)
        return forecast.observation is not None and not is_due

    def track(self, forecast: Forecast, bearing: Bearing) -> bool:
        """Follow a reading that the bearing has measured. Returns whether the filter took an observation."""
        belief = self._belief(forecast, bearing)
        is_urgent = (belief == 1) != (forecast.belief == 1) or bool(belief) != bool(forecast.belief)
        observation = bearing.observe(self._criteria, is_urgent, bool(belief))
        if observation:
            self._take(forecast, bearing, observation)
            forecast.belief = self._belief(forecast, bearing)
        elif forecast.observation is None:
            forecast.excess = bearing.recent_excess
        if bearing.findings.is_over:  # the filter may trail the readings that made the verdict
            forecast.excess = max(forecast.excess, bearing.recent_excess)
        return observation is not None

    def renew(self, forecast: Forecast, bearing: Bearing, duty_cycle: float) -> None:
        if bearing.findings.has_failed:
            forecast.rul = Rul.of(REACHED, duty_cycle, self._settings)
        elif bearing.threshold is None:
            forecast.rul = None
        else:
            forecast.rul = self.time_to(forecast, bearing, bearing.threshold, duty_cycle)

    def time_to(self, forecast: Forecast, bearing: Bearing, level: float, duty_cycle: float) -> Rul | None:
        if self._tracker is None or forecast.observation is None or forecast.belief <= LEVELS[0]:
            return None
        samples = self._tracker.sample_rul(bearing.sampler.in_units(level))
        if self._knows_pauses and (bearing.is_troubled or bearing.step):  # the network has allowed for a plateau
            return Rul.of(samples, duty_cycle, self._settings, highest_risk=forecast.belief)
        return Rul.of(samples, duty_cycle, self._settings, forecast.belief)

    def path(self, forecast: Forecast, bearing: Bearing, ahead_s: Sequence[float], duty: float) -> list[float] | None:
        """Levels at these calendar times. In service, a level with no median stays as it is."""
        if self._tracker is None or forecast.observation is None:
            return None
        if forecast.median_s is None and not self._criteria.is_accelerated:
            return [bearing.healthy + forecast.excess] * len(ahead_s)
        return list(map(bearing.sampler.from_units, self._tracker.path(np.multiply(ahead_s, duty)).tolist()))

    def save(self, forecast: Forecast) -> bytes:
        return self._tracker.save() if self._tracker and forecast.observation else b""

    def restore(self, forecast: Forecast, filter_state: bytes | None) -> None:
        """Without the state, as after a change of method, the whole rise would be taken for a jump. So the new filter
        is led up a straight line from where the rise began."""
        last = forecast.observation
        if last is None:
            return
        if filter_state is not None:
            self._tracker = self._new_tracker(last)
            self._tracker.restore(filter_state)
            return
        span_s = max(last.age_s - forecast.calm_s, last.step_s)
        steps = min(math.ceil(span_s / last.usual_step_s), RETRACED_STEPS)
        first, *later = (
            replace(last, level=level, step_s=span_s / steps)
            for level in np.geomspace(last.healthy, last.level, steps + 1).tolist()
        )
        self._tracker = self._new_tracker(first)
        for observation in later:
            self._tracker.update(observation)

    def _new_tracker(self, first: Observation) -> Tracker:
        return TRACKERS[self._settings.method](self._settings, self._model, first)

    def _take(self, forecast: Forecast, bearing: Bearing, observation: Observation) -> None:
        if self._tracker is None or forecast.observation is None:
            self._tracker = self._new_tracker(observation)
        forecast.observation = observation
        forecast.excess = bearing.sampler.from_units(self._tracker.update(observation)) - bearing.healthy
        risen_s = observation.age_s - forecast.calm_s + observation.step_s
        forecast.lagged += min(4 * observation.step_s / risen_s, 1) * (forecast.excess - forecast.lagged)
        if forecast.is_growing:
            forecast.growing_s = observation.age_s
        if observation.level <= observation.healthy:
            forecast.calm_s = observation.age_s

    def _belief(self, forecast: Forecast, bearing: Bearing) -> float:
        findings = bearing.findings
        if findings.is_cooling:
            return 0.0
        if self._criteria.is_accelerated:  # every rig's bearing fails, so belief follows the rise itself
            detector, noise = bearing.detector, bearing.detector.spikes.noise
            margins = (min(forecast.excess, detector.smooth + noise) - noise / 2) / detector.margin
            return 1.0 if bearing.is_troubled else min(max((margins - 0.2) / 0.8, 0.0), 1.0)
        if not (findings.has_risen or findings.has_reached or bearing.step):
            return UNPROVEN if findings.is_watched else 0.0
        # The network for service weighs a pause itself, once it has a few days to look at. Other methods never do.
        # A pause that is long, also beside the growth before it, is a plateau.
        risen_s, paused_s = bearing.age_s - forecast.calm_s, bearing.age_s - forecast.growing_s
        is_pause = risen_s > YOUNG_S and paused_s < max(PLATEAU_S, 0.4 * risen_s)
        return 1.0 if forecast.is_growing or (self._knows_pauses and is_pause) else UNPROVEN
