"""Whether trouble is over: the bearing was replaced, or its rise was not damage after all.

A damaged bearing often runs smoother for a while, as its spall is rolled flat, but it gets there by degrees. A new
one is quiet from one reading to the next, and stays so.
"""

import math
from dataclasses import dataclass
from typing import Literal

from edge_pf.prognosis.indicator import Sample
from edge_pf.times import DAY_S

Verdict = Literal["replaced", "passed"]

LASTING_READINGS = 100
LASTING_S = 14 * DAY_S  # enough at a slow cadence,
FEWEST_READINGS = 10  # given this many
QUIET_MARGIN_SHARE = 0.75
LOUD_RISE_SHARE = 0.5
ABRUPT_READINGS = 8
GRADUAL_PATIENCE = 3  # a gradual return must outlast the trouble this many times
FAR_BELOW = math.log(0.6)


@dataclass(slots=True)
class Recovery:
    peak_rise: float = 0.0
    troubled_s: float = 0.0
    since_loud: int = 0
    quiet_readings: int = 0
    quiet_s: float = 0.0
    quiet_rise: float = 0.0  # the mean over the spell
    was_abrupt: bool = False

    def verdict(
        self, sample: Sample, smooth: float, margin: float, step_s: float, *, troubled: bool, seen_running: bool
    ) -> Verdict | None:
        """`smooth` is the recent median level; `troubled` says that damage has been called."""
        rise = smooth - sample.healthy
        ceiling = FAR_BELOW
        if troubled:
            self.peak_rise = max(self.peak_rise, rise)
            self.since_loud = 0 if rise > LOUD_RISE_SHARE * self.peak_rise else self.since_loud + 1
            ceiling = QUIET_MARGIN_SHARE * margin
        # Once quiet, noise alone must not end the spell.
        if rise > ceiling + (2 * sample.noise if self.quiet_readings else 0.0):
            self.troubled_s += self.quiet_s + step_s if troubled else 0.0
            self.quiet_readings, self.quiet_s = 0, 0.0
            return None
        if not self.quiet_readings:
            self.was_abrupt = self.since_loud <= ABRUPT_READINGS and self.peak_rise - rise > 1.5 * margin
        self.quiet_readings += 1
        self.quiet_s += step_s
        self.quiet_rise += (rise - self.quiet_rise) / self.quiet_readings
        if self.quiet_rise > ceiling:
            return None

        lasted_weeks = self.quiet_s >= LASTING_S and self.quiet_readings >= FEWEST_READINGS
        may_be_idling = self.quiet_rise < FAR_BELOW and not seen_running
        if not lasted_weeks and (may_be_idling or self.quiet_readings < LASTING_READINGS):
            return None
        if self.was_abrupt or self.quiet_rise < FAR_BELOW:
            return "replaced"
        return "passed" if troubled and self.quiet_s >= GRADUAL_PATIENCE * self.troubled_s else None
