"""A lasting step up from the only level ever seen. With no speed or power, it may be a first start or damage.

The new level is learned beside the old one, under a warning, until the machine shows which it is:

    it goes back, and later forth again     the new level is the running one
    it goes on growing                      damage
    it falls far below the old level        the old level was the running one, so damage
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal

from edge_pf._native._loud_hours import REGIME, STANDSTILL, LoudHours
from edge_pf._native._timer import Timer

if TYPE_CHECKING:
    from edge_pf.prognosis.bearing import Bearing

SUSPECT_DAYS = 7.0  # a level that has not grown for so long is no longer called degrading
START_DAYS = 1.0

Outcome = Literal["back", "started", "damage"] | None


@dataclass(slots=True)
class Step:
    before: Annotated[LoudHours, "before"] = field(default_factory=LoudHours)
    since_s: Annotated[float, "since"] = 0.0
    level: Annotated[float, "level"] = 0.0
    days: Annotated[float, "days"] = 0.0
    back: Annotated[Timer, "back"] = field(default_factory=Timer)


def _has_stood(normal: LoudHours) -> bool:
    return normal.quietest < normal.healthy - STANDSTILL


def _is_seen_again(loud: float, baseline: LoudHours) -> bool:
    return abs(loud - baseline.seen_once) < REGIME < loud - baseline.healthy


def follow_start(bearing: "Bearing", normal: LoudHours) -> Outcome:
    """Judge any reading during a warning. A machine may idle for hours before it is back at its running level."""
    step, findings = bearing.step, bearing.findings
    baseline, days = (step.before, step.days) if step else (normal, findings.raised_days)
    if days > START_DAYS or findings.has_reached or _has_stood(baseline) or not _is_seen_again(normal.loud, baseline):
        return None
    bearing.judge_against(LoudHours(), None)
    return "started"


def explain_rise(bearing: "Bearing", normal: LoudHours) -> Outcome:
    """Judge a rise that has just been confirmed."""
    step = bearing.step
    if _is_seen_again(normal.loud, normal):
        bearing.judge_against(LoudHours(), None)
        return "back"
    if not _has_stood(normal) and normal.loud - normal.loudest > (STANDSTILL if step else REGIME):
        before, since_s = (step.before, step.since_s) if step else (normal, bearing.findings.since_s)
        bearing.judge_against(LoudHours(learning_peaks=1), Step(before, since_s, normal.loud))
        return None
    return "damage" if step else None


def follow_step(bearing: "Bearing", step: Step, level: float, days: float) -> Outcome:
    """Judge any reading during a step. It is over after three hours nearer the old level than the new."""
    before = step.before
    step.days += days
    if bearing.is_learning:  # a start may come in stages
        step.level = max(step.level, bearing.normal.expected + bearing.normal.departure)
    if not step.back.hold(level < (before.healthy + step.level) / 2, 8 * days):
        return None
    bearing.judge_against(before, None)
    if level > before.healthy - STANDSTILL:
        before.seen_once, before.seen_once_days = step.level, 0.0
        return "back"
    before.quietest, bearing.findings.has_risen, bearing.findings.since_s = level, True, step.since_s
    before.begin_at(step.level)
    return "damage"
