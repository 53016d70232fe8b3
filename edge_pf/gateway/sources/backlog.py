"""Keeps a backlog that comes after live readings from being taken for the present.

By their times alone, a backlog and a clock that was set back look alike. The gateway also sees when they arrive: a
backlog comes faster than its time runs, while readings from a clock that was set back come in step with it.
"""

from edge_pf.readings import Reading
from edge_pf.times import DAY_S, MINUTE_S, YEAR_S

LIVE_LAG_S = (-5 * MINUTE_S, DAY_S)  # how far behind the gateway's clock a reading may be, to stand for the present
LONGEST_BACKLOG_S = YEAR_S  # anything older comes from a clock that lost its setting
MOST_PACE = 1.5  # seconds of readings in a second of arrivals, for them to be in step
BACKLOG = Reading(None, None, problem="it is older than a live reading before it: a backlog or a repeat")


class Present:
    """One channel's. Where readings are far from the gateway's clock, it leaves their order to the monitor."""

    def __init__(self, newest_s: float | None = None) -> None:
        self.newest_s = newest_s  # of the live readings
        self._run: tuple[float, float] | None = None  # the time and the arrival of the first of some older readings

    def screen(self, reading: Reading, now_s: float, *, is_latest: bool) -> Reading:
        """`is_latest` says that the source had no more to give, unlike a file that is being read from the top."""
        time_s = reading.time_s
        if time_s is None:
            return reading
        if self.newest_s is not None and now_s - self.newest_s < LIVE_LAG_S[0]:  # the gateway's own clock went back
            self.newest_s = None
        if self.newest_s is not None and 0 < self.newest_s - time_s < LONGEST_BACKLOG_S:
            if not self._is_in_step(time_s, now_s):
                return BACKLOG
            self.newest_s = None
        self._run = None
        if LIVE_LAG_S[0] <= now_s - time_s <= LIVE_LAG_S[1] and (is_latest or self.newest_s is not None):
            self.newest_s = time_s
        return reading

    def _is_in_step(self, time_s: float, now_s: float) -> bool:
        if self._run is None or time_s <= self._run[0]:
            self._run = time_s, now_s
            return False
        return time_s - self._run[0] <= MOST_PACE * (now_s - self._run[1])
