"""One bearing's life as the monitor has seen it: everything that a replacement wipes, but for the filter."""

import math
from dataclasses import asdict, dataclass, field
from typing import Annotated, Self

from edge_pf._native._detector import Detector
from edge_pf._native._loud_hours import LoudHours
from edge_pf._native._sampler import Sampler
from edge_pf._native._temperature_normal import TemperatureNormal
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.prognosis.criteria import LOUD_HOURS, Criteria
from edge_pf.prognosis.defects import Defects
from edge_pf.prognosis.policy.findings import BELOW_THRESHOLD, Findings
from edge_pf.prognosis.policy.step import Step
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.times import DAY_S

LEARNING_READINGS = 10
OVER_THRESHOLD_S = 2400.0  # for a level that is clearly over a given threshold; three times as long if it barely is


@dataclass(slots=True)
class Bearing:
    normal: Annotated[LoudHours | VibrationNormal | TemperatureNormal, "normal"] = field(default_factory=LoudHours)
    detector: Annotated[Detector, "detector"] = field(default_factory=Detector)
    findings: Annotated[Findings, "findings"] = field(default_factory=Findings)
    step: Annotated[Step | None, "step"] = None
    sampler: Annotated[Sampler, "sampler"] = field(default_factory=Sampler)
    defects: Annotated[Defects, "defects"] = field(default_factory=Defects)
    installed_s: Annotated[float, "installed"] = 0.0  # on the operating clock
    age_s: Annotated[float, "age"] = 0.0
    measured_s: Annotated[float, "measured"] = 0.0  # the time of the last reading that counted
    is_learning: Annotated[bool, "learning"] = True
    healthy: Annotated[float, "healthy"] = 0.0  # the level that rises are counted from
    threshold: Annotated[float | None, "threshold"] = None  # given or derived

    @classmethod
    def new(cls, criteria: Criteria, has_conditions: bool, operating_s: float) -> Self:
        bearing = cls(installed_s=operating_s, threshold=criteria.threshold)
        if criteria.is_temperature:
            bearing.normal = TemperatureNormal()
        elif has_conditions or criteria.is_accelerated:  # a rig has one regime
            bearing.normal = VibrationNormal()
        bearing.judge_by(criteria)
        return bearing

    def judge_by(self, criteria: Criteria) -> None:
        """Take new criteria. A level that was learned with no speed or power goes on as that of the loud hours."""
        normal, detector = self.normal, self.detector
        is_unmeasured = isinstance(normal, VibrationNormal) and all(map(math.isnan, normal.anchors))
        if is_unmeasured and self.detector.spikes.readings and not criteria.is_accelerated:
            days = math.inf if self.is_troubled else detector.healthy_days
            self.normal = LoudHours.around(normal.healthy, detector.residual_sd, days)
        self.detector.tolerance = asdict(LOUD_HOURS if isinstance(self.normal, LoudHours) else criteria.tolerance)

    @property
    def is_troubled(self) -> bool:
        return self.findings.has_risen or self.findings.has_reached

    @property
    def recent_excess(self) -> float:
        """How far the last few readings are above the healthy level."""
        return self.detector.spikes.median + self.normal.explained + self.step_height

    @property
    def step_height(self) -> float:
        """How far the baseline that the detector uses is above the healthy level."""
        return self.normal.healthy - self.step.before.healthy if self.step else 0.0

    def running_level(self, criteria: Criteria) -> float | None:
        """The healthy level, once it is known well enough to tell a standstill or a dead sensor by."""
        if type(self.normal) is LoudHours:
            return self.healthy + self.step_height if len(self.normal.peaks) > 1 else criteria.healthy
        return criteria.healthy if self.is_learning else self.healthy

    def measure(self, level: float, time_s: float, days: float, criteria: Criteria) -> None:
        """Take a level through the model of normal behaviour and the detector."""
        normal, detector, findings = self.normal, self.detector, self.findings
        normal.compare(level, days * normal.weight, detector.residual_sd)
        offset, gap = self._place_threshold(criteria)
        is_healthy = self.is_learning or not (findings.has_risen or findings.has_reached)
        detector.judge(normal, offset, days, (time_s - self.measured_s) / DAY_S, gap, is_healthy)
        self.measured_s, spikes = time_s, detector.spikes
        if not spikes.is_spike:
            self.sampler.add(normal.excess + normal.healthy - self.healthy)
            if is_healthy and (self.is_learning or detector.is_ordinary):
                normal.learn(spikes.noise)

        if self.is_learning or type(normal) is LoudHours:
            self.is_learning = self._needs_more(criteria)
            if self.is_learning:
                detector.evidence, findings.since_s = 0.0, time_s
                return
        if type(normal) is TemperatureNormal and normal.references:
            shared_heat = normal.shared_heat(days, detector.is_raised or findings.has_risen)
            if detector.evidence or not findings.has_risen:
                findings.judge_cooling(shared_heat)
        findings.judge_rise(detector, time_s)

    def is_over_threshold(self, level: float, step_s: float, days: float, criteria: Criteria) -> bool:
        """Whether the level has been over the threshold for long enough, given by how much. A derived one is only a
        guess, so it takes a confirmed rise and six hours at least."""
        normal, timer = self.normal, self.findings.over
        if criteria.threshold is None:
            over = self.detector.smooth + normal.explained - self.detector.residual_sd - criteria.scale.derived_gap
            share = max(over / BELOW_THRESHOLD, 1) * days / criteria.tolerance.lasting_days
            return timer.hold(self.findings.has_risen and over >= 0, min(share, 4 * days))
        # Heat does harm whatever causes it. Vibration is corrected for the conditions.
        if not criteria.is_temperature:
            level = normal.healthy + normal.residual
        if level < criteria.threshold:  # one low reading among high ones undoes only one of them
            return timer.hold(True, -1 / 4)
        clearness = min((level - criteria.threshold) / max(BELOW_THRESHOLD / 2, 2 * self.detector.spikes.noise), 1)
        return timer.hold(True, max(step_s / OVER_THRESHOLD_S, 1 / 4) * (1 + 2 * clearness) / 3)

    def observe(self, criteria: Criteria, is_urgent: bool, is_rising: bool) -> Observation | None:
        """The filter's next observation, if the last reading completes one."""
        sampler, spikes = self.sampler, self.detector.spikes
        if self.is_learning and self.step is None:
            sampler.restart(self.age_s)
            return None
        raised_days = self.findings.raised_days if is_rising else math.inf
        is_due = criteria.is_accelerated or is_urgent or sampler.is_due(self.age_s, raised_days)
        if spikes.is_spike or not is_due:
            return None
        level, noise, step_s = sampler.observe(self.age_s, self.healthy, spikes.noise, self.detector.residual_sd)
        return Observation(level, noise, step_s, sampler.usual_s, sampler.in_units(self.healthy), self.age_s)

    def judge_against(self, normal: LoudHours, step: Step | None) -> None:
        """Take another baseline, and drop the rise that was found against the last."""
        normal.begin_at(self.normal.expected + self.normal.residual)
        self.normal, self.step, self.is_learning = normal, step, normal.is_learning
        self.healthy = normal.healthy - self.step_height
        self.detector.spikes.begin_at(normal.residual)
        self.findings.has_risen, self.findings.jump = False, None
        self.detector.smooth = self.detector.evidence = self.detector.large.progress = 0.0

    def _place_threshold(self, criteria: Criteria) -> tuple[float, float]:
        """Set the healthy level and the threshold. Returns how far the learned level is above the healthy one, and
        the gap to the threshold, as far as that should narrow the margin."""
        learned, scale, threshold = self.normal.healthy, criteria.scale, criteria.threshold
        healthy = learned if criteria.healthy is None else criteria.healthy
        if threshold is None:
            gap = math.inf if criteria.is_temperature else scale.derived_gap
            self.threshold = None if self.is_learning and self.step is None else healthy + scale.derived_gap
        else:
            gap = threshold - healthy
            if gap < scale.least_gap:
                gap = scale.least_gap
                healthy = healthy if criteria.is_temperature else threshold - gap
        self.healthy = self.step.before.healthy if self.step else healthy
        return learned - healthy, gap

    def _needs_more(self, criteria: Criteria) -> bool:
        if isinstance(self.normal, LoudHours):
            return self.detector.spikes.readings < LEARNING_READINGS or (
                self.normal.is_learning and criteria.healthy is None
            )
        return (
            self.detector.spikes.readings < LEARNING_READINGS
            or self.detector.healthy_days < criteria.tolerance.learning_days
        )
