"""A reading's level on a log scale, corrected for speed and load, beside the healthy level."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from edge_pf.prognosis.baseline import Baseline
from edge_pf.prognosis.correction import LoadCorrection
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.spikes import SpikeFilter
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

    @property
    def is_learning(self) -> bool:
        return self.baseline.readings < LEARNING_READINGS

    def healthy(self, settings: Settings) -> float:
        learned = self.baseline.level if settings.healthy_level is None else math.log(settings.healthy_level)
        return min(learned, math.log(settings.threshold) - LEAST_GAP)

    def measure(self, value: float, reading: Reading, settings: Settings, is_sound: bool) -> Sample:
        """`is_sound` says that the reading may add to the healthy level."""
        correction, baseline = self.correction, self.baseline
        level, terms = math.log(value), correction.terms(reading)
        if not baseline.readings:
            self.datum = level
        correction.learn(level, terms, self.spikes.noise)
        reference = baseline.reference_terms
        corrected = level - _bounded(correction.effect(terms) - correction.effect(reference)) - self.datum
        is_spike = not self.spikes.admit(corrected)
        if is_sound and not is_spike:
            baseline.add(level, terms, correction)
            self.datum += correction.effect(baseline.reference_terms) - correction.effect(reference)
        return Sample(
            corrected,
            self.healthy(settings) - self.datum,
            math.log(settings.threshold) - self.datum,
            self.spikes.noise,
            correction.doubt(terms, reference),
            is_spike,
        )


def _bounded(effect: float) -> float:
    return min(max(effect, -LARGEST_CORRECTION), LARGEST_CORRECTION)
