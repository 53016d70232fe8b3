"""A change of an alarm, as bearing and generator channels both report it."""

from dataclasses import dataclass
from typing import Any, Literal

from edge_pf.readings import Defect
from edge_pf.times import iso_time

Severity = Literal["info", "warning", "critical"]


@dataclass(frozen=True, slots=True)
class Alarm:
    """A channel has at most one open alarm of each kind. Raising it again changes its severity or text."""

    kind: str  # one MQTT topic level: lower-case letters and underscores
    state: Literal["raised", "cleared"]
    severity: Severity
    time_s: float
    text: str  # a sentence that an operator can act on
    defect: Defect | None = None

    def as_dict(self) -> dict[str, Any]:
        """The alarm's own fields of the MQTT message."""
        return {
            "kind": self.kind,
            "state": self.state,
            "severity": self.severity,
            "time": iso_time(self.time_s),
            "text": self.text,
            "defect": self.defect,
        }
