"""Which readings say something about the bearing, and why the others do not."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from edge_pf._native._clock import OperatingClock
from edge_pf._native._gate import Machine
from edge_pf._native._loud_hours import STANDSTILL
from edge_pf._native._repeats import Repeats
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria
from edge_pf.prognosis.intake.sensor import Fault, SensorHealth, Silence
from edge_pf.prognosis.report import STOPPED
from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading

DEAD = math.log(0.15)  # of the healthy level, where speed or power says that the machine runs
WILD = math.log(100)  # of the healthy level: a fault takes time to get there, and then does not hold still


@dataclass(slots=True)
class Intake:
    """What is known of the machine and its sensors. It outlives a change of bearing."""

    clock: Annotated[OperatingClock, "clock"] = field(default_factory=OperatingClock)
    machine: Annotated[Machine, "machine"] = field(default_factory=Machine)
    repeats: Annotated[Repeats, "repeats"] = field(default_factory=Repeats)
    sensor: Annotated[SensorHealth, "sensor"] = field(default_factory=SensorHealth)
    silence: Annotated[Silence, "silence"] = field(default_factory=Silence)
    is_quiet: Annotated[bool, "quiet"] = False  # of the last reading
    was_wild: Annotated[bool, "was_wild"] = False

    def refusal(
        self, reading: Reading, running: bool | None, settings: Settings, criteria: Criteria, bearing: Bearing
    ) -> str | None:
        """Take a tidy reading; None if it counts."""
        if self.silence.silent_s:
            self.silence.end()
        value, sensor = reading.value or 0.0, self.sensor
        problem = reading.problem or criteria.scale.impossibility(value)
        is_quiet = is_wild = False
        if not (problem or criteria.is_temperature):
            level, healthy = criteria.scale.level(value), bearing.running_level(criteria)
            usual = bearing.healthy if bearing.detector.spikes.readings else criteria.threshold
            is_quiet = not value or (healthy is not None and level <= healthy + (DEAD if running else -STANDSTILL))
            is_wild = usual is not None and level > usual + WILD
        self.is_quiet = is_quiet
        if wrong := self.clock.advance(reading.time_s, reading.arrival_s, not is_quiet if running is None else running):
            return reading.problem or wrong
        if running is False:
            if not (problem or is_quiet) and _is_over_threshold(value, bearing.running_level(criteria), criteria):
                sensor.note("contradicted", self.clock.seen_s)
            return reading.problem or STOPPED
        if (settings.min_rpm or settings.rated_power) and (gated := _gate_refusal(reading, settings)):
            return reading.problem or gated

        fault: Fault | None = None
        reason = problem
        if problem:
            fault = "unreadable"
        elif is_quiet and running:
            fault, reason = "dead", "value is near zero while the machine runs"
        elif is_quiet:
            sensor.is_lifeless = value == 0
            fault, reason = "quiet", "value is near zero: the machine is stopped or the sensor dead"
        else:
            is_repeated, was_wild, self.was_wild = self.repeats.add(value), self.was_wild, is_wild
            if is_wild and (is_repeated or not was_wild):
                fault, reason = "unreadable", "value is hundreds of times the level"
            elif is_repeated:
                fault, reason = self._judge_repeat(running, criteria)
        if fault or sensor.fault or sensor.faulty.progress:
            sensor.note(fault, self.clock.seen_s)
        return reason

    def _judge_repeat(self, running: bool | None, criteria: Criteria) -> tuple[Fault | None, str | None]:
        repeats = self.repeats
        if repeats.is_stuck:
            if running or repeats.is_fine or criteria.is_temperature:
                return "stuck", "value is stuck"
            self.sensor.is_lifeless = not repeats.has_changed
            return "quiet", None  # a coarse sensor on a machine that runs steadily, or stands
        # Vibration follows the load at once, so an old measurement must not be judged by a new speed or power.
        if running and not criteria.is_temperature and repeats.is_fine and repeats.mean_run >= 2:
            return None, "value is repeated between two measurements"
        return None, None


def _gate_refusal(reading: Reading, settings: Settings) -> str | None:
    """A reading without the gated quantity passes: a failed power meter must not blind the monitor."""
    if settings.min_rpm is not None and reading.rpm is not None and reading.rpm < settings.min_rpm:
        return f"speed is below {settings.min_rpm:g} rpm"
    if settings.rated_power is None or reading.power is None:
        return None
    if reading.power < settings.min_power_share * settings.rated_power:
        return f"power is below {100 * settings.min_power_share:g} % of rated"
    return None


def _is_over_threshold(value: float, healthy: float | None, criteria: Criteria) -> bool:
    derived = math.inf if healthy is None else healthy + criteria.scale.derived_gap
    return criteria.scale.level(value) >= (derived if criteria.threshold is None else criteria.threshold)
