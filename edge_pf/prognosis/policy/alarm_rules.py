"""Which alarms a monitor's state calls for, in words for an operator, and what changed since the last reading."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from edge_pf.alarms import Alarm, Severity
from edge_pf.prognosis.report import Report
from edge_pf.prognosis.scales import Scale
from edge_pf.prognosis.state import State
from edge_pf.times import spoken_duration

PARTS = {"outer": "outer race", "inner": "inner race", "ball": "rolling elements", "cage": "cage"}
SENSOR_TEXTS = {
    "unreadable": "The sensor's readings are empty or impossible. Check the sensor, its cable and the logger.",
    "dead": "The sensor reads near zero while the machine runs. Check the sensor and its cable.",
    "quiet": "The sensor reads near zero. If the machine is running, check the sensor and its cable.",
    "stuck": "The sensor keeps repeating one value. Check the sensor and the logger.",
    "unheeded": "The sensor reads over the threshold while the speed or power says that the machine stands. "
    "If it runs, that signal is wrong and the bearing is in trouble.",
}
CLEARED_TEXTS = {  # by the reason where there is one, and else by the kind
    "replaced": "{} has dropped and stayed low, so the bearing is taken to be new. Learning starts again.",
    "passed": "{} has long been back at its healthy level, so its rise is taken not to have been damage.",
    "started": "The level so far was that of a standstill. Learning starts again, from the running machine.",
    "quantity": "The channel's quantity or scale has changed. Learning starts again.",
    "reset": "The channel was reset. Learning starts again.",
    "short_rul": "The threshold is no longer expected within the warning time.",
    "threshold": "{} is below the threshold as now set.",
    "defect": "The defect no longer shows in the spectrum.",
    "sensor": "The sensor reads normally again.",
    "silent": "Readings are arriving again.",
}
EQUIPMENT_KINDS = ("sensor", "silent")  # these say nothing about the bearing


class _Call(NamedTuple):
    kind: str
    severity: Severity
    text: str


def update_alarms(state: State, report: Report, scale: Scale, time_s: float) -> tuple[Alarm, ...]:
    """Bring `state.alarms` up to date and return the changes. New wording alone is no change."""
    why_cleared, state.why_cleared = state.why_cleared, None
    is_in_order = not (state.intake.sensor.fault or state.intake.silence.silent_s)
    if is_in_order and not (state.alarms or state.bearing.condition.is_troubled or report.defect):
        return ()
    before = {alarm.kind: alarm for alarm in state.alarms}
    named = f" The spectrum points to the {PARTS[report.defect]}." if report.defect else ""
    called = [Alarm(kind, "raised", severity, time_s, text) for kind, severity, text in _equipment_calls(state)]
    for kind, severity, text in _bearing_calls(state, report, scale):
        evidence = state.bearing.defects.evidence() if kind == "defect" else None
        text += named * (kind != "defect")
        called.append(Alarm(kind, "raised", severity, time_s, text, report.defect, evidence))

    state.alarms, changes = [], []
    for alarm in called:
        earlier = before.pop(alarm.kind, None)
        if earlier and (earlier.severity, earlier.defect) == (alarm.severity, alarm.defect):
            state.alarms.append(earlier)
        else:
            state.alarms.append(alarm)
            changes.append(alarm)
    for kind, alarm in before.items():
        text = CLEARED_TEXTS[why_cleared if why_cleared and kind not in EQUIPMENT_KINDS else kind].format(scale.name)
        changes.append(replace(alarm, state="cleared", time_s=time_s, text=text, evidence=None))
    return tuple(changes)


def _bearing_calls(state: State, report: Report, scale: Scale) -> Iterator[_Call]:
    condition, threshold = state.bearing.condition, scale.spoken(report.threshold or 0.0)
    if condition.has_begun:
        yield _Call("onset", "warning", _onset_text(report, scale, threshold))
    if condition.has_begun and condition.jump:
        yield _Call(
            "jump",
            "warning",
            f"{scale.name} jumped suddenly, {scale.spoken_rise(condition.jump)} its level before, and stayed there. "
            "Inspect the bearing and the sensor's mounting soon.",
        )
    if state.urgency.rank:
        is_critical = state.urgency.rank > 1
        action = "Send a crew or reduce the load now." if is_critical else "Schedule the bearing's replacement."
        yield _Call("short_rul", "critical" if is_critical else "warning", f"{_spoken_rul(report)} {action}")
    if condition.has_failed:
        derived = ", which was derived from its healthy level" * ("threshold_derived" in report.flags)
        yield _Call(
            "threshold",
            "critical",
            f"{scale.name} has reached the threshold of {threshold}{derived}. "
            "Inspect the bearing now, and consider stopping the turbine.",
        )
    if report.defect:
        yield _Call(
            "defect",
            "warning",
            f"The spectrum keeps showing a defect of the {PARTS[report.defect]}. Plan an inspection.",
        )


def _onset_text(report: Report, scale: Scale, threshold: str) -> str:
    level, healthy = scale.spoken(report.estimate or 0.0), scale.spoken(report.healthy_level or 0.0)
    if report.quantity == "temperature":
        return (
            f"The bearing runs warmer than its load and the weather explain: its temperature at full load has risen "
            f"to {level} from a healthy {healthy}; the threshold is {threshold}. "
            "Check the lubrication and the cooling, and plan an inspection."
        )
    return (
        f"Vibration has risen to {level} from a healthy {healthy}; the threshold is {threshold}. "
        "Check the lubrication and plan an inspection."
    )


def _spoken_rul(report: Report) -> str:
    if report.rul_s is None or not report.rul_s.p50:
        return "The threshold is near or reached."
    earliest, likely = (spoken_duration(time_s or 0) for time_s in report.rul_s[:2])
    forecast = f"is expected to reach the threshold in about {likely}, and may in {earliest}."
    if report.quantity == "temperature":
        return f"Temperature at full load {forecast} This forecast is not validated on real failures."
    return f"Vibration {forecast}"


def _equipment_calls(state: State) -> Iterator[_Call]:
    sensor, silent_s = state.intake.sensor, state.intake.silence.silent_s
    if sensor.fault and sensor.severity:
        yield _Call("sensor", sensor.severity, SENSOR_TEXTS[sensor.fault])
    if silent_s:
        yield _Call(
            "silent",
            "warning",
            f"No readings for {spoken_duration(silent_s)}, so the bearing is unwatched. Check the logger and its link.",
        )
