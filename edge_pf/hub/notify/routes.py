"""What the sender needs of a route. There are two kinds: see people.py and webhook.py."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from edge_pf.alarms import Alarm
from edge_pf.hub.notify.destinations.outcome import Outcome, Recipients
from edge_pf.hub.notify.queue import Notice, Queue
from edge_pf.hub.storage.database import Database


class Turn(NamedTuple):
    """What a route needs for one pass over its queue."""

    database: Database
    queue: Queue
    now_s: float
    deliver: Callable[[Sequence[Notice], Callable[[], Outcome]], Outcome]  # makes an attempt for these, and records it


class Route(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def counters(self) -> tuple[str, str, str]:
        """The names of its counters, as `Queue` takes them."""

    def wants(self, site: str, severity: int) -> bool: ...

    def send_due(self, turn: Turn) -> None:
        """Make messages of the notices whose time has come, and deliver them."""

    def send_outage(self, alarm: Alarm, reached: Recipients) -> Outcome:
        """Tell of the hub's own alarm. This must not need the database."""

    def explain(self, problem: str) -> str:
        """A sentence that names the route and its problem."""
