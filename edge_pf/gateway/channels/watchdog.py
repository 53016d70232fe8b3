"""Raises a channel's `unwatched` alarm when its readings are not being used, whatever the reason.

Every skipped row counts against the channel, unless the machine is known to stand. So a new reason to skip a row
needs no new rule here. Like a channel, the watchdog reads no clock.
"""

from dataclasses import dataclass, field

from edge_pf.alarms import Alarm
from edge_pf.gateway.channels.base import Outcome, Skip
from edge_pf.times import DAY_S, HOUR_S, MINUTE_S, spoken_duration

UNWATCHED = "unwatched"

FEWEST_ROWS = 15  # more than a monitor needs for its `sensor` alarm, which names the cause better
MOST_USUAL_SKIPS = 1000
SKIPPED_STEPS, SHORTEST_SKIPPING_S = 10, 30 * MINUTE_S
LONGEST_LOW_LOAD_S = 30 * DAY_S  # low wind can last for weeks,
LONGEST_LOUD_S = 6 * HOUR_S  # but values over the threshold cannot wait for its end
SHORTEST_OVERDUE_S, LONGEST_OVERDUE_S = 5 * MINUTE_S, 2 * DAY_S
WITHIN_A_BATCH_S = 10.0


@dataclass(slots=True)
class Watchdog:
    """Counts one channel's skipped rows. The names of its fields are stored, so they must not change."""

    alarm: Alarm | None = None
    reason: str = ""  # why the last row was skipped

    # Since the last row that was used, or that showed a standstill or a low load:
    faulty_rows: int = 0
    faulty_s: float = 0.0
    # Since the last row that was used:
    low_load_rows: int = 0
    low_load_s: float = 0.0
    loud_s: float = 0.0  # the part of that with values over the threshold

    # The source's habits:
    latest_s: float | None = None  # the latest time in a row
    latest_value: float | None = None
    steps_s: list[float] = field(default_factory=list)  # the last two by which that time moved on
    usual_skips: int = 0  # in a row, as from a source that repeats each reading until the next
    usual_wait_s: float = 0.0  # between two arrivals

    def note(self, outcome: Outcome, waited_s: float, now_s: float) -> list[Alarm]:
        """Counts a row that came `waited_s` after the last. Returns the alarm's clearing, if that is due."""
        covered_s = self._advance(outcome)
        if waited_s > WITHIN_A_BATCH_S:
            self.usual_wait_s = waited_s
        skip = outcome.skip if outcome.skipped else None
        self.reason = outcome.skipped or ""
        if skip is Skip.FAULT:
            self.faulty_s += max(covered_s, waited_s if self.faulty_rows else 0.0)
            self.faulty_rows += 1
            return []
        self.usual_skips = min(max(self.faulty_rows, self.usual_skips // 2), MOST_USUAL_SKIPS)
        self.faulty_rows, self.faulty_s = 0, 0.0
        if skip is None:
            self.low_load_rows, self.low_load_s, self.loud_s = 0, 0.0, 0.0
        elif skip is not Skip.STANDSTILL:
            self.low_load_rows += 1
            self.low_load_s += covered_s
            self.loud_s += covered_s if skip is Skip.LOUD else 0.0
        if self.alarm is None or self._low_load_text():
            return []
        self.alarm = None
        return [Alarm(UNWATCHED, "cleared", "warning", now_s, "Usable readings are arriving again.")]

    def check(self, silent_s: float, source_problem: str | None, now_s: float) -> list[Alarm]:
        """Returns the alarm, if it is to be raised now."""
        text = self._overdue_text(silent_s, source_problem) or self._faulty_text() or self._low_load_text()
        if self.alarm or not text:
            return []
        self.alarm = Alarm(UNWATCHED, "raised", "warning", now_s, text)
        return [self.alarm]

    @property
    def _step_s(self) -> float:
        """The usual interval: the shorter of the last two, so that an outage or a wrong date does not count."""
        return min(self.steps_s) if len(self.steps_s) == 2 else 0.0

    def _advance(self, outcome: Outcome) -> float:
        """Returns how much time this row stands for. An old or repeated row stands for none."""
        time_s, latest_s, is_new_value = outcome.time_s, self.latest_s, outcome.value != self.latest_value
        if time_s is None:
            return 0.0
        was_taken = outcome.skipped is None or outcome.skip is not Skip.FAULT  # if it is older, the clock was set back
        if latest_s is None or time_s >= latest_s or was_taken:
            self.latest_s, self.latest_value = time_s, outcome.value
        if latest_s is not None and time_s > latest_s:
            self.steps_s = [*self.steps_s[-1:], time_s - latest_s]
            return self._step_s
        return self._step_s if time_s == latest_s and is_new_value else 0.0

    def _overdue_text(self, silent_s: float, problem: str | None) -> str | None:
        overdue_s = min(max(SHORTEST_OVERDUE_S, 2 * self.usual_wait_s, 2 * self._step_s), LONGEST_OVERDUE_S)
        if problem is None or silent_s < overdue_s:
            return None
        return f"The channel is not watched: its source has sent nothing for {spoken_duration(silent_s)}. {problem}"

    def _faulty_text(self) -> str | None:
        is_many = self.faulty_rows >= max(FEWEST_ROWS, 2 * self.usual_skips)
        if not is_many or self.faulty_s < max(SHORTEST_SKIPPING_S, SKIPPED_STEPS * self._step_s):
            return None
        return (
            f"The channel is not watched: its last {self.faulty_rows:,} readings were all skipped ({self.reason}). "
            "Check the logger and its clock."
        )

    def _low_load_text(self) -> str | None:
        is_loud = self.loud_s >= LONGEST_LOUD_S
        if self.low_load_rows < FEWEST_ROWS or not (is_loud or self.low_load_s >= LONGEST_LOW_LOAD_S):
            return None
        duration = spoken_duration(self.low_load_s)
        text = f"The channel is not watched: every reading has been skipped for {duration} ({self.reason})."
        if is_loud:
            text += " The skipped values are over the threshold, so inspect the bearing."
        return f"{text} Check the speed and power signals, and their limits in the config."
