"""Which readings say something about the bearing, and why the others do not."""

import math
from dataclasses import dataclass, field, replace

from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.intake.ambient import Ambient
from edge_pf.prognosis.intake.clock import OperatingClock
from edge_pf.prognosis.intake.first_start import FirstStart
from edge_pf.prognosis.intake.gate import Machine, gate_refusal
from edge_pf.prognosis.intake.plausible import Plausibility, is_near_zero
from edge_pf.prognosis.intake.sensor import Fault, Repeats, SensorHealth, Silence
from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading
from edge_pf.times import EARLIEST_TIME_S, LATEST_TIME_S


def tidy(reading: Reading) -> Reading:
    """The same reading with a finite float or None in each field, and a `problem` if it is of no use."""
    if _is_tidy(reading):
        return reading
    time_s, value = _finite(reading.time_s), _finite(reading.value)
    if time_s is not None and not EARLIEST_TIME_S <= time_s <= LATEST_TIME_S:
        time_s = None
    problem = reading.problem
    if problem is None and value is None:
        problem = "no value" if reading.value is None else "value is not a finite number"
    elif problem is None and time_s is None:
        problem = "no time" if reading.time_s is None else "time is not a possible one"
    rpm, power, ambient = map(_finite, (reading.rpm, reading.power, reading.ambient))
    return replace(reading, time_s=time_s, value=value, rpm=rpm, power=power, ambient=ambient, problem=problem)


def _is_tidy(reading: Reading) -> bool:
    for number in (reading.time_s, reading.value, reading.rpm, reading.power, reading.ambient):
        if number is not None and (type(number) is not float or not math.isfinite(number)):
            return False
    return reading.value is not None and reading.time_s is not None and 0 <= reading.time_s <= LATEST_TIME_S


def _finite(number: float | None) -> float | None:
    try:
        return float(number) if number is not None and math.isfinite(number) else None
    except (TypeError, OverflowError):
        return None


@dataclass(slots=True)
class Intake:
    """What is known of the machine and its sensors. It outlives a change of bearing."""

    clock: OperatingClock = field(default_factory=OperatingClock)
    machine: Machine = field(default_factory=Machine)
    repeats: Repeats = field(default_factory=Repeats)
    plausibility: Plausibility = field(default_factory=Plausibility)
    first_start: FirstStart = field(default_factory=FirstStart)
    ambient: Ambient = field(default_factory=Ambient)
    sensor: SensorHealth = field(default_factory=SensorHealth)
    silence: Silence = field(default_factory=Silence)

    def refusal(self, reading: Reading, settings: Settings, criteria: Criteria, healthy: float | None) -> str | None:
        """Take a tidy reading; None if it counts. `healthy` is the bearing's level, once that is known."""
        self.silence.end()
        running = self.machine.is_running(reading)
        value = None if reading.problem else reading.value
        is_quiet = value is not None and not criteria.is_temperature and self._is_quiet(value, healthy, running)
        if reading.time_s is None:
            self.clock.step_s = 0.0
        elif wrong_time := self.clock.advance(reading.time_s, not is_quiet if running is None else running):
            return reading.problem or wrong_time
        if running is False:
            if value is not None and not is_quiet and _is_failing(value, healthy, criteria):
                self.sensor.note("unheeded", self.clock.cadence_s or 0.0)
            return reading.problem or "machine is stopped"
        if gated := gate_refusal(reading, settings):
            return reading.problem or gated

        fault: Fault | None = None
        reason = reading.problem if value is None else self.plausibility.impossibility(value, healthy, criteria)
        is_stuck = value is not None and not is_quiet and self.repeats.add(value)
        if value is None or reason:
            fault = "unreadable"
        elif is_quiet and running:
            fault, reason = "dead", "value is near zero while the machine runs"
        elif is_quiet:
            fault, reason = "quiet", "value is near zero: the machine is stopped or the sensor dead"
        elif is_stuck:
            fault, reason = "stuck", "value is stuck"
        self.sensor.note(fault, self.clock.cadence_s or 0.0)
        return reason

    def finds_floor(self, level: float, healthy: float, threshold: float | None) -> bool:
        """Whether the level taken for healthy is a standstill's. A machine that was seen to stop has also run."""
        first_start = self.first_start
        if self.sensor.standstills and first_start.floor is None:
            return False
        if not first_start.finds_floor(level, healthy, threshold, self.repeats, self.clock.seen_s):
            return False
        self.sensor.standstills += 1
        return True

    def _is_quiet(self, value: float, healthy: float | None, running: bool | None) -> bool:
        return is_near_zero(value, healthy, running) or (
            running is None and self.first_start.is_at_floor(math.log(value))
        )


def _is_failing(value: float, healthy: float | None, criteria: Criteria) -> bool:
    threshold = criteria.threshold_over(healthy)
    return threshold is not None and criteria.scale.level(value) >= threshold
