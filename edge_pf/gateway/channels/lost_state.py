"""The `state_lost` alarm of a channel that had to start learning again without a reset.

Such a channel learns whatever it reads next as healthy, so it cannot judge the alarms that were open. They are held
open until it raises them itself, or a person resets it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from edge_pf.alarms import Alarm, Severity

STATE_LOST = "state_lost"


class HeldAlarm(NamedTuple):
    channel: str  # the old name, after a renaming
    kind: str
    severity: Severity


@dataclass(slots=True)
class LostState:
    alarm: Alarm
    held: list[HeldAlarm]

    @classmethod
    def of(cls, why: str, held: Sequence[HeldAlarm], now_s: float) -> Self:
        text = f"The channel has lost its baseline, because {why}. It now learns the present level as healthy."
        if held:
            listed = ", ".join(f"{alarm.kind} ({alarm.severity})" for alarm in sorted(held))
            text += (
                f" These alarms were open, and stay open: {listed}. "
                "Learn from its history with `edge-pf learn --force`, or inspect the bearing and reset the channel."
            )
        return cls(Alarm(STATE_LOST, "raised", "warning", now_s, text), sorted(held))

    def hand_over(self, raised: Iterable[Alarm]) -> list[HeldAlarm]:
        """Stop holding the kinds that the channel has raised itself, and return them."""
        kinds = {alarm.kind for alarm in raised if alarm.state == "raised"}
        handed = [alarm for alarm in self.held if alarm.kind in kinds]
        self.held = [alarm for alarm in self.held if alarm.kind not in kinds]
        return handed
