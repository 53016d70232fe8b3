"""Judges whether a status shows that its gateway is alive. A bridge can send old ones again as if they were new.

A gateway's clock may be wrong, but it runs: so a status is judged against the one before it from the same sender.
"""

import json
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

from edge_pf.times import HOUR_S, MINUTE_S

RECENT_S = 20.0
MOST_SENDERS = 8
MANY_RESTARTS = 5  # within RESTARTS_WINDOW_S
RESTARTS_WINDOW_S = HOUR_S
STEADY_S = 15 * MINUTE_S  # a gateway that has run this long has stopped restarting


class Evidence(IntEnum):
    NONE = 0  # it may have been here before
    LIVED = 1  # it is news, but may have waited long on its way
    LIVES = 2


def sender_of(status: dict[str, Any]) -> str:
    """Names the status's sender: one start of the service or, for a gateway that names no runs, one installation."""
    return f"{status.get('stream') or ''} {(status.get('runs') or [''])[-1]}"


@dataclass
class Presence:
    """The recent statuses under one gateway's name. Its fields are stored as JSON."""

    last_statuses: dict[str, list[float]] = field(default_factory=dict)  # by sender: its time, and that of arrival
    speaker: str | None = None  # the sender of the last news
    comebacks_s: list[float] = field(default_factory=list)  # the last two times that a sender spoke again after another
    restarts: list[list[float]] = field(default_factory=list)  # the last few, by its clock and the listening clock

    @classmethod
    def load(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def save(self) -> str:
        return json.dumps(vars(self))

    def note(self, sender: str, time_s: float, now_s: float) -> Evidence:
        """Records a status that says `online`, and returns what it proves."""
        before = self.last_statuses.pop(sender, None)
        evidence = _judge(before, time_s, now_s)
        self.last_statuses[sender] = before if before and before[0] == time_s else [time_s, now_s]
        self.last_statuses = dict([*self.last_statuses.items()][-MOST_SENDERS:])
        if before and sender != self.speaker:
            if time_s <= before[0]:
                return Evidence.NONE
            self.comebacks_s = [*self.comebacks_s[-1:], now_s]
        if evidence:
            self.speaker = sender
        return evidence

    def note_restart(self, time_s: float, now_at_s: float) -> bool:
        """Records a restart, and returns whether there were many. Both clocks must agree, or a backlog would count."""
        self.restarts = [*self.restarts, [time_s, now_at_s]][-MANY_RESTARTS:]
        first_s, first_at_s = self.restarts[0]
        span_s = max(abs(time_s - first_s), now_at_s - first_at_s)
        return len(self.restarts) == MANY_RESTARTS and span_s < RESTARTS_WINDOW_S

    def twins_until_s(self, silence_limit_s: float) -> float:
        """Returns until when two gateways count as sharing this name, or 0.

        A sender that returns once is an old card that was put back. Two returns in a short time are two gateways that
        take turns.
        """
        match self.comebacks_s:
            case [earlier_s, later_s] if later_s - earlier_s < silence_limit_s:
                return later_s + silence_limit_s
        return 0.0


def _judge(before: list[float] | None, time_s: float, now_s: float) -> Evidence:
    if before:
        by_gateway_s, by_hub_s = time_s - before[0], now_s - before[1]
        if by_gateway_s <= 0:
            # Times are whole seconds, so a gateway that reconnects at once says the same one twice.
            return Evidence.LIVED if by_gateway_s == 0 and abs(by_hub_s) < RECENT_S else Evidence.NONE
        if abs(by_hub_s - by_gateway_s) < by_gateway_s / 2:
            return Evidence.LIVES
    return Evidence.LIVES if now_s - time_s < RECENT_S else Evidence.LIVED
