"""Notices a sender whose times are hours from the gateway's clock, as when they are local and carry no zone."""

from edge_pf.times import HOUR_S, MINUTE_S, spoken_duration

LEAST_OFFSET_S = 45 * MINUTE_S  # under an hour, since a message also takes time to come


class ClockOffset:
    def __init__(self, advice: str) -> None:
        self.problem: str | None = None
        self._advice = advice
        self._last_s: float | None = None

    def note(self, time_s: float, arrival_s: float) -> None:
        step_s = 0.0 if self._last_s is None else min(abs(time_s - self._last_s), HOUR_S)
        self._last_s, late_s = time_s, arrival_s - time_s
        if -LEAST_OFFSET_S < late_s < LEAST_OFFSET_S + step_s:  # an average may bear the time at which it began
            self.problem = None
            return
        way, unless = ("behind", "unless they are a backlog, ") if late_s > 0 else ("ahead of", "")
        self.problem = f"its times are {spoken_duration(abs(late_s))} {way} the gateway's clock; {unless}{self._advice}"
