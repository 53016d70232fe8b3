"""Which alarms a monitor's state calls for, in words for an operator, and what changed since the last reading."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from edge_pf.alarms import Alarm, Severity
from edge_pf.figures import spoken_level
from edge_pf.prognosis.report import Report
from edge_pf.prognosis.state import State
from edge_pf.times import spoken_duration

PARTS = {"outer": "outer race", "inner": "inner race", "ball": "rolling elements", "cage": "cage"}
SENSOR_TEXTS = {
    "unreadable": "The sensor's readings are empty or impossible. Check the sensor, its cable and the logger.",
    "dead": "The sensor reads near zero while the machine runs. Check the sensor and its cable.",
    "quiet": "The sensor reads near zero. If the machine is running, check the sensor and its cable.",
    "stuck": "The sensor keeps repeating one value. Check the sensor and the logger.",
}
CLEARED_TEXTS = {  # by the reason where there is one, and else by the kind
    "replaced": "Vibration has dropped and stayed low, so the bearing is taken to be new. Learning starts again.",
    "passed": "Vibration has long been back at its healthy level, so its rise is taken not to have been damage.",
    "load": "Vibration rises and falls with the load, which can explain this alarm. Learning starts again, from each "
    "day's peak. Giving the channel speed or power would find damage sooner.",
    "reset": "The channel was reset. Learning starts again.",
    "short_rul": "The threshold is no longer expected within the warning time.",
    "threshold": "Vibration is below the threshold as now set.",
    "defect": "The defect no longer shows in the spectrum.",
    "sensor": "The sensor reads normally again.",
    "silent": "Readings are arriving again.",
}
EQUIPMENT_KINDS = ("sensor", "silent")  # these say nothing about the bearing


class _Call(NamedTuple):
    kind: str
    severity: Severity
    text: str


def update_alarms(state: State, report: Report, time_s: float, why_cleared: str | None = None) -> tuple[Alarm, ...]:
    """Bring `state.alarms` up to date and return the changes. New wording alone is no change."""
    before = {alarm.kind: alarm for alarm in state.alarms}
    named = f" The spectrum points to the {PARTS[report.defect]}." if report.defect else ""
    called = [Alarm(kind, "raised", severity, time_s, text) for kind, severity, text in _equipment_calls(state)]
    for kind, severity, text in _bearing_calls(state, report):
        called.append(Alarm(kind, "raised", severity, time_s, text + named * (kind != "defect"), report.defect))

    state.alarms, changes = [], []
    for alarm in called:
        earlier = before.pop(alarm.kind, None)
        if earlier and (earlier.severity, earlier.defect) == (alarm.severity, alarm.defect):
            state.alarms.append(earlier)
        else:
            state.alarms.append(alarm)
            changes.append(alarm)
    for kind, alarm in before.items():
        text = CLEARED_TEXTS[why_cleared if why_cleared and kind not in EQUIPMENT_KINDS else kind]
        changes.append(replace(alarm, state="cleared", time_s=time_s, text=text))
    return tuple(changes)


def _bearing_calls(state: State, report: Report) -> Iterator[_Call]:
    bearing = state.bearing
    if bearing.onset.begun:
        level, healthy = spoken_level(report.estimate or 0.0), spoken_level(report.healthy_level or 0.0)
        yield _Call(
            "onset",
            "warning",
            f"Vibration has risen to {level} from a healthy {healthy}; the threshold is {report.threshold:g}. "
            "Check the lubrication and plan an inspection.",
        )
    if bearing.onset.jump_factor:
        yield _Call(
            "jump",
            "warning",
            f"Vibration jumped suddenly, to {bearing.onset.jump_factor:.1f} times its level before, and stayed there. "
            "Inspect the bearing and the sensor's mounting soon.",
        )
    if state.urgency.rank:
        is_critical = state.urgency.rank > 1
        action = "Send a crew or reduce the load now." if is_critical else "Schedule the bearing's replacement."
        yield _Call("short_rul", "critical" if is_critical else "warning", f"{_spoken_rul(report)} {action}")
    if bearing.failed:
        yield _Call(
            "threshold",
            "critical",
            f"Vibration has reached the threshold of {report.threshold:g}. "
            "Inspect the bearing now, and consider stopping the turbine.",
        )
    if report.defect:
        yield _Call(
            "defect",
            "warning",
            f"The spectrum keeps showing a defect of the {PARTS[report.defect]}. Plan an inspection.",
        )


def _spoken_rul(report: Report) -> str:
    if report.rul_s is None or not report.rul_s.p50:
        return "The threshold is near or reached."
    earliest_s, likely_s, _ = report.rul_s
    return (
        f"Vibration is expected to reach the threshold in about {spoken_duration(likely_s or 0)}, "
        f"and may in {spoken_duration(earliest_s or 0)}."
    )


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
