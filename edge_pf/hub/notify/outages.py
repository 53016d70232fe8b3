"""The hub's alarm about itself: it cannot receive or cannot store. Every route is told, whatever its filters.

The database may be what has failed, so this alarm waits in memory and not in the queue. While the database works, it
notes which routes have been told, so that a restarted or a second hub does not tell them again.
"""

import logging
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from edge_pf.alarms import Alarm
from edge_pf.hub.health import Blindness
from edge_pf.hub.notify.destinations.deadline import call_within
from edge_pf.hub.notify.destinations.outcome import NOBODY
from edge_pf.hub.notify.retries import retry_wait_s
from edge_pf.hub.notify.routes import Route
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.times import MINUTE_S, iso_time

KIND = "hub_outage"
LASTING_S = 2 * MINUTE_S  # without receiving or storing, in all
OVER_S = 30.0  # of working without a break
LOOK_S = 0.5
DATABASE_TIMEOUT_S = 10.0

T = TypeVar("T")

log = logging.getLogger(__name__)


class Outages:
    def __init__(self, routes: Sequence[Route], sites: Sequence[str]) -> None:
        self.blindness: Callable[[], Blindness | None] = lambda: None
        self._sites = ",".join(sorted(set(sites)))
        self._tellers = [_Teller(route, self._sites) for route in routes]
        self._database: Database | None = None
        self._can_store = False
        self._since_s: float | None = None  # set while the alarm is raised
        self._blind_s = self._working_s = 0.0
        self._turn = threading.Lock()

    def attach(self, database: Database) -> None:
        """Takes over an outage whose end the routes have yet to hear of."""
        with database.reading() as db:
            [since_s] = db.execute("SELECT min(since_s) FROM told_outages WHERE sites = ?", (self._sites,)).fetchone()
        with self._turn:
            self._database, self._can_store = database, True
            if since_s is not None and self._since_s is None:
                self._raise(since_s, "it was restarted during an outage")

    def start(self, stopping: threading.Event) -> list[threading.Thread]:
        """A thread for each route, so that one which hangs holds up no other."""

        def tell(teller: _Teller) -> None:
            while not stopping.wait(LOOK_S):
                teller.step(self._usable_database, time.monotonic())

        def watch() -> None:
            last_s = time.monotonic()
            while not stopping.wait(LOOK_S):
                elapsed_s = time.monotonic() - last_s
                last_s += elapsed_s
                self.check(time.time(), elapsed_s)

        threads = [threading.Thread(target=tell, args=[each], name="outage", daemon=True) for each in self._tellers]
        threads.append(threading.Thread(target=watch, name="outages", daemon=True))
        for thread in threads:
            thread.start()
        return threads

    @property
    def _usable_database(self) -> Database | None:
        return self._database if self._can_store else None

    def check(self, now_s: float, elapsed_s: float) -> None:
        """Raise or clear the alarm. Breaks that follow each other closely add up."""
        blindness = self.blindness()
        with self._turn:
            self._can_store = not (blindness and blindness.is_database)
            if blindness:
                self._blind_s, self._working_s = self._blind_s + elapsed_s, 0.0
                if self._since_s is None and self._blind_s >= LASTING_S:
                    self._raise(now_s - self._blind_s, blindness.reason)
                return
            self._working_s += elapsed_s
            if self._working_s >= OVER_S:
                if self._since_s is not None:
                    text = f"The hub works again, after the outage that began at {iso_time(int(self._since_s))}."
                    self._announce(Alarm(KIND, "cleared", "critical", int(now_s), text))
                self._since_s, self._blind_s = None, 0.0

    def _raise(self, since_s: float, reason: str) -> None:
        self._since_s = since_s
        text = f"Alarms may not reach you, because the hub on {socket.gethostname()} is not working: {reason}"
        self._announce(Alarm(KIND, "raised", "critical", int(since_s), text))

    def _announce(self, alarm: Alarm) -> None:
        log.log(logging.ERROR if alarm.state == "raised" else logging.INFO, "%s", alarm.text)
        for teller in self._tellers:
            teller.waiting.append(alarm)


class _Teller:
    """Tells one route, in order, until it accepts."""

    def __init__(self, route: Route, sites: str) -> None:
        self.waiting: deque[Alarm] = deque()
        self._route, self._key = route, (route.name, sites)
        self._unrecorded: Alarm | None = None  # told, which the database does not know yet
        self._reached, self._failures, self._due_s = NOBODY, 0, 0.0

    def step(self, database: Database | None, steady_s: float) -> None:
        self._record(database)
        if not self.waiting or steady_s < self._due_s:
            return
        alarm = self.waiting[0]
        if not self._unrecorded and (known := _ask(database, self._look_up)):
            is_mine, knows_of_outage = known
            if knows_of_outage == (alarm.state == "raised"):
                self.waiting.popleft()
                return
            if not is_mine:
                return
        outcome = self._route.send_outage(alarm, self._reached)
        if outcome.is_sent:
            self._unrecorded, self._reached, self._failures = self.waiting.popleft(), NOBODY, 0
            self._record(database)
        else:
            log.warning("%s", self._route.explain(str(outcome.problem)))
            self._due_s = steady_s + (outcome.hold_s or retry_wait_s(self._failures))
            self._reached, self._failures = outcome.reached, self._failures + 1

    def _look_up(self, database: Database) -> tuple[bool, bool]:
        is_mine = database.leads(f"outages {self._key}")
        with database.reading() as db:
            told = db.execute("SELECT 1 FROM told_outages WHERE route = ? AND sites = ?", self._key).fetchone()
        return is_mine, told is not None

    def _record(self, database: Database | None) -> None:
        def write(database: Database) -> bool:
            with database.writing() as db:
                db.execute("DELETE FROM told_outages WHERE route = ? AND sites = ?", self._key)
                if alarm and alarm.state == "raised":
                    db.execute("INSERT INTO told_outages VALUES (?, ?, ?)", (*self._key, alarm.time_s))
            return True

        if (alarm := self._unrecorded) and _ask(database, write):
            self._unrecorded = None


def _ask(database: Database | None, question: Callable[[Database], T]) -> T | None:
    """None unless the database answers soon."""
    if database:
        with suppress(DatabaseError, TimeoutError):
            return call_within(DATABASE_TIMEOUT_S, lambda: question(database))
    return None
