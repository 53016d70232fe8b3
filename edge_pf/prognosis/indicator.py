"""A reading's level on a log scale, corrected for speed and load, beside the healthy level."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from edge_pf.prognosis.baseline import Baseline
from edge_pf.prognosis.correction import LoadCorrection
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.spikes import SpikeFilter
from edge_pf.prognosis.unmeasured_load import DailyPeaks
from edge_pf.readings import Reading

LEARNING_READINGS = 10
LEAST_GAP = 0.1  # a bearing found at its threshold is not healthy there
LARGEST_CORRECTION = 3.0


class Sample(NamedTuple):
    """Logarithms, counted from the datum."""

    level: float
    healthy: float
    threshold: float
    noise: float
    doubt: float  # standard error of the speed and load correction
    is_spike: bool


@dataclass(slots=True)
class Indicator:
    correction: LoadCorrection = field(default_factory=LoadCorrection)
    baseline: Baseline = field(default_factory=Baseline)
    spikes: SpikeFilter = field(default_factory=SpikeFilter)
    # The first value, moved along with the reference operating point, so that a level counted from it stays put.
    datum: float = 0.0
    peaks: DailyPeaks | None = None  # in place of the correction, where the load is unmeasured

    @property
    def has_level(self) -> bool:
        return self.baseline.readings >= LEARNING_READINGS

    @property
    def is_learning(self) -> bool:
        return not self.has_level or (self.peaks is not None and self.peaks.is_learning)

    @property
    def smooth(self) -> float:
        """The recent level, free of spikes."""
        return self._at_full_load(median(self.spikes.recent))

    def healthy(self, settings: Settings) -> float:
        learned = self.baseline.level if settings.healthy_level is None else math.log(settings.healthy_level)
        return min(learned, math.log(settings.threshold) - LEAST_GAP)

    def measure(self, value: float, reading: Reading, settings: Settings, age_s: float, is_sound: bool) -> Sample:
        """`is_sound` says that the reading may add to the healthy level."""
        if not self.spikes.recent:
            self.datum = math.log(value)
        if self.peaks is None:
            level, doubt, is_spike = self._correct(math.log(value), reading, is_sound)
        else:
            level, doubt, is_spike = self._lift(math.log(value), self.peaks, age_s, is_sound)
        healthy, threshold = self.healthy(settings) - self.datum, math.log(settings.threshold) - self.datum
        return Sample(level, healthy, threshold, self.spikes.noise, doubt, is_spike)

    def _correct(self, level: float, reading: Reading, is_sound: bool) -> tuple[float, float, bool]:
        correction, baseline = self.correction, self.baseline
        terms, reference = correction.terms(reading), baseline.reference_terms
        correction.learn(level, terms, self.spikes.cautious_noise)
        corrected = level - _bounded(correction.effect(terms) - correction.effect(reference)) - self.datum
        is_spike = not self.spikes.admit(corrected)
        if is_sound and not is_spike:
            baseline.add(level, terms, correction)
            self.datum += correction.effect(baseline.reference_terms) - correction.effect(reference)
        return corrected, correction.doubt(terms, reference), is_spike

    def _lift(self, level: float, peaks: DailyPeaks, age_s: float, is_sound: bool) -> tuple[float, float, bool]:
        is_spike, was_learning = not self.spikes.admit(level - self.datum), peaks.is_learning
        peaks.add(median(self.spikes.recent), age_s)
        if was_learning and not peaks.is_learning:
            self.baseline = Baseline()  # what it holds is from before the wind had shown its range
        if is_sound:
            self.baseline.add(peaks.full_load + self.datum, self.baseline.reference_terms, self.correction)
        return self._at_full_load(level - self.datum), 0.0, is_spike

    def _at_full_load(self, level: float) -> float:
        """A lower level than the peaks says only that the wind is light. A higher one counts as it is."""
        return level if self.peaks is None or self.peaks.is_learning else max(level, self.peaks.full_load)


def _bounded(effect: float) -> float:
    return min(max(effect, -LARGEST_CORRECTION), LARGEST_CORRECTION)
