"""The hub's alarm about itself: it cannot receive or cannot store. Every route is told, whatever its filters.

The database may be what has failed, so this alarm waits in memory and not in the queue.
"""

import logging
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from edge_pf.alarms import Alarm
from edge_pf.hub.health import OutageCause
from edge_pf.hub.notify.destinations.deadline import call_within
from edge_pf.hub.notify.destinations.outcome import NOBODY
from edge_pf.hub.notify.outage_news import OutageNews, State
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
_STATE_AFTER: dict[str, State] = {"raised": "told", "cleared": "working"}

T = TypeVar("T")

log = logging.getLogger(__name__)


class Outages:
    def __init__(self, routes: Sequence[Route], sites: Sequence[str]) -> None:
        self.find_cause: Callable[[], OutageCause | None] = lambda: None
        self._sites = ",".join(sorted(set(sites)))
        self._senders = [_OutageSender(route) for route in routes]
        self._can_store = False
        self._since_s: float | None = None  # set until the end of an outage is announced
        self._is_raised = False
        self._down_s = self._working_s = 0.0
        self._turn = threading.Lock()

    def attach(self, database: Database) -> None:
        """Starts using the database, and takes over an outage whose end the routes have not been told."""
        news = [OutageNews(database, sender.route.name, self._sites) for sender in self._senders]
        unended = [found for each in news if (found := each.resume(time.time() - LASTING_S)) is not None]
        with self._turn:
            for sender, each in zip(self._senders, news, strict=True):
                sender.news = each
            self._can_store = True
            if unended and self._since_s is None:
                self._since_s = min(unended)

    def start(self, stopping: threading.Event) -> list[threading.Thread]:
        """Starts a thread for each route, so that one which hangs delays no other."""

        def tell(sender: _OutageSender) -> None:
            while not stopping.wait(LOOK_S):
                sender.step(self._can_store, time.monotonic())
            sender.stop(self._can_store)

        def watch() -> None:
            last_s = time.monotonic()
            while not stopping.wait(LOOK_S):
                elapsed_s = time.monotonic() - last_s
                last_s += elapsed_s
                self.check(time.time(), elapsed_s)

        threads = [threading.Thread(target=tell, args=[each], name="outage", daemon=True) for each in self._senders]
        threads.append(threading.Thread(target=watch, name="outages", daemon=True))
        for thread in threads:
            thread.start()
        return threads

    def check(self, now_s: float, elapsed_s: float) -> None:
        """Raise or clear the alarm. Breaks that follow each other closely add up."""
        cause = self.find_cause()
        with self._turn:
            self._can_store = not (cause and cause.is_database)
            if cause:
                self._down_s, self._working_s = self._down_s + elapsed_s, 0.0
                if not self._is_raised and self._down_s >= LASTING_S:
                    self._raise(self._since_s or now_s - self._down_s, cause.reason)
                return
            self._working_s += elapsed_s
            if self._working_s >= OVER_S:
                if self._since_s is not None:
                    text = f"The hub works again, after the outage that began at {iso_time(int(self._since_s))}."
                    self._announce(Alarm(KIND, "cleared", "critical", int(now_s), text))
                self._since_s, self._is_raised, self._down_s = None, False, 0.0

    def _raise(self, since_s: float, reason: str) -> None:
        self._since_s, self._is_raised = since_s, True
        text = f"Alarms may not reach you, because the hub on {socket.gethostname()} is not working: {reason}"
        self._announce(Alarm(KIND, "raised", "critical", int(since_s), text))

    def _announce(self, alarm: Alarm) -> None:
        log.log(logging.ERROR if alarm.state == "raised" else logging.INFO, "%s", alarm.text)
        for sender in self._senders:
            sender.waiting.append(alarm)


class _OutageSender:
    """Sends the outage alarms to one route, in order, and retries until it accepts them."""

    def __init__(self, route: Route) -> None:
        self.route = route
        self.waiting: deque[Alarm] = deque()
        self.news: OutageNews | None = None  # until the database is open
        self._unnoted: Alarm | None = None  # told, which the database does not know yet
        self._reached, self._failures = NOBODY, 0
        self._retry_s = self._note_due_s = 0.0

    def step(self, can_store: bool, steady_s: float) -> None:
        news = self.news if can_store else None
        self._note_told(news)
        if self.waiting and steady_s >= self._retry_s:
            self._tell(self.waiting[0], news, steady_s)
            self._note_told(news)
        if news and not self._unnoted and steady_s >= self._note_due_s:
            self._note_due_s = steady_s + LASTING_S / 4
            _query_in_time(lambda: news.note("working", time.time(), only_if_working=True))

    def stop(self, can_store: bool) -> None:
        news = self.news if can_store else None
        self._note_told(news)
        if news and not self._unnoted:
            _query_in_time(news.note_stop)

    def _tell(self, alarm: Alarm, news: OutageNews | None, steady_s: float) -> None:
        if news and not self._unnoted and (known := _query_in_time(news.look_up)):
            is_mine, state = known
            if state == _STATE_AFTER[alarm.state]:
                self.waiting.popleft()
                return
            if not is_mine:
                return
        outcome = self.route.send_outage(alarm, self._reached)
        if outcome.is_sent:
            self._unnoted, self._reached, self._failures = self.waiting.popleft(), NOBODY, 0
        else:
            log.warning("%s", self.route.explain(str(outcome.problem)))
            self._retry_s = steady_s + (outcome.hold_s or retry_wait_s(self._failures))
            self._reached, self._failures = outcome.reached, self._failures + 1

    def _note_told(self, news: OutageNews | None) -> None:
        alarm = self._unnoted
        if news and alarm and _query_in_time(partial(news.note, _STATE_AFTER[alarm.state], alarm.time_s)):
            self._unnoted = None


def _query_in_time(query: Callable[[], T]) -> T | None:
    """Returns the query's result, or None if the database fails or is slow."""
    with suppress(DatabaseError, TimeoutError):
        return call_within(DATABASE_TIMEOUT_S, query)
    return None
