"""`Monitor`: one bearing's readings in, reports and alarm changes out.

    monitor = Monitor(Settings(threshold=8.0), load_model())
    report, alarms = monitor.update(Reading(time_s, value))

It does no I/O and reads no clock, so a replay gives exactly what the service would have published.
"""

from collections.abc import Iterator, Sequence
from typing import Self

from edge_pf._native._temperature_normal import TemperatureNormal
from edge_pf.alarms import Alarm
from edge_pf.anfis import Model
from edge_pf.errors import require_positive
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.forecaster import Forecaster
from edge_pf.prognosis.intake.intake import Intake
from edge_pf.prognosis.intake.tidy import tidy
from edge_pf.prognosis.policy.alarm_table import update_alarms
from edge_pf.prognosis.policy.step import SUSPECT_DAYS
from edge_pf.prognosis.report import Health, Quantiles, Report, Update
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.state import State
from edge_pf.prognosis.stored import pack, unpack
from edge_pf.readings import Reading


class Monitor:
    def __init__(self, settings: Settings, model: Model) -> None:
        self._settings, self._criteria = settings, Criteria.of(settings)
        self._forecaster = Forecaster(settings, self._criteria, model)
        self._state = State.new(self._criteria, self._forecaster.kind)
        self._limit = settings.limit_and_unit[0]
        self._threshold_flags = ["zone_limit"] if isinstance(settings.threshold, str) else []
        if settings.threshold is None:
            self._threshold_flags.append("threshold_derived")

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def open_alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._state.alarms)

    def update(self, reading: Reading) -> Update:
        """Take the next reading. One that is of no use is skipped, with the reason in the report."""
        state, reading = self._state, tidy(reading)
        skipped = state.take(reading, self._settings, self._criteria)
        if skipped is None and (state.urgency.rank or not self._forecaster.is_idle(state.forecast, state.bearing)):
            self._forecast()
        report = self._report(reading, skipped)
        time_s = reading.time_s if reading.time_s is not None else state.intake.clock.last_s or 0.0
        return Update(report, update_alarms(state, report, self._criteria.scale, time_s))

    def silence(self, silent_s: float, now_s: float) -> tuple[Alarm, ...]:
        """Say how long the source has given nothing. Too long is an alarm, which the next reading clears."""
        intake = self._state.intake
        intake.silence.note(silent_s, intake.clock.cadence_s, self._settings.silence_s)
        return self._review_alarms(now_s)

    def reset(self, now_s: float) -> tuple[Alarm, ...]:
        """The bearing was replaced: clear its alarms and learn the new one."""
        self._state.learn_again(self._criteria, "reset")
        return self._review_alarms(now_s)

    def standing(self, now_s: float) -> Report:
        """How things stand with no reading, as after a reset."""
        return self._report(Reading(now_s, None), "no new reading")

    def time_to(self, level: float) -> Quantiles | None:
        """Calendar seconds until the indicator reaches this level, if its rise goes on; None with no trend."""
        require_positive("level", level)
        state = self._state
        if state.forecast.rul is None:
            return None
        rul = self._forecaster.time_to(state.forecast, state.bearing, self._criteria.scale.level(level), self._duty)
        return rul.rul_s if rul else None

    def path(self, ahead_s: Sequence[float]) -> list[float] | None:
        """The method's point forecast of the indicator at these rising calendar times ahead; None while learning."""
        levels = self._forecaster.path(self._state.forecast, self._state.bearing, ahead_s, self._duty)
        return None if levels is None else [self._criteria.scale.value(level) for level in levels]

    def save(self) -> bytes:
        return pack(self._state, self._forecaster.save(self._state.forecast))

    @classmethod
    def restore(cls, saved: bytes, settings: Settings, model: Model) -> Self:
        """Continue bit for bit. Under other settings or another model, the bearing's history is kept."""
        monitor = cls(settings, model)
        fresh, criteria = monitor._state, monitor._criteria
        state, filter_state = unpack(saved)
        monitor._state = state
        if state.scale_marks == fresh.scale_marks:
            state.bearing.judge_by(criteria)
            monitor._forecaster.restore(
                state.forecast, filter_state if state.filter_kind == fresh.filter_kind else None
            )
        else:
            state.intake = Intake(state.intake.clock, state.intake.machine)
            state.learn_again(criteria, "quantity")
        state.move_threshold(criteria)
        state.scale_marks, state.filter_kind = fresh.scale_marks, fresh.filter_kind
        return monitor

    @property
    def _duty(self) -> float:
        return self._state.intake.clock.duty_cycle

    def _forecast(self) -> None:
        state = self._state
        bearing, forecast, findings = state.bearing, state.forecast, state.bearing.findings
        is_due, had_failed = self._forecaster.track(forecast, bearing), findings.has_failed
        if findings.has_reached and bearing.threshold is not None:
            below = bearing.threshold - bearing.healthy - forecast.excess
            findings.judge_failure(below, state.clearing_days(self._criteria))
        if is_due or findings.has_failed != had_failed:
            self._forecaster.renew(forecast, bearing, self._duty)
        if findings.has_risen or findings.has_reached or state.urgency.rank:
            # Only time in which the level is high and growing makes a forecast more urgent.
            is_growing = bearing.detector.evidence and forecast.is_growing
            counts = self._settings.accelerated or findings.has_failed or is_growing
            step_s, days = state.step_s / self._duty if counts else 0.0, state.clearing_days(self._criteria)
            state.urgency.add(forecast.median_s, step_s, days, bearing.detector.restlessness(), self._settings)

    def _review_alarms(self, now_s: float) -> tuple[Alarm, ...]:
        return update_alarms(self._state, self.standing(now_s), self._criteria.scale, now_s)

    def _report(self, reading: Reading, skipped: str | None) -> Report:
        bearing, forecast, scale = self._state.bearing, self._state.forecast, self._criteria.scale
        findings, flags = bearing.findings, self._input_flags(reading, skipped is None)
        is_learning = bearing.is_learning or not self._state.intake.repeats.has_changed
        # Set one by one, since keyword arguments would take a tenth of a reading's time.
        report = Report(reading.time_s, reading.value, self._limit, "learning" if is_learning else "healthy")
        report.skipped, report.quantity, report.unit = skipped, self._settings.quantity, scale.unit
        report.rpm, report.power, report.ambient = reading.rpm, reading.power, reading.ambient
        if not bearing.is_learning or bearing.detector.spikes.readings:
            report.estimate = scale.value(bearing.healthy + forecast.excess, 6)
        if bearing.step or not bearing.is_learning:
            offset = bearing.step_height if bearing.step else 0.0
            report.healthy_level = scale.value(bearing.healthy, 6)
            report.departure = scale.departure(bearing.detector.smooth + offset, 3)
            if skipped is None:
                report.expected = scale.value(bearing.normal.expected - offset, 4)
        if self._limit is None and bearing.threshold is not None:
            report.threshold = scale.value(bearing.threshold, 4)
        if rul := forecast.rul:
            report.rul_s, report.operating_rul_s, report.risks = rul.rul_s, rul.operating_rul_s, rul.risk_list
        if rul or findings.is_watched or findings.has_risen or findings.has_reached or bearing.step:
            report.health = self._health_in_a_rise(report.health)
            flags += self._rise_flags()
        if bearing.defects.recent:
            report.defect, report.suspected = bearing.defects.named, bearing.defects.suspected
        report.flags = tuple(flags)
        return report

    def _health_in_a_rise(self, otherwise: Health) -> Health:
        bearing = self._state.bearing
        if bearing.findings.has_failed:
            return "failed"
        if bearing.is_troubled or (bearing.step and bearing.step.days < SUSPECT_DAYS):
            return "degrading"
        return "learning" if bearing.step else otherwise

    def _rise_flags(self) -> Iterator[str]:
        bearing, forecast = self._state.bearing, self._state.forecast
        findings = bearing.findings
        if bearing.step and not findings.has_risen:
            yield "unexplained_step"
        elif not bearing.is_troubled:
            yield "rise_unconfirmed"
        if findings.has_risen and findings.is_cooling:
            yield "cooling"
        elif (bearing.step or findings.has_risen) and forecast.median_s is None and not self._settings.accelerated:
            yield "not_growing"
        if forecast.rul and forecast.rul.extrapolated:
            yield "extrapolated"
        if forecast.rul and self._criteria.is_temperature and not findings.has_failed:
            yield "unvalidated"

    def _input_flags(self, reading: Reading, counts: bool) -> list[str]:
        bearing, intake, settings = self._state.bearing, self._state.intake, self._settings
        normal, flags = bearing.normal, self._threshold_flags.copy()
        if counts and bearing.detector.spikes.is_spike:
            flags.append("outlier")
        if counts and ((settings.min_rpm and reading.rpm is None) or (settings.rated_power and reading.power is None)):
            flags.append("ungated")
        if self._criteria.is_temperature or settings.varying_load:
            has_lost_power = counts and reading.power is None and intake.machine.power.usual
            if has_lost_power or not intake.machine.is_measured:
                flags.append("load_unknown")
        if type(normal) is TemperatureNormal:
            if not normal.has_ambient:
                flags.append("no_ambient")
            if normal.has_lost_reference:
                flags.append("reference_lost")
        if intake.sensor.fault and intake.sensor.severity:
            flags.append("sensor")
        return flags
