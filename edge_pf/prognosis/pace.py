"""How far a filter's forecast is believed, against what is known of bearings in service.

A filter takes its time scale from the rise so far, so a step or an afternoon's bump forecasts failure by tomorrow.
But bearings in service decline over weeks and months. The forecast is therefore a mixture of the filter's and of that
prior, and the filter earns its share as the level goes on climbing.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from edge_pf._native._departure import Departure
from edge_pf.prognosis.trackers.base import Passage
from edge_pf.times import DAY_S

PRIOR_S_PER_LEVEL = 60 * DAY_S  # vibration doubles, or heat gains 17 K, in six weeks: a judgement, not a fit
PRIOR_SPREAD = np.exp([NormalDist().inv_cdf(share / 100) for share in range(1, 100)])  # 90 % within a factor of 5
LEAST_GAP = 0.02
LARGEST_GAIN = 1 / 3  # of a margin, in one observation: so a step counts for little
IDLE_WANDERS = 3.5  # a climb of this many earns the filter nothing,
CONVINCING_MARGINS = 1.25  # and one of this many more, all
SETBACK_WEIGHT = 2.0  # what was gained and lost again was wander, and so was as much of the rest


@dataclass(slots=True)
class Climb:
    """How far the level has risen by degrees since it was last at normal."""

    crest: float = 0.0
    gained: float = 0.0
    marked: float = 0.0  # what it had gained when it last made headway,
    climbing_s: float = 0.0  # how long that had taken,
    stalled_s: float = 0.0  # and the time since
    share: float = 0.0  # of the forecast that the filter has earned, from 0 to 1

    def add(self, excess: float, step_s: float, most_gain: float, departure: Departure) -> None:
        headway = LARGEST_GAIN * departure.margin
        self.gained += min(max(excess - self.crest, 0.0), most_gain, headway)
        self.crest = max(self.crest, excess)
        self.stalled_s += step_s
        if self.gained >= self.marked + headway:
            self.marked, self.climbing_s, self.stalled_s = self.gained, self.climbing_s + self.stalled_s, 0.0
        held = self.gained - SETBACK_WEIGHT * (self.crest - excess) - IDLE_WANDERS * departure.wander
        # A climb that has stalled for as long as it took is a plateau, and begins to count as one halfway there.
        going_on = 2 - 2 * self.stalled_s / self.climbing_s if self.climbing_s else 0.0
        self.share = max(min(held / (CONVINCING_MARGINS * departure.margin), going_on, 1.0), 0.0)


def tempered(passage: Passage, share: float, gap: float, duty_cycle: float) -> Passage:
    """The passage with this share of the weight. The rest goes to the prior for this gap, unless that is quicker."""
    order = passage.times_s.argsort()
    median_s = passage.times_s[order[passage.weights[order].cumsum()[:-1].searchsorted(0.5)]]
    prior_s = PRIOR_S_PER_LEVEL * duty_cycle * max(gap, LEAST_GAP)
    if median_s >= prior_s:
        return passage
    return Passage(
        np.concatenate((passage.times_s, prior_s * PRIOR_SPREAD)),
        np.concatenate((share * passage.weights, np.full(len(PRIOR_SPREAD), (1 - share) / len(PRIOR_SPREAD)))),
        passage.extrapolated,
    )
