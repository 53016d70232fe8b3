"""Which readings say something about the bearing, and why the others do not."""

import math
from dataclasses import dataclass, field

from edge_pf.prognosis.clock import OperatingClock
from edge_pf.prognosis.gate import Machine, gate_refusal
from edge_pf.prognosis.sensor import Fault, Repeats, SensorHealth, Silence
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.unmeasured_load import Swings
from edge_pf.readings import Reading
from edge_pf.times import EARLIEST_TIME_S, LATEST_TIME_S

VALUE_RANGE = (1e-30, 1e30)  # beyond it are loggers' sentinels, not measurements


def tidy(reading: Reading) -> Reading:
    """The same reading with a finite float or None in each field, and a `problem` if it is of no use."""
    time_s, value = _finite(reading.time_s), _finite(reading.value)
    if time_s is not None and not EARLIEST_TIME_S <= time_s <= LATEST_TIME_S:
        time_s = None
    problem = reading.problem
    if problem is None and value is None:
        problem = "no value" if reading.value is None else "value is not a finite number"
    elif problem is None and time_s is None:
        problem = "no time" if reading.time_s is None else "time is not a possible one"
    return Reading(time_s, value, _finite(reading.rpm), _finite(reading.power), reading.defect, problem)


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
    sensor: SensorHealth = field(default_factory=SensorHealth)
    silence: Silence = field(default_factory=Silence)
    swings: Swings = field(default_factory=Swings)

    def has_unmeasured_load(self, settings: Settings) -> bool:
        return settings.varying_load or (self.swings.are_the_load and not self.machine.is_measured)

    def refusal(self, reading: Reading, settings: Settings, near_zero: float) -> str | None:
        """Take a tidy reading; None if it counts. A running machine gives more than `near_zero`."""
        self.silence.end()
        running = self.machine.is_running(reading)
        value = None if reading.problem else reading.value
        quiet = value is not None and value <= max(near_zero, VALUE_RANGE[0])
        if reading.time_s is not None:
            wrong_time = self.clock.advance(reading.time_s, not quiet if running is None else running)
            if wrong_time:
                return reading.problem or wrong_time
        if running is False:
            return reading.problem or "machine is stopped"

        gated = gate_refusal(reading, settings)
        if gated:
            return reading.problem or gated
        fault: Fault | None = None
        reason = None
        if value is None or value > VALUE_RANGE[1]:
            fault, reason = "unreadable", reading.problem or "value is too large to be a measurement"
        elif value < 0:
            fault, reason = "unreadable", "value is negative"
        elif quiet and running:
            fault, reason = "dead", "value is near zero while the machine runs"
        elif quiet:
            fault, reason = "quiet", "value is near zero: the machine is stopped or the sensor dead"
        else:
            self.repeats.add(value)
            if self.repeats.is_stuck:
                fault, reason = "stuck", "value is stuck"
        self.sensor.note(fault, self.clock.cadence_s or 0.0)
        return reason
