"""One bearing's life as the monitor has seen it: everything that a replacement wipes, but for the filter."""

import math
from dataclasses import asdict, dataclass, field
from typing import Self

from edge_pf._native._departure import Departure
from edge_pf._native._temperature_normal import TemperatureNormal
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.prognosis.criteria import UNMEASURED_AMBIENT_MARGIN, Criteria
from edge_pf.prognosis.defects import Defects
from edge_pf.prognosis.intake.intake import Intake
from edge_pf.prognosis.policy.condition import Condition
from edge_pf.prognosis.spells import Spells
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.readings import Reading

LEARNING_READINGS = 10
LEAST_GAP = 0.1  # a bearing that vibrates at its threshold is not healthy there
FALSE_START = 0.7  # the first reading was a spike, if those after it are this far off
THRESHOLD_DOUBTS = 3.0


@dataclass(slots=True)
class Bearing:
    normal: VibrationNormal | TemperatureNormal
    installed_s: float = 0.0  # on the operating clock
    age_s: float = 0.0
    healthy: float = 0.0  # the level that the threshold is compared with
    is_learning: bool = True
    has_ambient: bool = False
    departure: Departure = field(default_factory=Departure)
    condition: Condition = field(default_factory=Condition)
    spells: Spells = field(default_factory=Spells)
    defects: Defects = field(default_factory=Defects)

    @classmethod
    def new(cls, criteria: Criteria, operating_s: float = 0.0) -> Self:
        bearing = cls(TemperatureNormal() if criteria.is_temperature else VibrationNormal(), operating_s)
        bearing.judge_by(criteria)
        return bearing

    def judge_by(self, criteria: Criteria) -> None:
        tolerance = asdict(criteria.tolerance)
        if criteria.is_temperature and not self.has_ambient and not criteria.is_accelerated:
            tolerance["least_margin"] = tolerance["learned_rise"] = UNMEASURED_AMBIENT_MARGIN
        self.departure.tolerance = tolerance

    def threshold(self, criteria: Criteria) -> float | None:
        return criteria.threshold_over(None if self.is_learning else self.healthy)

    @property
    def had_false_start(self) -> bool:
        if self.departure.readings >= LEARNING_READINGS:
            return False
        return abs(self.healthy + self.departure.median - self.normal.healthy) > FALSE_START + self.departure.doubt

    def operate(self, reading: Reading, intake: Intake, criteria: Criteria) -> None:
        """Take the conditions of a reading, whether or not its value counts."""
        rpm, ambient = None if intake.machine.has_lost_speed else reading.rpm, None
        if criteria.is_temperature:
            ambient = intake.ambient.level(reading.ambient, intake.clock.seen_s, criteria.scale)
            if self.has_ambient != intake.ambient.is_known:
                self.has_ambient = intake.ambient.is_known
                self.judge_by(criteria)
        self.normal.operate(intake.clock.step_s, rpm, reading.power, ambient)

    def measure(self, level: float, operating_s: float, criteria: Criteria) -> float:
        """Take a level through the three stages, and return the days that it stands for."""
        normal, departure, condition = self.normal, self.departure, self.condition
        age_s = operating_s - self.installed_s
        self.age_s, step_s = age_s, age_s - self.age_s
        days, is_sound = criteria.days(step_s) * normal.weight, self.is_learning or not condition.is_troubled

        normal.compare(level, days, departure.wander)
        learned = normal.healthy
        self.healthy = _healthy(learned, criteria)
        excess, threshold = normal.residual + learned - self.healthy, self.threshold(criteria)
        gap = math.inf if threshold is None or criteria.is_temperature else threshold - self.healthy

        departure.add(excess, normal.doubt, days, gap, is_sound)
        if is_sound and (departure.is_ordinary or (self.is_learning and not departure.is_spike)):
            normal.learn(departure.noise)
        if self.is_learning:
            has_readings = departure.readings >= LEARNING_READINGS
            self.is_learning = not has_readings or departure.sound_days < criteria.tolerance.learning_days
        else:
            condition.judge_rise(departure)
        corrected = self.healthy + excess
        if threshold is not None and (level >= threshold or corrected >= threshold or condition.readings_over):
            over = self._level_for_threshold(level, corrected, criteria) - threshold
            condition.judge_threshold(over, departure.noise)
        if not departure.is_spike:
            self.spells.add(excess)
        return days

    def observe(self, criteria: Criteria, *, is_urgent: bool = False, is_rising: bool = False) -> Observation | None:
        """The spell that the last reading ends, if it ends one."""
        spells, departure = self.spells, self.departure
        if self.is_learning:
            spells.restart(self.age_s)
            return None
        is_due = criteria.is_accelerated or is_urgent or spells.is_due(self.age_s)
        if departure.is_spike or not (is_due or (is_rising and spells.has_moved(departure))):
            return None
        return spells.end(self.age_s, self.healthy, departure)

    def _level_for_threshold(self, measured: float, corrected: float, criteria: Criteria) -> float:
        """Heat does harm whatever causes it. Vibration is corrected for the conditions, as far as they are known."""
        if criteria.is_temperature:
            return min(measured, corrected) if criteria.threshold is None else measured
        return min(corrected, max(measured, corrected - THRESHOLD_DOUBTS * self.normal.doubt))


def _healthy(learned: float, criteria: Criteria) -> float:
    healthy = learned if criteria.healthy is None else criteria.healthy
    if criteria.threshold is None or criteria.is_temperature:
        return healthy
    return min(healthy, criteria.threshold - LEAST_GAP)
