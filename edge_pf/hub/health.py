"""Whether the hub is doing its job. The page, /healthz, /metrics and the heartbeat all ask here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class OutageCause(NamedTuple):
    """Why the fleet's messages are not being received and stored."""

    reason: str
    is_database: bool


@dataclass(frozen=True, slots=True)
class Health:
    receiving_problem: Callable[[], str | None] = lambda: None  # also of storing
    route_problems: Callable[[], dict[str, str]] = dict  # by the route's name

    def problems(self) -> list[str]:
        """Returns what is failing. The list is empty only while receiving, storing and sending all work."""
        return [*filter(None, [self.receiving_problem()]), *self.route_problems().values()]
