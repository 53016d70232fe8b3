"""Whether damage has begun: a lasting rise over the healthy level, or a sudden jump.

A rise counts beyond a margin, and is summed reading by reading (Page's CUSUM), so a large one is called in a few
readings and a slight one only when it persists.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from edge_pf.prognosis.indicator import Sample
from edge_pf.times import DAY_S

MARGIN = math.log(1.22)
SEASONAL_MARGIN, SEASON_S = 0.1, 90 * DAY_S  # added as the record grows long enough to hold a change of season
MARGIN_GAP_SHARE = 0.35  # where the threshold is near, the margin is this share of the way to it
MARGIN_SWINGS = 10.0  # four standard deviations of a Gaussian swing
LARGEST_GAP_SHARE = 0.75
MARGIN_CRESTS = 1.15
LARGEST_FALSE_CREST = 0.5  # to allow for more would blind the channel
DOUBT_SIGMAS = 3.0
EVIDENCE_SIGMAS = 4.0
PERSISTENCE_READINGS = 4
PATIENCE_READINGS = 2000  # the longer a bearing has been sound, the more evidence it takes,
MOST_PATIENCE = 10.0  # up to this many margins

NOISE_SHARE = 0.7  # the fast average of white noise stays under this 99 % of the time
DOUBTFUL_SHARE, CERTAIN_SHARE = 0.15, 0.85  # of the margin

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
    sound_s: float = 0.0  # the age at onset, or now
    calm_s: float = 0.0  # the age at the last reading that was no higher than healthy
    recent: list[float] = field(default_factory=list)
    fast: float = 0.0
    slow: float = 0.0
    # Mean departures of the fast average from the slow one. Weather goes both ways; wear and running in do not.
    upswing: float = 0.0
    downswing: float = 0.0
    crest: float = 0.0  # of the rise now under way
    passed_crest: float = 0.0  # the highest that came and went, fading
    false_crest: float = 0.0  # the highest whose alarm was withdrawn

    def margin(self, sample: Sample) -> float:
        gap = sample.threshold - sample.healthy
        usual = MARGIN + SEASONAL_MARGIN * min(self.sound_s / SEASON_S, 1.0)
        crest = max(self.passed_crest, self.false_crest)
        weather = max(MARGIN_SWINGS * min(self.upswing, self.downswing), MARGIN_CRESTS * crest)
        return max(min(usual, MARGIN_GAP_SHARE * gap), min(weather, LARGEST_GAP_SHARE * gap))

    def belief(self, estimate: float, sample: Sample) -> float:
        """The chance that the level's present rise is the start of its decline, and not one that will pass."""
        if self.begun:
            return 1.0
        rise, margin = estimate - sample.doubt - sample.healthy, self.margin(sample)
        if rise < margin / 2 and self.fast < NOISE_SHARE * sample.noise:
            return 0.0
        certain = CERTAIN_SHARE * margin
        usual = min(max(DOUBTFUL_SHARE * margin, self.passed_crest), 0.9 * certain)
        return min(max((rise - usual) / (certain - usual), 0.0), 1.0)

    def add(self, sample: Sample, age_s: float) -> None:
        margin = self.margin(sample)
        excess = sample.level - DOUBT_SIGMAS * sample.doubt - sample.healthy - margin
        self.readings += 1
        self.calm_s = age_s if sample.level <= sample.healthy else self.calm_s
        self.run = self.run + 1 if excess > 0 else 0
        self.recent = [*self.recent[1 - BEFORE_JUMP_READINGS - PERSISTENCE_READINGS :], sample.level]
        if not sample.is_spike:
            self.evidence = max(0.0, self.evidence + min(excess, max(3 * sample.noise, margin)))
            if not self.begun:
                self.sound_s = age_s
                self._measure_swing(sample.level - sample.healthy)
        if self.run < PERSISTENCE_READINGS:
            return
        patience = min(self.readings / PATIENCE_READINGS, MOST_PATIENCE)
        self.jump_factor = self.jump_factor or self._jump_factor(sample, margin)
        self.begun |= self.jump_factor is not None or self.evidence > EVIDENCE_SIGMAS * sample.noise + patience * margin

    def withdraw(self, peak_rise: float) -> None:
        """The rise has passed, so the next must go higher."""
        self.begun, self.jump_factor, self.evidence = False, None, 0.0
        self.crest = self.fast = self.slow = 0.0
        self.false_crest = max(self.false_crest, min(peak_rise, LARGEST_FALSE_CREST))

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
        self.crest = max(self.crest, self.fast)
        if self.fast <= 0:
            self.passed_crest, self.crest = max(self.passed_crest, self.crest), 0.0
        self.passed_crest *= 1 - 1 / (self.readings + SWING_PRIOR_READINGS)
        share = 1 / min(self.readings + SWING_PRIOR_READINGS, SWING_MEMORY_READINGS)
        self.upswing += share * (max(self.fast - self.slow, 0.0) - self.upswing)
        self.downswing += share * (max(self.slow - self.fast, 0.0) - self.downswing)
