"""Keeps a backlog that comes after live readings from being taken for the present.

By their times alone, a backlog and a clock that was set back look alike. The gateway also sees when they arrive: a
backlog comes faster than its time runs, while readings from a clock that was set back come in step with it.
"""

import math

from edge_pf.readings import Reading
from edge_pf.times import DAY_S, MINUTE_S, YEAR_S

LIVE_LAG_S = (-5 * MINUTE_S, DAY_S)  # how far behind the gateway's clock a reading may be, to stand for the present
LONGEST_BACKLOG_S = YEAR_S  # anything older comes from a clock that lost its setting
MOST_PACE = 1.5  # seconds of readings in a second of arrivals, for them to be in step
BACKLOG = Reading(None, None, problem="it is older than a live reading before it: a backlog or a repeat")


class Present:
    """One channel's. Where readings are far from the gateway's clock, it leaves their order to the monitor."""

    def __init__(self) -> None:
        self._newest_s = -math.inf
        self._run: tuple[float, float] | None = None  # the time and the arrival of the first of some older readings

    def screen(self, reading: Reading, now_s: float, *, is_latest: bool) -> Reading:
        """`is_latest` says that the source had no more to give, unlike a file that is being read from the top."""
        time_s = reading.time_s
        if time_s is None:
            return reading
        if not _is_live(self._newest_s, now_s, longest_s=math.inf):  # the gateway's own clock went back
            self._newest_s = -math.inf
        if 0 < self._newest_s - time_s < LONGEST_BACKLOG_S:
            if not self._is_in_step(time_s, now_s):
                return BACKLOG
            self._newest_s = -math.inf
        self._run = None
        if _is_live(time_s, now_s) and (is_latest or self._newest_s > -math.inf):
            self._newest_s = time_s
        return reading

    def _is_in_step(self, time_s: float, now_s: float) -> bool:
        if self._run is None or time_s <= self._run[0]:
            self._run = time_s, now_s
            return False
        return time_s - self._run[0] <= MOST_PACE * (now_s - self._run[1])


def _is_live(time_s: float, now_s: float, longest_s: float = LIVE_LAG_S[1]) -> bool:
    return LIVE_LAG_S[0] <= now_s - time_s <= longest_s
