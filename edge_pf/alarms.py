"""A change of an alarm, as bearing and generator channels both report it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from edge_pf.readings import Defect, OrderSpectrum
from edge_pf.times import iso_time

Severity = Literal["info", "warning", "critical"]


@dataclass(frozen=True, slots=True)
class Evidence:
    """What an analyst needs to check a named defect."""

    damaged: OrderSpectrum
    sound: OrderSpectrum | None  # None for a bearing that was never seen healthy

    def as_dict(self) -> dict[str, Any]:
        sound = self.sound.as_dict() if self.sound else None
        return {"orders": self.damaged.orders, "damaged": self.damaged.as_dict(), "sound": sound}


@dataclass(frozen=True, slots=True)
class Alarm:
    """A channel has at most one open alarm of each kind. Raising it again changes its severity or text."""

    kind: str  # one MQTT topic level: lower-case letters and underscores
    state: Literal["raised", "cleared"]
    severity: Severity
    time_s: float
    text: str  # a sentence that an operator can act on
    defect: Defect | None = None
    evidence: Evidence | None = field(default=None, hash=False)

    def as_dict(self) -> dict[str, Any]:
        """The alarm's own fields of the MQTT message."""
        return {
            "kind": self.kind,
            "state": self.state,
            "severity": self.severity,
            "time": iso_time(self.time_s),
            "text": self.text,
            "defect": self.defect,
            **({"evidence": self.evidence.as_dict()} if self.evidence else {}),
        }
