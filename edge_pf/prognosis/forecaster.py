"""A tracker at work for a monitor: fed a bearing's spells, and asked for a forecast only while there is a rise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from edge_pf.anfis import Model
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.intake.clock import OperatingClock
from edge_pf.prognosis.outlook import LEVELS, REACHED, Outlook
from edge_pf.prognosis.pace import PRIOR_S_PER_LEVEL, Climb, tempered
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation, Tracker
from edge_pf.prognosis.trackers.registry import TRACKERS

RETRACED_STEPS = 500
WATCHED_BELIEF = 0.45  # in service, most rises pass: one that is unconfirmed has an earliest time, but no median
DOUBTFUL_MARGINS, CERTAIN_MARGINS = 0.2, 1.0  # on a rig every bearing fails, so belief follows the rise itself


@dataclass(slots=True)
class Forecast:
    """What is stored of the forecasting, but for the filter's own bytes."""

    observation: Observation | None = None  # the last one; without one, the filter starts afresh
    calm_s: float = 0.0  # the age at the last that was no higher than healthy
    excess: float = 0.0  # the filter's estimate, over the healthy level
    belief: float = 0.0  # the chance that the present rise is the start of the decline
    climb: Climb = field(default_factory=Climb)
    outlook: Outlook | None = None


class Forecaster:
    def __init__(self, settings: Settings, criteria: Criteria, model: Model) -> None:
        self._settings, self._criteria, self._model = settings, criteria, model
        self._tracker: Tracker | None = None
        self.kind = f"{settings.method}/{settings.particles}"  # a filter's bytes are of no use to another kind

    def update(self, forecast: Forecast, bearing: Bearing, clock: OperatingClock) -> None:
        """After each reading that the bearing has measured."""
        condition, belief = bearing.condition, self._belief(forecast, bearing)
        is_news = (belief == 1) != (forecast.belief == 1) or bool(belief) != bool(forecast.belief)
        observation = bearing.observe(self._criteria, is_urgent=is_news, is_rising=bool(belief))
        if observation:
            self._track(forecast, bearing, observation)
            belief = self._belief(forecast, bearing)
        elif bearing.is_learning:
            forecast.excess = bearing.departure.median
        if condition.has_failed:
            if condition.readings_over:  # the filter may trail the readings that made the verdict
                forecast.excess = max(forecast.excess, bearing.departure.median)
            forecast.belief, forecast.outlook = belief, Outlook.of(REACHED, clock.duty_cycle, self._settings)
        elif observation:
            forecast.belief, forecast.outlook = belief, None
            threshold = bearing.threshold(self._criteria)
            if belief and threshold is not None:
                forecast.outlook = self.outlook(forecast, bearing, threshold, clock.duty_cycle)

    def outlook(self, forecast: Forecast, bearing: Bearing, level: float, duty_cycle: float) -> Outlook | None:
        if self._tracker is None or forecast.belief <= LEVELS[0]:
            return None
        passage = self._tracker.passage(bearing.spells.in_units(level))
        if not self._criteria.is_accelerated:
            passage = tempered(passage, forecast.climb.share, level - bearing.healthy - forecast.excess, duty_cycle)
        return Outlook.of(passage, duty_cycle, self._settings, forecast.belief)

    def path(self, forecast: Forecast, bearing: Bearing, ahead_s: Sequence[float], duty: float) -> list[float] | None:
        """Levels at these calendar times. Until the filter has most of the forecast, no steeper than the prior."""
        if self._tracker is None or forecast.observation is None:
            return None
        levels = np.log(self._tracker.path(np.multiply(ahead_s, duty))) + bearing.spells.from_units(1.0)
        if not self._criteria.is_accelerated and forecast.climb.share < 0.5:
            levels = np.minimum(levels, bearing.healthy + forecast.excess + np.divide(ahead_s, PRIOR_S_PER_LEVEL))
        return list(map(float, levels))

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

    def _track(self, forecast: Forecast, bearing: Bearing, observation: Observation) -> None:
        if self._tracker is None or forecast.observation is None:
            self._tracker = self._new_tracker(observation)
        forecast.observation = observation
        forecast.excess = bearing.spells.from_units(self._tracker.update(observation)) - bearing.healthy
        most_gain = self._criteria.tolerance.fastest_climb * self._criteria.days(observation.step_s)
        if forecast.excess > 0:
            forecast.climb.add(forecast.excess, observation.step_s, most_gain, bearing.departure)
        else:
            forecast.climb = Climb()
        if observation.level <= observation.healthy:
            forecast.calm_s = observation.age_s

    def _belief(self, forecast: Forecast, bearing: Bearing) -> float:
        condition, departure = bearing.condition, bearing.departure
        if condition.is_troubled:
            return 1.0
        if not self._criteria.is_accelerated:
            return WATCHED_BELIEF if condition.is_watched else 0.0
        margins = (min(forecast.excess, departure.smooth + departure.noise) - departure.noise / 2) / departure.margin
        return min(max((margins - DOUBTFUL_MARGINS) / (CERTAIN_MARGINS - DOUBTFUL_MARGINS), 0.0), 1.0)
