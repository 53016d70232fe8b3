"""Telling a dead, stuck or silent sensor from a quiet bearing."""

from dataclasses import dataclass, field
from typing import Literal

from edge_pf.alarms import Severity
from edge_pf.times import DAY_S, MINUTE_S

# quiet: near zero, with no speed or power to say why. unheeded: over the threshold, though those say stopped.
Fault = Literal["unreadable", "dead", "quiet", "stuck", "unheeded"]

FAULTY_READINGS = 12
SOUND_READINGS = 6
MEAN_RUNS_TO_STUCK = 20  # a coarse sensor repeats itself, so a run is judged by those before it
RUNS_TO_JUDGE = 10
RUN_MEMORY = 200
LONGEST_RUN = 144
COARSE_RUN = 2.0
LONGEST_STANDSTILL_S = 3 * DAY_S  # on a machine that has never been seen to stand,
LONGEST_HABITUAL_S = 45 * DAY_S  # and on one that has

SILENT_STEPS = 10
SHORTEST_SILENCE_S = 5 * MINUTE_S
FIRST_SILENCE_S = 2 * DAY_S  # until the cadence is known
HABITUAL_SILENCES = 3
LONGEST_HABIT_S = 7 * DAY_S


@dataclass(slots=True)
class Repeats:
    value: float | None = None
    run: int = 0
    runs: int = 0
    mean_run: float = 0.0

    @property
    def is_coarse(self) -> bool:
        return self.runs < RUNS_TO_JUDGE or self.mean_run >= COARSE_RUN

    def add(self, value: float) -> bool:
        """Whether the sensor is now stuck."""
        if value == self.value:
            self.run += 1
            return self._is_stuck()
        if self.run == 1 or (self.run and not self._is_stuck()):
            self.runs += 1
            self.mean_run += (self.run - self.mean_run) / min(self.runs, RUN_MEMORY)
        self.value, self.run = value, 1
        return False

    def _is_stuck(self) -> bool:
        usual = MEAN_RUNS_TO_STUCK * self.mean_run if self.runs >= RUNS_TO_JUDGE else LONGEST_RUN
        return self.run >= min(usual, LONGEST_RUN)


@dataclass(slots=True)
class SensorHealth:
    fault: Fault | None = None  # confirmed
    faulty_run: int = 0
    sound_run: int = 0
    faulty_s: float = 0.0  # as seen: an outage of the logger does not add to it
    standstills: int = 0  # quiet spells that ended by themselves
    longest_standstill_s: float = 0.0

    @property
    def severity(self) -> Severity | None:
        """A quiet spell may be a standstill. On a machine that is known to stand, that is not worth an alarm."""
        if self.fault != "quiet":
            return "warning" if self.fault else None
        if self.standstills:
            return "warning" if self.faulty_s > max(LONGEST_HABITUAL_S, 2 * self.longest_standstill_s) else None
        return "warning" if self.faulty_s >= LONGEST_STANDSTILL_S else "info"

    def note(self, fault: Fault | None, step_s: float) -> None:
        if fault is None:
            self.faulty_run, self.sound_run = 0, self.sound_run + 1
            if self.fault == "quiet":  # a machine may run for one reading, but a dead sensor does not
                self.standstills += 1
                self.longest_standstill_s = max(self.longest_standstill_s, self.faulty_s)
            if self.fault == "quiet" or self.sound_run >= SOUND_READINGS:
                self.fault = None
            return
        self.faulty_s = self.faulty_s + step_s if self.fault or self.faulty_run else 0.0
        self.faulty_run, self.sound_run = self.faulty_run + 1, 0
        if self.fault != fault and (fault == "stuck" or self.faulty_run >= FAULTY_READINGS):
            # Only a fault that was in doubt gives way to another, or two that alternate would chatter.
            self.fault = fault if self.fault in (None, "quiet") else self.fault


@dataclass(slots=True)
class Silence:
    silent_s: float = 0.0  # zero unless it is long enough for an alarm
    past_s: list[float] = field(default_factory=list)

    def note(self, silent_s: float, cadence_s: float | None, limit_s: float | None) -> None:
        if silent_s >= (limit_s or self._learned_limit_s(cadence_s)):
            self.silent_s = max(self.silent_s, silent_s)

    def end(self) -> None:
        if self.silent_s:
            self.past_s = [*self.past_s[1 - HABITUAL_SILENCES :], self.silent_s]
            self.silent_s = 0.0

    def _learned_limit_s(self, cadence_s: float | None) -> float:
        """A logger that delivers in batches is silent by habit, and must not alarm between each two."""
        limit_s = FIRST_SILENCE_S if cadence_s is None else max(SILENT_STEPS * cadence_s, SHORTEST_SILENCE_S)
        if len(self.past_s) < HABITUAL_SILENCES:
            return limit_s
        return max(limit_s, min(2 * min(self.past_s), LONGEST_HABIT_S))
