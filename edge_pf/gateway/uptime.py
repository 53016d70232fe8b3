"""How long this start of the service has lasted, and how many before it ended in a crash."""

import time
from collections.abc import Callable, Mapping

from edge_pf.times import MINUTE_S

STEADY_S = 10 * MINUTE_S
CRASHES_IN_A_LOOP = 3
FIRST_CHECKPOINT_S, CHECKPOINT_GROWTH = 2.0, 1.25
_UNSETTLED = "unsettled starts"  # in a row, that neither became steady nor stopped in order


class Uptime:
    def __init__(self, facts: Mapping[str, str], clock: Callable[[], float] = time.monotonic) -> None:
        stored = facts.get(_UNSETTLED, "")
        self._crashes = int(stored) if stored.isdecimal() else 0
        self._clock, self._started_s = clock, clock()
        self._checkpoint_s = FIRST_CHECKPOINT_S
        self._is_stopping = False

    @property
    def facts(self) -> dict[str, str]:
        """The count of crashes, for the next commit to store."""
        return {_UNSETTLED: str(0 if self._is_settled else self._crashes + 1)}

    @property
    def problem(self) -> str | None:
        if self._is_settled or self._crashes < CRASHES_IN_A_LOOP:
            return None
        return f"the service has crashed or lost its power {self._crashes} times in a row; see its log"

    def passes_checkpoint(self) -> bool:
        """Whether the timers should be stored now.

        The pauses grow with the uptime. So a crash takes at most a fifth of any start's time, however short, and a
        whole year costs 75 writes.
        """
        uptime_s = self._clock() - self._started_s
        if uptime_s < self._checkpoint_s:
            return False
        self._checkpoint_s = CHECKPOINT_GROWTH * uptime_s
        return True

    def stop(self) -> None:
        self._is_stopping = True

    @property
    def _is_settled(self) -> bool:
        return self._is_stopping or self._clock() - self._started_s >= STEADY_S
