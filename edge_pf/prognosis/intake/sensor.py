"""Telling a dead, stuck or silent sensor from a quiet bearing."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from edge_pf._native._loud_hours import LONGEST_STANDSTILL_DAYS
from edge_pf._native._timer import Timer
from edge_pf.alarms import Severity
from edge_pf.times import DAY_S, MINUTE_S

# quiet: near zero or unchanging, with no speed or power to say why. contradicted: over the threshold at a standstill.
Fault = Literal["unreadable", "dead", "quiet", "stuck", "contradicted"]

FAULTY_READINGS = 12  # in a row; half as many good ones clear the fault
SILENT_STEPS = 10
HABITUAL_SILENCES = 3


@dataclass(slots=True)
class SensorHealth:
    fault: Annotated[Fault | None, "fault"] = None  # confirmed
    faulty: Annotated[Timer, "faulty"] = field(default_factory=Timer)
    good: Annotated[Timer, "good"] = field(default_factory=Timer)
    faulty_s: Annotated[float, "faulty_time"] = 0.0  # as seen: an outage of the logger does not add to it
    is_lifeless: Annotated[bool, "lifeless"] = False  # it reads exactly zero, or has never changed
    longest_rest_s: Annotated[float, "longest_rest"] = 0.0  # of the quiet spells that ended by themselves

    @property
    def severity(self) -> Severity | None:
        """A quiet spell may be a standstill, and a machine may stand for a month."""
        if self.fault != "quiet":
            return "warning" if self.fault else None
        if self.faulty_s > max(LONGEST_STANDSTILL_DAYS * DAY_S, 2 * self.longest_rest_s):
            return "warning"
        if self.longest_rest_s:
            return None
        return "warning" if self.is_lifeless and self.faulty_s >= 3 * DAY_S else "info"

    def note(self, fault: Fault | None, step_s: float) -> None:
        self.faulty_s = self.faulty_s + step_s if self.fault or self.faulty.progress else 0.0
        is_confirmed = self.faulty.hold(fault is not None, 1 / FAULTY_READINGS) or fault == "stuck"
        is_mended = self.good.hold(fault is None, 2 / FAULTY_READINGS)
        if self.fault == "quiet" and fault != "quiet":  # a machine may run for one reading, but a dead sensor does not
            self.fault, self.faulty, self.longest_rest_s = None, Timer(), max(self.longest_rest_s, self.faulty_s)
        elif is_mended:
            self.fault = None
        elif is_confirmed and self.fault is None:  # or two faults that alternate would chatter
            self.fault = fault


@dataclass(slots=True)
class Silence:
    silent_s: Annotated[float, "silent"] = 0.0  # zero unless it is long enough for an alarm
    past_s: Annotated[list[float], "past"] = field(default_factory=list)

    def note(self, silent_s: float, cadence_s: float | None, limit_s: float | None) -> None:
        if silent_s >= (limit_s or self._learned_limit_s(cadence_s)):
            self.silent_s = max(self.silent_s, silent_s)

    def end(self) -> None:
        self.past_s = [*self.past_s[1 - HABITUAL_SILENCES :], self.silent_s]
        self.silent_s = 0.0

    def _learned_limit_s(self, cadence_s: float | None) -> float:
        """A logger that delivers in batches is silent by habit, and must not alarm between each two."""
        limit_s = 2 * DAY_S if cadence_s is None else max(SILENT_STEPS * cadence_s, 5 * MINUTE_S)
        if len(self.past_s) < HABITUAL_SILENCES:
            return limit_s
        return max(limit_s, min(2 * min(self.past_s), 7 * DAY_S))
