"""Whether damage has begun: a lasting rise over the healthy level, or a sudden jump.

A rise counts beyond a margin, and is summed reading by reading (Page's CUSUM), so a large one is called in a few
readings and a slight one only when it persists.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from edge_pf.prognosis.indicator import Sample

MARGIN = math.log(1.25)
MARGIN_GAP_SHARE = 0.35  # where the threshold is near, the margin is this share of the way to it
MARGIN_SWINGS = 10.0  # four standard deviations of a Gaussian swing
LARGEST_GAP_SHARE = 0.75
DOUBT_SIGMAS = 2.0
EVIDENCE_SIGMAS = 5.0
PERSISTENCE_READINGS = 4
PATIENCE_READINGS = 2000  # the longer a bearing has been sound, the more evidence it takes,
MOST_PATIENCE = 10.0  # up to this many margins

JUMP = math.log(1.5)
JUMP_SIGMAS = 4.0
BEFORE_JUMP_READINGS = 7

FAST_SHARE, SLOW_SHARE = 0.15, 0.05
SWING_PRIOR_READINGS = 20
SWING_MEMORY_READINGS = 5000


@dataclass(slots=True)
class Onset:
    begun: bool = False
    jump_factor: float | None = None  # of the first jump
    evidence: float = 0.0
    run: int = 0
    readings: int = 0
    recent: list[float] = field(default_factory=list)
    fast: float = 0.0
    slow: float = 0.0
    # Mean departures of the fast average from the slow one. Weather goes both ways; wear and running in do not.
    upswing: float = 0.0
    downswing: float = 0.0

    def margin(self, sample: Sample) -> float:
        gap = sample.threshold - sample.healthy
        swing = MARGIN_SWINGS * min(self.upswing, self.downswing)
        return max(min(MARGIN, MARGIN_GAP_SHARE * gap), min(swing, LARGEST_GAP_SHARE * gap))

    def add(self, sample: Sample) -> None:
        margin = self.margin(sample)
        excess = sample.level - DOUBT_SIGMAS * sample.doubt - sample.healthy - margin
        self.readings += 1
        self.run = self.run + 1 if excess > 0 else 0
        self.recent = [*self.recent[1 - BEFORE_JUMP_READINGS - PERSISTENCE_READINGS :], sample.level]
        if not sample.is_spike:
            self.evidence = max(0.0, self.evidence + min(excess, max(3 * sample.noise, margin)))
            if not self.begun:
                self._measure_swing(sample.level - sample.healthy)
        if self.run < PERSISTENCE_READINGS:
            return
        patience = min(self.readings / PATIENCE_READINGS, MOST_PATIENCE)
        self.jump_factor = self.jump_factor or self._jump_factor(sample, margin)
        self.begun |= self.jump_factor is not None or self.evidence > EVIDENCE_SIGMAS * sample.noise + patience * margin

    def _jump_factor(self, sample: Sample, margin: float) -> float | None:
        before, after = self.recent[:-PERSISTENCE_READINGS], self.recent[-PERSISTENCE_READINGS:]
        if not before:
            return None
        rise = min(after) - max(median(before), sample.healthy)
        least = max(JUMP, margin, JUMP_SIGMAS * sample.noise) + DOUBT_SIGMAS * sample.doubt
        return math.exp(rise) if rise > least else None

    def _measure_swing(self, rise: float) -> None:
        self.fast += FAST_SHARE * (rise - self.fast)
        self.slow += SLOW_SHARE * (rise - self.slow)
        share = 1 / min(self.readings + SWING_PRIOR_READINGS, SWING_MEMORY_READINGS)
        self.upswing += share * (max(self.fast - self.slow, 0.0) - self.upswing)
        self.downswing += share * (max(self.slow - self.fast, 0.0) - self.downswing)
