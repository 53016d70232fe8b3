"""What has been concluded about a bearing: a rise is watched, is confirmed, has reached the threshold, or is over."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from edge_pf._native._detector import Detector
from edge_pf._native._timer import Timer

WATCHED_EVIDENCE = 0.5  # of what confirms a rise
BELOW_THRESHOLD = 0.1  # in levels: an estimate this far under it is no longer a failure
QUIET_DAYS = (1.0, 2.0, 14.0)  # that a return to normal must last: at least; at most if it is abrupt; at most
COOLING_SHARES = (0.5, 0.7)  # of the bearing's heat that a reference has too: under one it is the bearing's own


@dataclass(slots=True)
class Findings:
    since_s: Annotated[float, "since"] = 0.0  # the last time at which the level was normal
    is_watched: Annotated[bool, "watched"] = False
    has_risen: Annotated[bool, "risen"] = False
    jump: Annotated[float | None, "jump"] = None  # the first of this rise, in levels
    is_cooling: Annotated[bool, "cooling"] = False

    over: Annotated[Timer, "over"] = field(default_factory=Timer)
    under: Annotated[Timer, "under"] = field(default_factory=Timer)
    is_over: Annotated[bool, "is_over"] = False  # the readings are over the threshold, and have been for long enough
    has_reached: Annotated[bool, "reached"] = False  # it lately
    has_failed: Annotated[bool, "failed"] = False  # and is still there

    crest: Annotated[float, "crest"] = 0.0
    raised_days: Annotated[float, "raised_days"] = 0.0
    falling_days: Annotated[float, "falling_days"] = 0.0  # from half the crest down to normal
    quiet: Annotated[Timer, "quiet"] = field(default_factory=Timer)

    def judge_rise(self, detector: Detector, time_s: float) -> None:
        if not (self.has_risen or detector.is_raised):
            self.since_s, self.is_watched, self.jump = time_s, False, None
            return
        evidence, self.jump = detector.evidence, self.jump or detector.jump or None
        if self.has_risen or evidence >= 1:
            self.has_risen, self.is_watched = True, False
        elif self.jump or (evidence > WATCHED_EVIDENCE and detector.smooth > detector.margin):
            self.is_watched = True

    def judge_cooling(self, shared_heat: float) -> None:
        """A bearing warms its references a little. If they warm about as much, the heat comes to it from outside.
        A warning about the bearing itself is not taken back for that."""
        leave, enter = COOLING_SHARES
        self.is_cooling = self.is_cooling and shared_heat > leave if self.has_risen else shared_heat > enter

    def judge_failure(self, below: float, days: float) -> None:
        """Whether a bearing that has reached the threshold is still there. Its estimate is so far `below` it."""
        self.has_failed = self.is_over or below < BELOW_THRESHOLD
        if self.under.hold(not self.has_failed, days / QUIET_DAYS[1]):
            self.has_reached = False

    def judge_return(self, detector: Detector, days: float, may_be_idle: bool) -> Literal["repaired", "passed"] | None:
        """Whether a confirmed rise is over. A damaged bearing often runs smoother for a while, as its spall is rolled
        flat, but it gets there gradually. A new one is quiet from one hour to the next."""
        rise, margin = detector.smooth - detector.uncertainty, detector.margin
        self.crest = max(self.crest, rise)
        if rise > margin / 2:
            self.raised_days += days
            self.falling_days = self.falling_days + days if rise < self.crest / 2 else 0.0
        least, most_abrupt, most = QUIET_DAYS
        is_abrupt = self.crest > 2 * margin and self.falling_days < least / 4
        needed = min(max(3 * self.raised_days, least), most_abrupt if is_abrupt else most)
        if may_be_idle and detector.smooth < -margin:
            needed = most
        # Time over the margin counts against it, so a level that only swings about normal returns too.
        pace = 1 if rise < margin / 2 else 0 if rise < margin else -1
        if not self.quiet.hold(True, pace * days / needed):
            return None
        # Nobody changes a bearing within a day or two, unless it has failed.
        return "repaired" if is_abrupt and (self.has_reached or self.raised_days > most_abrupt) else "passed"
