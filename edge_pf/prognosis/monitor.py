"""`Monitor`: one bearing's readings in, reports and alarm changes out.

    monitor = Monitor(Settings(threshold=8.0), load_model())
    report, alarms = monitor.update(Reading(time_s, value))

It does no I/O and reads no clock, so a replay gives exactly what the service would have published.
"""

from collections.abc import Sequence
from typing import Self

from edge_pf.alarms import Alarm
from edge_pf.anfis import Model
from edge_pf.errors import require_positive
from edge_pf.figures import significant
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.forecaster import Forecaster
from edge_pf.prognosis.intake.gate import lacks_gated_quantity
from edge_pf.prognosis.intake.intake import Intake, tidy
from edge_pf.prognosis.policy.alarm_rules import update_alarms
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
        self._threshold_flags: tuple[str, ...] = ("threshold_derived",) * (settings.threshold is None)
        self._threshold_flags += ("zone_limit",) * isinstance(settings.threshold, str)

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def open_alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._state.alarms)

    def update(self, reading: Reading) -> Update:
        """Take the next reading. One that is of no use is skipped, with the reason in the report."""
        state, reading = self._state, tidy(reading)
        skipped = state.admit(reading, self._settings, self._criteria)
        if skipped is None and reading.value is not None:
            self._measure(reading, reading.value)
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
        self._state.start_again(self._criteria, "reset")
        return self._review_alarms(now_s)

    def standing(self, now_s: float) -> Report:
        """How things stand with no reading, as after a reset."""
        return self._report(Reading(now_s, None), "no new reading")

    def time_to(self, level: float) -> Quantiles | None:
        """Calendar seconds until the indicator reaches this level, if its rise goes on; None with no trend."""
        require_positive("level", level)
        state = self._state
        if state.forecast.outlook is None:
            return None
        outlook = self._forecaster.outlook(state.forecast, state.bearing, self._criteria.scale.level(level), self._duty)
        return outlook.rul_s if outlook else None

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
            state.start_again(criteria, "quantity")
        state.move_threshold(criteria)
        state.scale_marks, state.filter_kind = fresh.scale_marks, fresh.filter_kind
        return monitor

    @property
    def _duty(self) -> float:
        return self._state.intake.clock.duty_cycle

    def _measure(self, reading: Reading, value: float) -> None:
        state = self._state
        step_s = state.measure(reading, value, self._criteria)
        self._forecaster.update(state.forecast, state.bearing, state.intake.clock)
        if state.forecast.outlook and state.bearing.condition.is_troubled:
            state.urgency.add(state.forecast.outlook.rul_s, step_s / self._duty, self._settings)

    def _review_alarms(self, now_s: float) -> tuple[Alarm, ...]:
        return update_alarms(self._state, self.standing(now_s), self._criteria.scale, now_s)

    def _health(self) -> Health:
        bearing = self._state.bearing
        if bearing.condition.has_failed:
            return "failed"
        if bearing.condition.has_begun:
            return "degrading"
        return "learning" if bearing.is_learning or not self._state.intake.repeats.runs else "healthy"

    def _flags(self, reading: Reading, counts: bool) -> tuple[str, ...]:
        bearing, outlook, intake = self._state.bearing, self._state.forecast.outlook, self._state.intake
        is_temperature, flags = self._criteria.is_temperature, self._threshold_flags
        if counts and bearing.departure.is_spike:
            flags += ("outlier",)
        if counts and lacks_gated_quantity(reading, self._settings):
            flags += ("ungated",)
        if (outlook or bearing.condition.is_watched) and not bearing.condition.is_troubled:
            flags += ("rise_unconfirmed",)
        if outlook and outlook.extrapolated:
            flags += ("extrapolated",)
        if outlook and is_temperature and not bearing.condition.has_failed:
            flags += ("unvalidated",)
        if (is_temperature or self._settings.varying_load) and intake.machine.lacks_load(reading, counts):
            flags += ("load_unknown",)
        if is_temperature and not bearing.has_ambient:
            flags += ("no_ambient",)
        if intake.sensor.fault and intake.sensor.severity:
            flags += ("sensor",)
        return flags

    def _report(self, reading: Reading, skipped: str | None) -> Report:
        bearing, forecast, scale = self._state.bearing, self._state.forecast, self._criteria.scale
        outlook, threshold = forecast.outlook, self._limit
        estimate = healthy = expected = departure = None
        if bearing.departure.readings:
            estimate = significant(scale.value(bearing.healthy + forecast.excess), 6)
        if not bearing.is_learning:
            healthy = significant(scale.value(bearing.healthy), 6)
            departure = round(scale.departure(bearing.departure.smooth), 3)
            expected = None if skipped else significant(scale.value(bearing.normal.expected), 4)
            threshold = threshold or significant(scale.value(bearing.healthy + scale.derived_gap), 4)
        return Report(
            reading.time_s,
            reading.value,
            threshold,
            self._health(),
            estimate,
            healthy,
            outlook.rul_s if outlook else None,
            outlook.operating_rul_s if outlook else None,
            outlook.risk_list if outlook else (),
            bearing.defects.named,
            self._flags(reading, skipped is None),
            skipped,
            self._settings.quantity,
            scale.unit,
            expected,
            departure,
            bearing.defects.suspected if bearing.defects.records_learned else None,
            reading.rpm,
            reading.power,
            reading.ambient,
        )
