"""One bearing's life as the monitor has seen it: everything that a replacement wipes, but for the filter."""

import math
from dataclasses import dataclass, field

from edge_pf.prognosis.indicator import Indicator, Sample
from edge_pf.prognosis.onset import DOUBT_SIGMAS, PERSISTENCE_READINGS, Onset
from edge_pf.prognosis.recovery import LASTING_READINGS, Recovery, Verdict
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.readings import Defect, Reading

NEAR_ZERO_SHARE = 0.15  # of the healthy level
IMPLAUSIBLE_GAP = math.log(30)  # a healthy level this far under the threshold may be a stopped machine's
LARGEST_START = math.log(1000)
FAILED_ESTIMATES, FAILED_SIGMAS = 3, 6.0
SURELY_FAILED_ESTIMATES = 24
CADENCE_MEMORY = 50
SHORTEST_STEP_S = 1e-3
LARGEST_LEVEL = 25.0  # keeps the filters' arithmetic finite
DEFECT_VOTES, DEFECT_READINGS = 3, 5


@dataclass(slots=True)
class Bearing:
    installed_s: float = 0.0  # on the operating clock
    age_s: float = 0.0
    step_s: float = 0.0
    observed_s: float = 0.0  # the age at the last observation
    observations: int = 0
    usual_step_s: float = 0.0
    unit: float | None = None  # the log level that the filter calls 1
    indicator: Indicator = field(default_factory=Indicator)
    onset: Onset = field(default_factory=Onset)
    recovery: Recovery = field(default_factory=Recovery)
    failed: bool = False
    readings_over: int = 0
    estimates_over: int = 0
    excess: float = 0.0  # summed over those estimates
    defect: Defect | None = None
    recent_defects: list[Defect | None] = field(default_factory=list)
    readings_without_defect: int = 0

    @property
    def is_troubled(self) -> bool:
        return self.onset.begun or self.failed

    @property
    def unit_value(self) -> float:
        """The indicator's value at the level that the filter calls 1."""
        return math.exp(self.from_units(1.0) + self.indicator.datum)

    def near_zero(self, settings: Settings) -> float:
        if not self.indicator.has_level:
            return 0.0
        return NEAR_ZERO_SHARE * min(math.exp(self.indicator.healthy(settings)), settings.threshold / 2)

    def measure(self, value: float, reading: Reading, settings: Settings, operating_s: float) -> Sample:
        age_s = operating_s - self.installed_s
        self.age_s, self.step_s = age_s, age_s - self.age_s
        is_sound = self.indicator.is_learning or not self.is_troubled
        sample = self.indicator.measure(value, reading, settings, age_s, is_sound)
        if not self.indicator.is_learning:
            self.onset.add(sample, age_s)
        over = sample.level - DOUBT_SIGMAS * sample.doubt >= sample.threshold + 2 * sample.noise
        self.readings_over = self.readings_over + 1 if over else 0
        self.failed |= self.readings_over >= PERSISTENCE_READINGS
        self._vote(reading.defect)
        return sample

    def review(self, sample: Sample, seen_running: bool) -> Verdict | None:
        """Withdraw the alarms of a rise that has passed, or say that this is another bearing."""
        if self.indicator.is_learning:
            return None
        if not seen_running and self._was_learned_at_rest(sample):
            return "replaced"
        smooth, margin = self.indicator.smooth, self.onset.margin(sample)
        verdict = self.recovery.verdict(
            sample, smooth, margin, self.step_s, troubled=self.is_troubled, seen_running=seen_running
        )
        if verdict == "passed":
            self.onset.withdraw(self.recovery.peak_rise)
            self.failed, self.recovery = False, Recovery()
        return verdict

    def observe(self, sample: Sample) -> Observation | None:
        """The sample as a filter takes it; None for a spike, and while learning."""
        if sample.is_spike:
            return None
        step_s, self.observed_s = max(self.age_s - self.observed_s, SHORTEST_STEP_S), self.age_s
        self.observations += 1
        self.usual_step_s += (step_s - self.usual_step_s) / min(self.observations, CADENCE_MEMORY)
        if self.indicator.is_learning:
            return None
        if self.unit is None:
            self.unit = sample.healthy
        level, healthy = self.in_units(sample.level), self.in_units(sample.healthy)
        return Observation(level, sample.noise, step_s, self.usual_step_s, healthy, self.age_s)

    def in_units(self, level: float) -> float:
        """A sample's level on the filter's scale."""
        return math.exp(min(max(level - (self.unit or 0.0), -LARGEST_LEVEL), LARGEST_LEVEL))

    def from_units(self, level: float) -> float:
        return math.log(level) + (self.unit or 0.0)

    def judge_estimate(self, estimate: float, sample: Sample) -> None:
        """A noisy signal has reached the threshold when its estimate has, though some readings fall short."""
        excess = estimate - sample.threshold
        self.estimates_over, self.excess = (self.estimates_over + 1, self.excess + excess) if excess >= 0 else (0, 0.0)
        lasting = self.estimates_over >= FAILED_ESTIMATES and self.excess >= FAILED_SIGMAS * sample.noise
        self.failed |= self.onset.begun and (lasting or self.estimates_over >= SURELY_FAILED_ESTIMATES)

    def reopen(self, estimate: float | None, settings: Settings) -> None:
        """The threshold was raised: a bearing that is under the new one has not reached it."""
        if estimate is None or estimate + self.indicator.datum < math.log(settings.threshold):
            self.failed, self.readings_over, self.estimates_over = False, 0, 0

    def _was_learned_at_rest(self, sample: Sample) -> bool:
        """Whether a leap from next to nothing to a sound level is just the machine's first start."""
        recent = self.indicator.spikes.recent[1 - PERSISTENCE_READINGS :]
        return (
            not self.is_troubled
            and sample.threshold - sample.healthy > IMPLAUSIBLE_GAP
            and -math.log(NEAR_ZERO_SHARE) < min(recent) - sample.healthy < LARGEST_START
            and max(recent) < sample.threshold - math.log(2)
        )

    def _vote(self, defect: Defect | None) -> None:
        self.recent_defects = [*self.recent_defects[1 - DEFECT_READINGS :], defect]
        self.readings_without_defect = 0 if defect else self.readings_without_defect + 1
        # Displacing a named defect takes every vote, so that two which are both there do not take turns.
        if defect and self.recent_defects.count(defect) >= (DEFECT_READINGS if self.defect else DEFECT_VOTES):
            self.defect = defect
        elif self.readings_without_defect >= LASTING_READINGS and not self.is_troubled:
            self.defect = None
