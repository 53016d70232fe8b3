"""Whether trouble is over: the bearing was replaced, or its rise was not damage after all.

A damaged bearing often runs smoother for a while, as its spall is rolled flat, but it gets there by degrees. A new
one is quiet from one reading to the next, and stays so.
"""

import math
from dataclasses import dataclass
from typing import Literal

from edge_pf._native._departure import Departure

Verdict = Literal["replaced", "passed"]

QUIET_MARGINS, FAR_BELOW_MARGINS = 0.75, -1.5
MEAN_DAYS, QUIET_MEAN_MARGINS = 10.0, 0.6  # a level that only swings about normal is quiet too, short of failure
MAY_BE_STANDING = math.log(0.6)
FEWEST_READINGS = 10
QUIET_DAYS = (2.0, 14.0)  # the least and the most that a return must last,
GRADUAL_PATIENCE = 3  # and between them, a gradual one this many times as long as the trouble
LOUD_SHARE, ABRUPT_READINGS = 0.5, 8  # a return is abrupt if it falls from this share of a plain rise so quickly
REPAIRED_DAYS = 3.0  # nobody changes a bearing that has been loud for less, unless it has failed


@dataclass(slots=True)
class Recovery:
    crest: float = 0.0
    mean: float | None = None
    troubled_days: float = 0.0
    loud_days: float = 0.0
    since_loud: int = 0  # readings
    quiet_readings: int = 0
    quiet_days: float = 0.0
    quiet_mean: float = 0.0
    was_abrupt: bool = False

    def verdict(
        self, departure: Departure, days: float, *, is_troubled: bool, has_failed: bool, may_stand: bool
    ) -> Verdict | None:
        """On a sound bearing, only a level that stays far below normal is news. Where the machine `may_stand` unseen,
        one well below has to last as long to be a new bearing's."""
        margin = departure.margin
        if not is_troubled:
            is_quiet = departure.smooth < FAR_BELOW_MARGINS * margin
        else:
            swings_about_normal = self._follow(departure, days) < QUIET_MEAN_MARGINS * margin and not has_failed
            # The median sees a drop at once. After that, noise must not end the spell.
            is_quiet = min(departure.median, departure.smooth) < (1 if self.quiet_readings else QUIET_MARGINS) * margin
            is_quiet |= swings_about_normal
        if not is_quiet:
            self.troubled_days += self.quiet_days + days if is_troubled else 0.0
            self.quiet_readings, self.quiet_days = 0, 0.0
            return None
        if not self.quiet_readings:
            was_plain = self.crest > max(0 if has_failed else departure.tolerance["plain_margins"], 2) * margin
            self.was_abrupt = is_troubled and was_plain and self.since_loud <= ABRUPT_READINGS
        self.quiet_readings += 1
        self.quiet_days += days
        self.quiet_mean += (departure.smooth - self.quiet_mean) / self.quiet_readings

        least, most = QUIET_DAYS
        needed = least if self.was_abrupt else min(max(GRADUAL_PATIENCE * self.troubled_days, least), most)
        if not is_troubled or (may_stand and self.quiet_mean < MAY_BE_STANDING):
            needed = most
        if self.quiet_readings < FEWEST_READINGS or self.quiet_days < needed:
            return None
        if not is_troubled or (self.was_abrupt and (has_failed or self.loud_days >= REPAIRED_DAYS)):
            return "replaced"
        return "passed" if departure.smooth < QUIET_MARGINS * margin else None

    def _follow(self, departure: Departure, days: float) -> float:
        """Note how loud the trouble is, and return its mean over the last days."""
        self.crest = max(self.crest, departure.smooth)
        self.since_loud = 0 if departure.median > LOUD_SHARE * self.crest else self.since_loud + 1
        self.loud_days += 0.0 if self.since_loud else days
        mean = max(departure.smooth, departure.margin) if self.mean is None else self.mean
        self.mean = mean + (departure.smooth - mean) * days / MEAN_DAYS
        return self.mean
