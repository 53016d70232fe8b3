"""What one commit of the store holds."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class Changes:
    states: dict[str, bytes] = field(default_factory=dict)
    positions: dict[str, str] = field(default_factory=dict)  # as JSON
    messages: list[tuple[str, str, bytes]] = field(default_factory=list)  # a channel, an alarm's kind or "", a body
    facts: dict[str, str] = field(default_factory=dict)
    history: list[tuple[str, bytes]] = field(default_factory=list)  # a channel, and a report to send only on request
