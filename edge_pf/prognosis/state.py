"""All that a monitor remembers, and how a reading changes it up to the filter."""

from dataclasses import dataclass, field
from typing import Annotated, Self

from edge_pf._native._loud_hours import REGIME, LoudHours
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.alarms import Alarm
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.forecaster import Forecast
from edge_pf.prognosis.intake.intake import Intake
from edge_pf.prognosis.policy.findings import Findings
from edge_pf.prognosis.policy.step import Outcome, explain_rise, follow_start, follow_step
from edge_pf.prognosis.policy.urgency import Urgency
from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading
from edge_pf.times import DAY_S


@dataclass(slots=True)
class State:
    threshold: Annotated[float | None, "threshold"] = None  # the given one that the bearing was judged by
    scale_marks: Annotated[list[float], "scale_marks"] = field(default_factory=list)
    filter_kind: Annotated[str, "filter_kind"] = ""  # the method and size that the filter's bytes belong to
    bearing: Annotated[Bearing, "bearing"] = field(default_factory=Bearing)
    intake: Annotated[Intake, "intake"] = field(default_factory=Intake)
    forecast: Annotated[Forecast, "forecast"] = field(default_factory=Forecast)
    urgency: Annotated[Urgency, "urgency"] = field(default_factory=Urgency)
    alarms: Annotated[list[Alarm], "alarms"] = field(default_factory=list)  # the open ones
    why_cleared: Annotated[str | None, "why_cleared"] = None  # why alarms no longer hold, until that has been said
    step_s: Annotated[float, "step"] = 0.0  # the running time between the last two readings that counted

    @classmethod
    def new(cls, criteria: Criteria, filter_kind: str = "") -> Self:
        return cls(criteria.threshold, criteria.scale_marks, filter_kind, Bearing.new(criteria, False, 0.0))

    def take(self, reading: Reading, settings: Settings, criteria: Criteria) -> str | None:
        """Take a tidy reading, and say why its value does not count, if so."""
        intake, bearing, clock = self.intake, self.bearing, self.intake.clock
        reading, running = intake.machine.judge(reading)
        skipped = intake.refusal(reading, running, settings, criteria, bearing)
        if skipped is None and reading.value is not None:
            level = criteria.scale.level(reading.value)
            if self._has_learned_wrongly(level, running, criteria) and not bearing.is_troubled:
                self.learn_again(criteria, "started", has_conditions=running is not None)
            self._measure(reading, level, criteria)
        elif clock.step_s and not isinstance(bearing.normal, VibrationNormal):  # heat and days go on in a standstill
            bearing.normal.operate(clock.step_s if criteria.is_temperature else clock.seen_s, reading, criteria.scale)
        if type(bearing.normal) is LoudHours and reading.value and (skipped is None or intake.is_quiet):
            level = criteria.scale.level(reading.value)
            if intake.sensor.fault == "quiet":
                bearing.normal.quietest = min(bearing.normal.quietest, level)
            if bearing.step:
                self._settle_step(follow_step(bearing, bearing.step, level, clock.seen_s / DAY_S))
        return skipped

    def learn_again(self, criteria: Criteria, why: str, *, has_conditions: bool = False) -> None:
        self.bearing = Bearing.new(criteria, has_conditions, self.intake.clock.operating_s)
        self.forecast, self.urgency, self.why_cleared = Forecast(), Urgency(), why

    def clearing_days(self, criteria: Criteria) -> float:
        """What the last reading counts as toward clearing an alarm: nothing, if it may be an old one over again."""
        return 0.0 if self.intake.clock.behind_s else criteria.days(self.step_s)

    def move_threshold(self, criteria: Criteria) -> None:
        """A bearing that is under a raised threshold has not reached it."""
        bearing, old, self.threshold = self.bearing, self.threshold, criteria.threshold
        if old == criteria.threshold:
            return
        new = bearing.healthy + criteria.scale.derived_gap if criteria.threshold is None else criteria.threshold
        bearing.threshold = None if criteria.threshold is None and bearing.is_learning else new
        if (old is None or new > old) and bearing.healthy + self.forecast.excess < new:
            bearing.findings.has_reached = bearing.findings.has_failed = bearing.findings.is_over = False
            bearing.findings.over.progress, self.urgency, self.forecast.rul = 0.0, Urgency(), None

    def _has_learned_wrongly(self, level: float, running: bool | None, criteria: Criteria) -> bool:
        """Whether the baseline is not that of the machine at work, or is of the wrong kind."""
        bearing, machine = self.bearing, self.intake.machine
        if type(bearing.normal) is LoudHours:  # speed or power has come
            is_measured = running is not None and (machine.is_measured or not bearing.detector.spikes.readings)
            return is_measured or criteria.is_accelerated
        return level > bearing.healthy + REGIME and machine.was_idling

    def _measure(self, reading: Reading, level: float, criteria: Criteria) -> None:
        bearing, clock = self.bearing, self.intake.clock
        normal, findings = bearing.normal, bearing.findings
        if not bearing.age_s:  # time with a faulty sensor does not shorten learning
            bearing.installed_s = clock.operating_s - clock.seen_s
        age_s = clock.operating_s - bearing.installed_s
        bearing.age_s, self.step_s = age_s, age_s - bearing.age_s
        days, had_risen = criteria.days(self.step_s), findings.has_risen
        normal.operate(clock.step_s if criteria.is_temperature else clock.seen_s, reading, criteria.scale)
        bearing.measure(level, reading.time_s or 0.0, days, criteria)
        if (findings.has_risen or bearing.step) and isinstance(normal, LoudHours):
            is_new = findings.has_risen and not had_risen
            self._settle_step(explain_rise(bearing, normal) if is_new else follow_start(bearing, normal))
        findings.is_over = bearing.is_over_threshold(level, self.step_s, days, criteria)
        if findings.is_over:
            findings.has_reached = True
        if reading.spectrum or reading.defect or bearing.defects.recent:
            bearing.defects.add(reading, bearing.is_troubled)
        if findings.has_risen:
            self._judge_return(self.clearing_days(criteria), criteria)

    def _judge_return(self, days: float, criteria: Criteria) -> None:
        bearing = self.bearing
        verdict = bearing.findings.judge_return(bearing.detector, days, isinstance(bearing.normal, LoudHours))
        # A new bearing is learned only at a known speed, or a damaged one's quiet regime might pass for it.
        if verdict == "repaired" and isinstance(bearing.normal, VibrationNormal):
            self.learn_again(criteria, verdict, has_conditions=True)
        elif verdict:
            bearing.detector.withdraw(bearing.findings.crest if verdict == "passed" else 0.0)
            bearing.findings, self.urgency, self.why_cleared = Findings(), Urgency(), "passed"

    def _settle_step(self, outcome: Outcome) -> None:
        self.why_cleared = outcome or self.why_cleared
        if outcome in ("back", "started"):
            self.forecast, self.urgency = Forecast(), Urgency()
