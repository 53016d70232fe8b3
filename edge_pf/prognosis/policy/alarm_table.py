"""The table of alarms: when each is open, how severe it is, and what it says. And what changed since the last reading.

A raised alarm says what was measured, what was expected, since when, and what to check.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edge_pf.alarms import Alarm, Severity
from edge_pf.prognosis.report import Report
from edge_pf.prognosis.scales import Scale
from edge_pf.prognosis.state import State
from edge_pf.times import spoken_duration, spoken_time

PARTS = {"outer": "outer race", "inner": "inner race", "ball": "rolling elements", "cage": "cage"}
SENSOR_TEXTS = {
    "unreadable": "The sensor's readings are empty or impossible. Check the sensor, its cable and the logger.",
    "dead": "The sensor reads near zero while the machine runs. Check the sensor and its cable.",
    "quiet": "The sensor reads near zero, or does not change. If the machine runs, check the sensor and its cable.",
    "stuck": "The sensor keeps repeating one value. Check the sensor and the logger.",
    "contradicted": "The sensor reads over the threshold while the speed or power says that the machine is stopped. "
    "If it runs, that signal is wrong and the bearing is in trouble.",
}
WHY_CLEARED = {
    "repaired": "{quantity} has dropped and stayed low, so the bearing counts as new. Learning starts again.",
    "passed": "{quantity} is back at its healthy level. Either the bearing was repaired, or the cause has gone.",
    "back": "{quantity} is back at its old level. If it steps up again, that counts as a start of the machine.",
    "damage": "The step now counts as damage: see the onset alarm.",
    "started": "The baseline was learned while the machine was stopped or idle. Learning starts again.",
    "quantity": "The channel's quantity or scale has changed. Learning starts again.",
    "reset": "The channel was reset. Learning starts again.",
}


class Rule(NamedTuple):
    severity: Callable[[State], Severity | None]  # None while the alarm is not called for
    raised: str  # with the fields of `_words`
    cleared: str


def _warning(is_called_for: object) -> Severity | None:
    return "warning" if is_called_for else None


EQUIPMENT = {  # these say nothing about the bearing
    "sensor": Rule(lambda state: state.intake.sensor.severity, "{sensor}", "The sensor reads normally again."),
    "silent": Rule(
        lambda state: _warning(state.intake.silence.silent_s),
        "No readings for {silence}, so the bearing is not watched. Check the logger and its link.",
        "Readings are arriving again.",
    ),
}
RULES = EQUIPMENT | {
    "step": Rule(
        lambda state: _warning(state.bearing.step and not state.bearing.findings.has_risen),
        "{quantity} has stepped up to {measured} from {expected}, the only level seen so far, since {since}. This is "
        "either the machine's first start or damage. If the machine has just started, reset the channel or wait for "
        "its next stop. If it was already running, inspect the bearing and the sensor's mounting now.",
        WHY_CLEARED["back"],
    ),
    "onset": Rule(
        lambda state: _warning(state.bearing.findings.has_risen and not state.bearing.findings.is_cooling),
        "{quantity} is up {rise}. It is {measured} where {expected} is expected, and has been high since {since}. "
        "The threshold is {threshold}. Check the lubrication, and plan an inspection of the bearing.",
        WHY_CLEARED["passed"],
    ),
    "cooling": Rule(
        lambda state: _warning(state.bearing.findings.has_risen and state.bearing.findings.is_cooling),
        "{quantity} is {measured} where load and ambient explain {unaided}, and has been high since {since}. A "
        "reference temperature has risen with it, which points to cooling or lubrication and not to the bearing. "
        "Check the cooler, its fan, the filters and the oil level.",
        "The bearing is now much warmer than its references: see the onset alarm.",
    ),
    "jump": Rule(
        lambda state: _warning(state.bearing.findings.has_risen and state.bearing.findings.jump),
        "{quantity} has jumped {jump} and stayed there. It is {measured} where {expected} is expected, and has been "
        "high since {since}. Inspect the bearing and the sensor's mounting soon.",
        WHY_CLEARED["passed"],
    ),
    "short_rul": Rule(
        lambda state: (None, "warning", "critical")[state.urgency.rank],
        "{quantity} is {estimate}, up from a healthy {healthy} since {since}. {forecast}",
        "The threshold is no longer expected within the warning time.",
    ),
    "threshold": Rule(
        lambda state: "critical" if state.bearing.findings.has_reached else None,
        "{quantity} has reached the threshold of {threshold}{derived}: it reads {value}{usually}. "
        "Inspect the bearing now, and consider stopping the machine.",
        "{quantity} is below the threshold again.",
    ),
    "defect": Rule(
        lambda state: _warning(state.bearing.defects.named),
        "The spectrum keeps showing a defect of the {part}. Plan an inspection.",
        "The defect no longer shows in the spectrum.",
    ),
}


def update_alarms(state: State, report: Report, scale: Scale, time_s: float) -> tuple[Alarm, ...]:
    """Bring `state.alarms` up to date and return the changes. New wording alone is no change."""
    why_cleared, state.why_cleared = state.why_cleared, None
    bearing, intake = state.bearing, state.intake
    is_suspect = report.health in ("degrading", "failed") or bearing.step or report.defect
    if not (is_suspect or state.alarms or intake.sensor.fault or intake.silence.silent_s):
        return ()
    before, state.alarms, raised, cleared = {alarm.kind: alarm for alarm in state.alarms}, [], [], []
    for kind, rule in RULES.items():
        severity, alarm = rule.severity(state), before.get(kind)
        defect = None if kind in EQUIPMENT else report.defect
        if severity and not (alarm and (alarm.severity, alarm.defect) == (severity, defect)):
            text = rule.raised.format_map(_words(state, report, scale))
            if defect and kind != "defect":
                text += f" The spectrum points to the {PARTS[defect]}."
            evidence = bearing.defects.evidence() if kind == "defect" else None
            alarm = Alarm(kind, "raised", severity, time_s, text, defect, evidence)
            raised.append(alarm)
        if alarm and severity:
            state.alarms.append(alarm)
        elif alarm:
            text = WHY_CLEARED[why_cleared] if why_cleared and kind not in EQUIPMENT else rule.cleared
            text = text.format(quantity=scale.name)
            cleared.append(replace(alarm, state="cleared", time_s=time_s, text=text, evidence=None))
    return (*raised, *cleared)


def _words(state: State, report: Report, scale: Scale) -> dict[str, str]:
    bearing, normal, step = state.bearing, state.bearing.normal, state.bearing.step
    offset = normal.healthy - bearing.healthy  # the baseline may have learned a level that is not healthy
    expected = normal.expected - offset
    levels = {
        "measured": scale.value(normal.expected + normal.departure),
        "expected": scale.value(expected),
        "unaided": scale.value(expected - normal.explained),
        "value": report.value,
        "estimate": report.estimate,
        "healthy": report.healthy_level or scale.value(bearing.healthy),
        "threshold": report.threshold,
    }
    words = {name: scale.spoken(level or 0.0) for name, level in levels.items()}
    since = spoken_time(step.since_s if step else bearing.findings.since_s)
    usually = f" where {words['expected']} is expected, and has been high since {since}"
    return words | {
        "quantity": scale.name,
        "since": since,
        "usually": "" if report.expected is None else usually,
        "derived": ", which was derived from its healthy level" if "threshold_derived" in report.flags else "",
        "rise": scale.spoken_rise(normal.departure + offset),
        "jump": scale.spoken_rise(bearing.findings.jump or 0.0),
        "forecast": _spoken_forecast(report, is_critical=state.urgency.rank > 1),
        "part": PARTS.get(report.defect or "", ""),
        "sensor": SENSOR_TEXTS.get(state.intake.sensor.fault or "", ""),
        "silence": spoken_duration(state.intake.silence.silent_s),
    }


def _spoken_forecast(report: Report, *, is_critical: bool) -> str:
    action = "Send a crew or reduce the load now." if is_critical else "Schedule the bearing's replacement."
    if report.rul_s is None or not report.rul_s.p50:
        return f"The threshold is near or reached. {action}"
    earliest, likely = (spoken_duration(time_s or 0) for time_s in report.rul_s[:2])
    caveat = " This forecast is not validated on real failures." if "unvalidated" in report.flags else ""
    return f"It is expected to reach the threshold in about {likely}, and may in {earliest}.{caveat} {action}"
