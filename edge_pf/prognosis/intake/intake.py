"""Which readings say something about the bearing, and why the others do not."""

import math
from dataclasses import dataclass, field, replace

from edge_pf._native._departure import Departure
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.intake.clock import OperatingClock
from edge_pf.prognosis.intake.gate import Machine, gate_refusal
from edge_pf.prognosis.intake.plausible import Plausibility
from edge_pf.prognosis.intake.sensor import Fault, Repeats, SensorHealth, Silence
from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading
from edge_pf.times import EARLIEST_TIME_S, LATEST_TIME_S

FIRST_START_DAYS = 60.0  # a level that has lasted longer is the running one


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
    """What is known of the machine and its sensor. It outlives a change of bearing."""

    clock: OperatingClock = field(default_factory=OperatingClock)
    machine: Machine = field(default_factory=Machine)
    repeats: Repeats = field(default_factory=Repeats)
    plausibility: Plausibility = field(default_factory=Plausibility)
    sensor: SensorHealth = field(default_factory=SensorHealth)
    silence: Silence = field(default_factory=Silence)

    def refusal(self, reading: Reading, settings: Settings, criteria: Criteria, healthy: float | None) -> str | None:
        """Take a tidy reading; None if it counts. `healthy` is the bearing's level, once that is known."""
        self.silence.end()
        running = self.machine.is_running(reading)
        value = None if reading.problem else reading.value
        is_quiet = value is not None and self.plausibility.is_quiet(value, healthy, running, criteria)
        if reading.time_s is None:
            self.clock.step_s = 0.0
        elif wrong_time := self.clock.advance(reading.time_s, not is_quiet if running is None else running):
            return reading.problem or wrong_time
        if running is False:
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

    def is_first_start(self, reading: Reading, healthy: float, departure: Departure, criteria: Criteria) -> bool:
        """Whether a sound bearing's vibration so far was that of a machine that stood or idled."""
        if criteria.is_temperature or criteria.healthy is not None or departure.sound_days > FIRST_START_DAYS:
            return False
        if reading.rpm is not None or reading.power is not None:
            return departure.leap > departure.margin and self.machine.forgets_idling()
        has_stood = self.sensor.standstills > 0
        if not self.plausibility.finds_floor(healthy, departure.leap, self.repeats, has_stood, criteria):
            return False
        self.sensor.standstills += 1
        return True
