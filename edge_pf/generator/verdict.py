"""From findings, twenty a second, to alarms that an operator can act on."""

import math
from dataclasses import dataclass, field, replace

from edge_pf.alarms import Alarm, Severity
from edge_pf.figures import spoken_level
from edge_pf.generator.findings import Finding
from edge_pf.generator.hypotheses import HYPOTHESES, Estimate
from edge_pf.generator.limits import Limits
from edge_pf.generator.machine import Machine
from edge_pf.generator.samples import UNREADABLE
from edge_pf.generator.stator.baseline import Unbalance
from edge_pf.generator.stator.watch import NO_SUM, NO_VOLTAGE
from edge_pf.times import spoken_duration

FAULTS = HYPOTHESES[1:]
MISMATCH = "model_mismatch"
STATOR_SHORT = "stator_short"
SENSOR, SILENT = "sensor", "silent"

CONFIRM_FRAMES = 4
CONFIRM_WINDOWS = 4  # longer than a grid takes to clear a fault of its own
CLEAR_LEAD = 10.0  # in nats, of one kind of fault over the next
UNDECIDED_FRAMES = 12  # after these the likelier kind is named, with the other beside it
LARGE_RESIDUAL = 12.0  # of the healthy filter, in standard deviations
RENAME_FRAMES = 20
MISMATCH_SCORE = 60
MOST_MISFIT_TO_NAME = 20
UNREADABLE_S = 10.0
COLDEST_ROTOR = 0.75  # of the resistance at 20 °C; copper has 0.84 of it at −20 °C

_MISMATCH_TEXT = (
    "The generator's signals fit neither a healthy machine nor one known fault. If this began at installation, "
    "check the machine's parameters, units, signs and frame. If it began later, check the voltage sensors, "
    "encoder and stator."
)
_SPOKEN = {
    "rotor_short": "a rotor short",
    "sensor_bias": "a current sensor's bias",
    "sensor_gain": "a current sensor's gain",
}


@dataclass(slots=True)
class Verdict:
    """Decides which alarms are open. Only one of the filters' faults is open at a time.

    Durations count only examined frames, so a stopped machine clears no alarm.
    """

    alarms: list[Alarm] = field(default_factory=list)  # the open ones
    suspect: str = "healthy"
    suspect_frames: int = 0  # in a row, with this suspect
    faulty_frames: int = 0  # in a row, with any suspect
    healthy_s: float = 0.0
    misfit_score: int = 0  # rises by 2 with each frame that no filter explains, and falls by 1 with each other
    unreadable_s: float = 0.0  # less the readable time since
    unbalanced_windows: int = 0  # in a row
    balanced_s: float = 0.0

    @property
    def is_suspicious(self) -> bool:
        """Whether the filters see a fault that has not been named yet."""
        return self.faulty_frames > 0 and not any(alarm.kind == self.suspect for alarm in self.alarms)

    def review(self, finding: Finding, machine: Machine, limits: Limits) -> list[Alarm]:
        """The alarms that this finding raises or clears."""
        changes = self.review_sensors(finding)
        if finding.skipped:
            return changes
        changes += self._review_fit(finding)
        if not finding.fits:
            self.suspect_frames = self.faulty_frames = 0
            return changes
        fault = _fault_beyond(finding, limits, share=1.0)
        self.suspect_frames = self.suspect_frames + 1 if fault.kind == self.suspect else 1
        self.suspect = fault.kind
        self.faulty_frames = self.faulty_frames + 1 if fault.kind in FAULTS else 0
        lingering = _fault_beyond(finding, limits, share=0.5).kind in FAULTS
        self.healthy_s = 0.0 if lingering else self.healthy_s + finding.duration_s
        if self.healthy_s >= limits.clear_s:
            changes += self.clear(finding.time_s, "The generator's currents are normal again.", *FAULTS)
        elif self._is_confirmed(fault, finding):
            severity: Severity = "critical" if fault.kind == "rotor_short" else "warning"
            changes += self.clear(finding.time_s, f"The fault is better explained by {_SPOKEN[fault.kind]}.", *FAULTS)
            changes += self.open(fault.kind, severity, finding.time_s, _describe(fault, finding, machine))
        return changes

    def review_stator(
        self, finding: Finding, machine: Machine | None, limits: Limits, *, has_voltages: bool
    ) -> list[Alarm]:
        unbalance = finding.unbalance
        is_explained = finding.has_two_sensors and self.suspect == "sensor_gain" and self.suspect_frames > 0
        if unbalance is None or math.isinf(unbalance.limit) or is_explained:
            self.unbalanced_windows = 0
            return []
        self.unbalanced_windows = self.unbalanced_windows + 1 if unbalance.departure > unbalance.limit else 0
        self.balanced_s = self.balanced_s + finding.duration_s if unbalance.departure < unbalance.limit / 2 else 0.0
        if self.balanced_s >= limits.clear_s:
            return self.clear(finding.time_s, "The stator's currents are as balanced as before.", STATOR_SHORT)
        if self.unbalanced_windows < CONFIRM_WINDOWS:
            return []
        severity: Severity = "critical" if has_voltages else "warning"
        text = _describe_stator(unbalance, "per unit" if machine and machine.per_unit else "A", has_voltages)
        return self.open(STATOR_SHORT, severity, finding.time_s, text)

    def review_sensors(self, finding: Finding) -> list[Alarm]:
        is_unreadable = (finding.skipped or "").endswith((UNREADABLE, NO_SUM, NO_VOLTAGE))
        step_s = finding.duration_s if is_unreadable else -finding.duration_s
        self.unreadable_s = min(max(self.unreadable_s + step_s, 0.0), UNREADABLE_S)
        if self.unreadable_s == UNREADABLE_S:
            text = f"The generator is not being monitored: {finding.skipped}. Check that sensor and the logger."
            return self.open(SENSOR, "warning", finding.time_s, text)
        return [] if self.unreadable_s else self.clear(finding.time_s, "The samples can be read again.", SENSOR)

    def _review_fit(self, finding: Finding) -> list[Alarm]:
        self.misfit_score = min(max(self.misfit_score + (-1 if finding.fits else 2), 0), MISMATCH_SCORE)
        if self.misfit_score == MISMATCH_SCORE:
            return self.open(MISMATCH, "warning", finding.time_s, _MISMATCH_TEXT)
        if self.misfit_score:
            return []
        return self.clear(finding.time_s, "The signals fit the model again.", MISMATCH)

    def _is_confirmed(self, fault: Estimate, finding: Finding) -> bool:
        """Whether this is a new fault that has lasted long enough to be named."""
        named = next((alarm.kind for alarm in self.alarms if alarm.kind in FAULTS), None)
        if fault.kind in ("healthy", named) or self.misfit_score > MOST_MISFIT_TO_NAME:
            return False
        # Any change of load tells large faults apart at once, so only for a small one is it worth waiting.
        if _rival(finding, fault) and self.faulty_frames < UNDECIDED_FRAMES and finding.residuals[0] < LARGE_RESIDUAL:
            return False
        return self.suspect_frames >= (RENAME_FRAMES if named else CONFIRM_FRAMES)

    def silence(self, silent_s: float, now_s: float) -> list[Alarm]:
        text = f"No generator samples for {spoken_duration(silent_s)}. Check the converter's logger and its link."
        return self.open(SILENT, "warning", now_s, text)

    def open(self, kind: str, severity: Severity, time_s: float, text: str) -> list[Alarm]:
        if any(alarm.kind == kind for alarm in self.alarms):
            return []
        self.alarms.append(Alarm(kind, "raised", severity, time_s, text))
        return self.alarms[-1:]

    def clear(self, time_s: float, text: str, *kinds: str) -> list[Alarm]:
        cleared = [alarm for alarm in self.alarms if alarm.kind in kinds]
        self.alarms = [alarm for alarm in self.alarms if alarm.kind not in kinds]
        return [replace(alarm, state="cleared", severity="info", time_s=time_s, text=text) for alarm in cleared]


def _fault_beyond(finding: Finding, limits: Limits, share: float) -> Estimate:
    """The finding's fault, if it exceeds this share of its limit."""
    fault = finding.estimate
    # A resistance that rises is heat, not a short.
    size = fault.size if fault.kind == "rotor_short" else abs(fault.size)
    if fault.kind in FAULTS and size >= share * getattr(limits, fault.kind):
        return fault
    # A short that grows as slowly as a winding cools passes for cooling, until no weather could explain it.
    lost = 1 - finding.rotor_resistance
    if lost >= max(1 - COLDEST_ROTOR, limits.rotor_short) * (1 + share) / 2:
        return Estimate("rotor_short", lost)
    return Estimate()


def _rival(finding: Finding, fault: Estimate) -> str | None:
    """Another kind of fault that explains the currents about as well."""
    evidence = dict(zip(HYPOTHESES, finding.evidence, strict=True))
    rival = max((kind for kind in FAULTS if kind != fault.kind), key=evidence.__getitem__)
    return rival if evidence[rival] > evidence[fault.kind] - CLEAR_LEAD else None


def _describe_stator(unbalance: Unbalance, unit: str, has_voltages: bool) -> str:
    found, healthy = spoken_level(unbalance.negative, 2), spoken_level(unbalance.sound, 2)
    levels = f"the negative-sequence current is {found} {unit}, against {healthy} {unit} when healthy"
    if has_voltages:
        return (
            f"Stator turn short: {levels}, and the grid's unbalance does not explain the change. "
            "Stop the generator and test the stator winding."
        )
    return (
        f"Possible stator turn short: {levels}. An unbalanced grid has the same effect, so first check the voltages "
        "or the neighbouring turbines. If those are normal, stop the generator and test the stator winding."
    )


def _describe(fault: Estimate, finding: Finding, machine: Machine) -> str:
    if fault.kind == "rotor_short":
        return (
            f"Rotor short: the rotor's resistance has fallen by {100 * fault.size:.0f} %. "
            "Stop the generator and test the rotor winding, slip rings and cables."
        )
    sensor = f"the {fault.winding} current" + (f" of phase {fault.phase}" if fault.phase else "")
    advice = "Check that sensor and its wiring."
    if rival := _rival(finding, fault):
        advice += f" At a constant load and speed, {_SPOKEN[rival]} would look the same."
    if fault.kind == "sensor_gain":
        return f"Current sensor gain: {sensor} reads {1 + fault.size:z.2f} times its true value. {advice}"
    bias = fault.size * finding.magnetising_current * (machine.turns_ratio if fault.winding == "rotor" else 1)
    amount = f"{bias:.2g} per unit" if machine.per_unit else f"{spoken_level(bias, 2)} A"
    return f"Current sensor bias: {sensor} is off by {amount}. {advice}"
