"""All the routes of a running hub, as its service and its page see them."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from edge_pf.errors import InputError
from edge_pf.hub.alarms.changes import WARNING
from edge_pf.hub.alarms.news import WEBHOOK
from edge_pf.hub.notify import wording
from edge_pf.hub.notify.people import PeopleRoute
from edge_pf.hub.notify.retries import GIVE_UP_AFTER_S
from edge_pf.hub.notify.routes import Route
from edge_pf.hub.notify.sender import Sender
from edge_pf.hub.storage import fleet
from edge_pf.hub.storage.database import Database, count
from edge_pf.hub.storage.sql import DatabaseError, Row
from edge_pf.times import MINUTE_S, iso_time

REVIEW_EVERY_S = MINUTE_S

log = logging.getLogger(__name__)


class Notifications:
    """Registers and runs the routes. Make it before receiving: an alarm is queued for the routes known at the time.

    The database keeps a route that this hub lacks. Another hub may have it, or it may be back at the next start.
    """

    def __init__(self, database: Database, routes: Sequence[Route] = ()) -> None:
        self.senders = {route.name: Sender(database, route) for route in routes}
        self._database = database
        self._people = {route.name: route for route in routes if isinstance(route, PeopleRoute)}
        self._testing = threading.Lock()
        self._logged: list[str] = []
        self.review()

    @property
    def problems(self) -> dict[str, str]:
        """The problem of each route that is failing, by the route's name."""
        return {name: problem for name, sender in self.senders.items() if (problem := sender.problem)}

    def start(self, stopping: threading.Event) -> list[threading.Thread]:
        """Starts a thread for each route, so that one which hangs delays no other."""

        def keep_reviewing(stopping: threading.Event) -> None:
            while not stopping.wait(REVIEW_EVERY_S):
                with suppress(DatabaseError):
                    self.review()

        jobs = [keep_reviewing, *(sender.run for sender in self.senders.values())]
        threads = [threading.Thread(target=job, args=[stopping], name="notify", daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        return threads

    def review(self) -> None:
        """Register this hub's routes, drop those that no hub has had for a week, and log each new warning."""
        with self._database.writing() as db:
            [now_at_s] = db.execute("SELECT listened_s FROM hub").fetchone()
            db.executemany(
                """INSERT INTO routes (name, served_at_s) VALUES (?, ?)
                   ON CONFLICT (name) DO UPDATE SET served_at_s = excluded.served_at_s""",
                [(name, now_at_s) for name in self.senders],
            )
            unserved = db.execute("SELECT name FROM routes WHERE served_at_s < ?", (now_at_s - GIVE_UP_AFTER_S,))
            for (name,) in unserved.fetchall():
                lost = db.execute("DELETE FROM notices WHERE route = ?", (name,)).rowcount
                db.execute("DELETE FROM routes WHERE name = ?", (name,))
                db.execute("DELETE FROM outage_news WHERE route = ?", (name,))
                count(db, "webhook_abandoned" if name == WEBHOOK else "notification_abandoned", lost)
                log.error("no hub has had the route %s for a week; dropped it and its %d alarm changes", name, lost)
        warnings = self.warnings()
        for warning in warnings:
            if warning not in self._logged:
                log.warning("%s", warning)
        self._logged = warnings

    def warnings(self) -> list[str]:
        """Returns signs of mistakes in the routes, such as a site that does not exist."""
        with self._database.reading() as db:
            sites = fleet.sites(db)
            known = [name for (name,) in db.execute("SELECT name FROM routes ORDER BY name")]
        warnings = [
            f"this hub lacks the route {name}; its alarms are kept for a week, or sent by another hub that has it"
            for name in known
            if name not in self.senders
        ]
        for route in self._people.values():
            unknown = [site for site in route.sites if sites and site not in sites]
            warnings += [f"the route {route.name} names the site {site}, which has no gateway" for site in unknown]
        if self._people:
            unheard = [site for site in sites if not any(each.wants(site, WARNING) for each in self._people.values())]
            warnings += [
                f"no route gets the warnings of {site}, so nobody is told of a dead gateway" for site in unheard
            ]
        return warnings

    def describe(self) -> list[dict[str, Any]]:
        """Describes the routes to people for the page, without their URLs."""
        with self._database.reading() as db:
            states = db.execute(
                "SELECT *, (SELECT count(*) FROM notices WHERE route = name) AS waiting FROM routes ORDER BY name"
            ).fetchall()
        return [_described(self._people[state["name"]], state) for state in states if state["name"] in self._people]

    def test(self, name: str, by: str = "") -> str | None:
        """Send a test message now. None if it was accepted, or else why not."""
        if (route := self._people.get(name)) is None:
            raise InputError("there is no such route")
        if not self._testing.acquire(blocking=False):  # each one holds a thread of the web server
            raise InputError("another test is still being sent")
        try:
            problem = route.destination.send(wording.trial(name, by, route.page_url)).problem
        finally:
            self._testing.release()
        with self._database.writing() as db:
            db.execute("UPDATE routes SET tested_s = ?, test_problem = ? WHERE name = ?", (time.time(), problem, name))
            if problem is None:  # so what has been waiting need wait no longer
                db.execute("UPDATE routes SET held_s = 0, problem = NULL WHERE name = ?", (name,))
                db.execute("UPDATE notices SET due_s = 0 WHERE route = ?", (name,))
        return problem


def _described(route: PeopleRoute, state: Row) -> dict[str, Any]:
    tested_s, sent_s = state["tested_s"], state["sent_s"]
    return {
        "name": route.name,
        "services": [route.destination.service],
        "sites": list(route.sites),
        "severity": route.least_severity,
        "repeat_s": route.repeat_s or None,
        "waiting": state["waiting"],
        "sent": sent_s and iso_time(int(sent_s)),
        "problem": state["problem"],
        "test": tested_s and {"time": iso_time(int(tested_s)), "problem": state["test_problem"]},
    }
