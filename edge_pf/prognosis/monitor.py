"""`Monitor`: one bearing's readings in, reports and alarm changes out.

    monitor = Monitor(Settings(threshold=8.0), load_model())
    report, alarms = monitor.update(Reading(time_s, value))

It does no I/O and reads no clock, so a replay gives exactly what the service would have published.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.anfis import Model
from edge_pf.errors import require_positive
from edge_pf.figures import significant
from edge_pf.prognosis.alarm_rules import update_alarms
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.gate import lacks_gated_quantity
from edge_pf.prognosis.indicator import Indicator, Sample
from edge_pf.prognosis.intake import tidy
from edge_pf.prognosis.outlook import LEVELS, REACHED, Outlook
from edge_pf.prognosis.report import Health, Quantiles, Report, Update
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.state import State, pack, unpack
from edge_pf.prognosis.trackers.base import Observation, Tracker
from edge_pf.prognosis.trackers.registry import TRACKERS
from edge_pf.prognosis.unmeasured_load import DailyPeaks
from edge_pf.prognosis.urgency import Urgency
from edge_pf.readings import Reading

RETRACED_STEPS = 500


class Monitor:
    def __init__(self, settings: Settings, model: Model) -> None:
        self._settings = settings
        self._model = model
        self._state = State(settings.threshold, f"{settings.method}/{settings.particles}")
        self._tracker: Tracker | None = None

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def open_alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._state.alarms)

    def update(self, reading: Reading) -> Update:
        """Take the next reading. One that is of no use is skipped, with the reason in the report."""
        state, reading = self._state, tidy(reading)
        skipped = state.intake.refusal(reading, self._settings, state.bearing.near_zero(self._settings))
        flags, why_cleared = {}, None
        if skipped is None and reading.value is not None:
            sample, why_cleared = self._measure(reading.value, reading)
            self._track(sample)
            flags = {"outlier": sample.is_spike, "ungated": lacks_gated_quantity(reading, self._settings)}
        report = self._report(reading, skipped, flags)
        time_s = reading.time_s if reading.time_s is not None else state.intake.clock.last_s or 0.0
        return Update(report, update_alarms(state, report, time_s, why_cleared))

    def silence(self, silent_s: float, now_s: float) -> tuple[Alarm, ...]:
        """Say how long the source has given nothing. Too long is an alarm, which the next reading clears."""
        intake = self._state.intake
        intake.silence.note(silent_s, intake.clock.cadence_s, self._settings.silence_s)
        return self._review(now_s)

    def reset(self, now_s: float) -> tuple[Alarm, ...]:
        """The bearing was replaced: clear its alarms and learn the new one."""
        self._start_again()
        return self._review(now_s, "reset")

    def standing(self, now_s: float) -> Report:
        """How things stand with no reading, as after a reset."""
        return self._report(Reading(now_s, None), "no new reading", {})

    def time_to(self, level: float) -> Quantiles | None:
        """Calendar seconds until the indicator reaches this level, if its rise goes on; None with no trend."""
        require_positive("level", level)
        state = self._state
        if self._tracker is None or state.outlook is None:
            return None
        passage = self._tracker.passage(state.bearing.in_units(math.log(level) - state.bearing.indicator.datum))
        outlook = Outlook.of(passage, state.intake.clock.duty_cycle, self._settings)
        return outlook.rul_s if outlook else None

    def path(self, ahead_s: Sequence[float]) -> list[float] | None:
        """The method's point forecast of the indicator at these rising calendar times ahead; None while learning."""
        if self._tracker is None:
            return None
        levels = self._tracker.path(np.multiply(ahead_s, self._state.intake.clock.duty_cycle))
        scale = self._state.bearing.unit_value
        return [level * scale for level in levels.tolist()]

    def save(self) -> bytes:
        return pack(self._state, self._tracker.save() if self._tracker else b"")

    @classmethod
    def restore(cls, saved: bytes, settings: Settings, model: Model) -> Self:
        """Continue bit for bit. Under other settings or another model, the bearing's history is kept."""
        monitor = cls(settings, model)
        filter_kind = monitor._state.filter_kind
        state, filter_state = unpack(saved)
        monitor._state = state
        if state.observation and state.filter_kind == filter_kind:
            monitor._tracker = monitor._new_tracker(state.observation)
            monitor._tracker.restore(filter_state)
        elif state.observation:
            monitor._tracker = monitor._retraced_tracker(state.observation)
        if settings.threshold > state.threshold:
            state.bearing.reopen(state.estimate, settings)
            if not state.bearing.failed:
                state.urgency, state.outlook = Urgency(), None
        state.threshold, state.filter_kind = settings.threshold, filter_kind
        return monitor

    def _new_tracker(self, first: Observation) -> Tracker:
        return TRACKERS[self._settings.method](self._settings, self._model, first)

    def _retraced_tracker(self, last: Observation) -> Tracker:
        """Another method cannot read the old one's state, and would take the whole rise for a jump. So it is led up
        a straight line from where the rise began."""
        span_s = max(last.age_s - self._state.bearing.onset.calm_s, last.step_s)
        steps = min(math.ceil(span_s / last.usual_step_s), RETRACED_STEPS)
        first, *later = (
            replace(last, level=level, step_s=span_s / steps)
            for level in np.geomspace(last.healthy, last.level, steps + 1).tolist()
        )
        tracker = self._new_tracker(first)
        for observation in later:
            tracker.update(observation)
        return tracker

    def _measure(self, value: float, reading: Reading) -> tuple[Sample, str | None]:
        """Also says why the bearing's alarms no longer hold, if so."""
        state, operating_s = self._state, self._state.intake.clock.operating_s
        if self._load_is_misjudged():
            defect = state.bearing.defect  # the spectrum's word holds at any load
            self._start_again()
            state.bearing.defect = defect
            return state.bearing.measure(value, reading, self._settings, operating_s), "load"
        sample = state.bearing.measure(value, reading, self._settings, operating_s)
        if not (sample.is_spike or state.bearing.indicator.is_learning):
            state.intake.swings.add(sample.level - sample.healthy, sample.noise, operating_s)
        verdict = state.bearing.review(sample, seen_running=reading.rpm is not None or reading.power is not None)
        if verdict == "passed":
            state.urgency = Urgency()
        elif verdict == "replaced":
            self._start_again()
            sample = state.bearing.measure(value, reading, self._settings, operating_s)
        return sample, verdict

    def _load_is_misjudged(self) -> bool:
        """Whether to learn again the other way. That never clears an alarm which the load cannot explain."""
        bearing, needs_peaks = self._state.bearing, self._state.intake.has_unmeasured_load(self._settings)
        if bearing.indicator.peaks is None:
            return needs_peaks and not bearing.failed
        return not needs_peaks and not bearing.is_troubled

    def _start_again(self) -> None:
        state = self._state
        indicator = Indicator(peaks=DailyPeaks() if state.intake.has_unmeasured_load(self._settings) else None)
        state.bearing, state.urgency = Bearing(state.intake.clock.operating_s, indicator=indicator), Urgency()
        state.observation = state.estimate = state.outlook = self._tracker = None

    def _track(self, sample: Sample) -> None:
        state, bearing, clock = self._state, self._state.bearing, self._state.intake.clock
        observation = bearing.observe(sample)
        if observation:
            self._tracker = self._tracker or self._new_tracker(observation)
            state.observation = observation
            state.estimate = bearing.from_units(self._tracker.update(observation))
            bearing.judge_estimate(state.estimate, sample)
        elif bearing.indicator.is_learning:
            state.estimate = bearing.indicator.baseline.level - bearing.indicator.datum

        if bearing.failed:
            state.outlook = Outlook.of(REACHED, clock.duty_cycle, self._settings)
        elif observation and self._tracker and state.estimate is not None:
            state.outlook, belief = None, bearing.onset.belief(state.estimate, sample)
            if belief > LEVELS[0]:
                passage = self._tracker.passage(bearing.in_units(sample.threshold))
                state.outlook = Outlook.of(passage, clock.duty_cycle, self._settings, belief)
        if state.outlook and bearing.is_troubled:
            state.urgency.add(state.outlook.rul_s, bearing.step_s / clock.duty_cycle, self._settings)

    def _review(self, now_s: float, why_cleared: str | None = None) -> tuple[Alarm, ...]:
        return update_alarms(self._state, self.standing(now_s), now_s, why_cleared)

    def _health(self) -> Health:
        bearing = self._state.bearing
        if bearing.is_troubled:
            return "failed" if bearing.failed else "degrading"
        return "learning" if bearing.indicator.is_learning or not self._state.intake.repeats.has_varied else "healthy"

    def _report(self, reading: Reading, skipped: str | None, flags: dict[str, bool]) -> Report:
        state, indicator, outlook = self._state, self._state.bearing.indicator, self._state.outlook
        flags |= {
            "extrapolated": bool(outlook and outlook.extrapolated),
            "load_unknown": indicator.peaks is not None,
            "sensor": bool(state.intake.sensor.severity),
        }
        return Report(
            reading.time_s,
            reading.value,
            float(self._settings.threshold),
            self._health(),
            estimate=None if state.estimate is None else _level(state.estimate + indicator.datum),
            healthy_level=None if indicator.is_learning else _level(indicator.healthy(self._settings)),
            rul_s=outlook.rul_s if outlook else None,
            operating_rul_s=outlook.operating_rul_s if outlook else None,
            risks=outlook.risk_list if outlook else (),
            defect=state.bearing.defect,
            flags=tuple(flag for flag, is_set in flags.items() if is_set),
            skipped=skipped,
        )


def _level(log_level: float) -> float:
    return significant(math.exp(log_level), 6)
