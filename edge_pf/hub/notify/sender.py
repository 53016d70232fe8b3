"""Sends what waits in one route's queue. Of the hubs that share a database, one at a time does so."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from edge_pf.hub.notify.destinations.outcome import Outcome
from edge_pf.hub.notify.queue import Notice, Queue
from edge_pf.hub.notify.routes import Route, Turn
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.sql import DatabaseError

LOOK_S = 0.5
MOST_IDLE_LOAD = 0.1  # of a processor, for looking at a long queue in which nothing is due
TROUBLE_S = 10.0

log = logging.getLogger(__name__)


class Sender:
    def __init__(self, database: Database, route: Route) -> None:
        self.route = route
        self.problem: str | None = None  # why something that is due has not been delivered
        self.warning: str | None = None  # the same, or that the last message missed some of its recipients
        self._database = database
        self._queue = Queue(database, route.name, route.counters)

    def run(self, stopping: threading.Event) -> None:
        wait_s = LOOK_S
        while not stopping.wait(wait_s):
            wait_s, used_s = LOOK_S, time.thread_time()
            try:
                has_tried = self.step(time.time())
                wait_s = 0.0 if has_tried else max(LOOK_S, (time.thread_time() - used_s) / MOST_IDLE_LOAD)
            except DatabaseError:
                continue  # the receiver reports it
            except Exception as error:  # its text might quote the URL
                self._show(f"an internal fault, {type(error).__name__}", None)
                stopping.wait(TROUBLE_S)

    def step(self, now_s: float) -> bool:
        """Send what is due, if this is the hub to send it. Returns whether it made an attempt."""
        queue, started_s, attempts = self._queue, time.monotonic(), 0

        def deliver(notices: Sequence[Notice], send: Callable[[], Outcome]) -> Outcome:
            nonlocal attempts
            attempts += 1
            self._save()
            outcome = send()
            queue.record(notices, outcome, now_s + time.monotonic() - started_s)
            return outcome

        is_saved = self._save()
        is_mine = self._database.leads(f"route {self.route.name}")
        if is_saved:
            queue.load()
        if is_mine:
            queue.remove([each for each in queue.notices if not self.route.wants(each.change.site, each.severity)])
            if not queue.is_held(now_s):
                self.route.send_due(Turn(self._database, queue, now_s, deliver))
            self._save()
        self._show(queue.problem, queue.state.problem)
        return attempts > 0

    def _save(self) -> bool:
        with suppress(DatabaseError):
            self._queue.save()
            return True
        return False

    def _show(self, problem: str | None, of_last_attempt: str | None) -> None:
        self.problem = problem and self.route.explain(problem)
        warning = self.problem or (of_last_attempt and self.route.explain(of_last_attempt))
        if warning and warning != self.warning:
            log.warning("%s", warning)
        self.warning = warning
