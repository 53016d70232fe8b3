"""All that a monitor remembers, and how a reading changes it up to the filter.

Field names, here and in the parts, belong to the stored form: renaming one needs a migration.
"""

from dataclasses import dataclass, field
from typing import Self

from edge_pf.alarms import Alarm
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.forecaster import Forecast
from edge_pf.prognosis.intake.first_start import FIRST_START_DAYS
from edge_pf.prognosis.intake.intake import Intake
from edge_pf.prognosis.policy.condition import Condition
from edge_pf.prognosis.policy.urgency import Urgency
from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading


@dataclass(slots=True)
class State:
    threshold: float | None  # the level under which failure and `urgency` were judged; None if derived
    scale_marks: list[float]
    filter_kind: str  # the method and size that the filter's bytes belong to
    bearing: Bearing
    intake: Intake = field(default_factory=Intake)
    forecast: Forecast = field(default_factory=Forecast)
    urgency: Urgency = field(default_factory=Urgency)
    alarms: list[Alarm] = field(default_factory=list)  # the open ones
    why_cleared: str | None = None  # why the bearing's alarms no longer hold, until that has been said

    @classmethod
    def new(cls, criteria: Criteria, filter_kind: str = "") -> Self:
        return cls(criteria.threshold, criteria.scale_marks, filter_kind, Bearing.new(criteria))

    def admit(self, reading: Reading, settings: Settings, criteria: Criteria) -> str | None:
        """Take a tidy reading's time and conditions, and say why its value does not count, if so."""
        intake, bearing = self.intake, self.bearing
        healthy = criteria.healthy if bearing.is_learning else bearing.healthy
        skipped = intake.refusal(reading, settings, criteria, healthy)
        is_unmeasured = reading.rpm is None and reading.power is None
        if skipped is None and is_unmeasured and reading.value and self._may_not_have_run(criteria):
            if intake.finds_floor(criteria.scale.level(reading.value), bearing.healthy, criteria.threshold):
                self.start_again(criteria, "started")
            elif intake.first_start.is_leaping:
                return "value has leapt: this may be the machine's first start"
        if skipped is None or (criteria.is_temperature and intake.clock.step_s):
            self.bearing.operate(reading, intake, criteria)
        return skipped

    def measure(self, reading: Reading, value: float, criteria: Criteria) -> float:
        """Take an admitted reading's value, and return the running time since the last."""
        clock, level, age_s = self.intake.clock, criteria.scale.level(value), self.bearing.age_s
        days = self.bearing.measure(level, clock.operating_s, criteria)
        step_s = self.bearing.age_s - age_s
        if why := self._why_another_life(days, criteria):
            self.start_again(criteria, why)
            self.bearing.operate(reading, self.intake, criteria)
            self.bearing.measure(level, clock.operating_s, criteria)
        self.bearing.defects.add(reading, self.bearing.condition.is_troubled)
        return step_s

    def start_again(self, criteria: Criteria, why: str) -> None:
        self.bearing = Bearing.new(criteria, self.intake.clock.operating_s)
        self.forecast, self.urgency, self.why_cleared = Forecast(), Urgency(), why

    def move_threshold(self, criteria: Criteria) -> None:
        """A bearing that is under a raised threshold has not reached it."""
        old, new, bearing = self.threshold, self.bearing.threshold(criteria), self.bearing
        self.threshold = criteria.threshold
        if old == criteria.threshold or (old is not None and new is not None and new < old):
            return
        if new is None or bearing.healthy + self.forecast.excess < new:
            bearing.condition.has_failed, bearing.condition.readings_over = False, 0.0
            self.urgency, self.forecast.outlook = Urgency(), None

    def _may_not_have_run(self, criteria: Criteria) -> bool:
        """Whether all the vibration that was learned could be that of a machine that stood or idled."""
        bearing = self.bearing
        if criteria.is_temperature or criteria.healthy is not None or self.intake.first_start.has_run:
            return False
        is_early = not bearing.is_learning and bearing.departure.sound_days < FIRST_START_DAYS
        is_plausible = not bearing.condition.is_troubled or self.intake.repeats.is_coarse
        return is_early and is_plausible and not bearing.condition.has_failed

    def _why_another_life(self, days: float, criteria: Criteria) -> str | None:
        """If what was learned is not of this bearing at work. Also withdraws a rise that has passed."""
        bearing, condition, departure = self.bearing, self.bearing.condition, self.bearing.departure
        machine, is_troubled = self.intake.machine, condition.is_troubled
        if bearing.is_learning:
            return "started" if bearing.had_false_start and not is_troubled else None
        if departure.leap > departure.margin and self._may_not_have_run(criteria) and machine.forgets_idling():
            return "started"
        if self.intake.clock.behind_s:  # these may be old readings over again, which must not clear an alarm
            return None
        verdict = condition.recovery.verdict(
            departure, days, is_troubled=is_troubled, has_failed=condition.has_failed, may_stand=not machine.is_measured
        )
        if verdict == "passed":
            departure.withdraw(condition.recovery.crest)
            bearing.condition, self.urgency, self.why_cleared = Condition(), Urgency(), verdict
            return None
        self.intake.first_start.has_run |= verdict is not None
        return verdict
