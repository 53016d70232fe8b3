"""All that a monitor remembers, and how a reading changes it up to the filter.

Field names, here and in the parts, belong to the stored form: renaming one needs a migration.
"""

from dataclasses import dataclass, field

from edge_pf.alarms import Alarm
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.forecaster import Forecast
from edge_pf.prognosis.intake.intake import Intake
from edge_pf.prognosis.policy.condition import Condition
from edge_pf.prognosis.policy.urgency import Urgency
from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading


@dataclass(slots=True)
class State:
    threshold: float | None  # the level under which failure and `urgency` were judged; None if derived
    filter_kind: str  # the method and size that the filter's bytes belong to
    bearing: Bearing
    intake: Intake = field(default_factory=Intake)
    forecast: Forecast = field(default_factory=Forecast)
    urgency: Urgency = field(default_factory=Urgency)
    alarms: list[Alarm] = field(default_factory=list)  # the open ones
    why_cleared: str | None = None  # why the bearing's alarms no longer hold, until that has been said

    def admit(self, reading: Reading, settings: Settings, criteria: Criteria) -> str | None:
        """Take a tidy reading's time and conditions, and say why its value does not count, if so."""
        bearing, clock = self.bearing, self.intake.clock
        skipped = self.intake.refusal(
            reading, settings, criteria, criteria.healthy if bearing.is_learning else bearing.healthy
        )
        if skipped is None or (criteria.is_temperature and clock.step_s):
            bearing.operate(reading, clock.step_s, criteria)
        return skipped

    def measure(self, reading: Reading, value: float, criteria: Criteria) -> float:
        """Take an admitted reading's value, and return the running time since the last."""
        clock, level, age_s = self.intake.clock, criteria.scale.level(value), self.bearing.age_s
        days = self.bearing.measure(level, clock.operating_s, criteria)
        step_s = self.bearing.age_s - age_s
        if self._is_another_life(reading, days, criteria):
            self.start_again(criteria, "replaced")
            self.bearing.operate(reading, clock.step_s, criteria)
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

    def _is_another_life(self, reading: Reading, days: float, criteria: Criteria) -> bool:
        """Whether what was learned is not of this bearing at work. Also withdraws a rise that has passed."""
        bearing, condition, departure = self.bearing, self.bearing.condition, self.bearing.departure
        is_troubled = condition.is_troubled
        if not is_troubled and self.intake.is_first_start(reading, bearing.healthy, departure, criteria):
            return True
        if bearing.is_learning:
            return bearing.had_false_start and not is_troubled
        if self.intake.clock.behind_s:  # these may be old readings over again, which must not clear an alarm
            return False
        verdict = condition.recovery.verdict(departure, days, is_troubled=is_troubled, has_failed=condition.has_failed)
        if verdict == "passed":
            departure.withdraw(condition.recovery.crest)
            bearing.condition, self.urgency, self.why_cleared = Condition(), Urgency(), verdict
        return verdict == "replaced"
