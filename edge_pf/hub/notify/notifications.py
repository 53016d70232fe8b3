"""All the routes of a running hub, as its service and its page see them."""

import threading
from collections.abc import Sequence
from typing import Any

from edge_pf.errors import InputError
from edge_pf.hub.notify import wording
from edge_pf.hub.notify.courier import Courier
from edge_pf.hub.notify.routes import Route
from edge_pf.hub.storage.database import Database
from edge_pf.times import iso_time


class Notifications:
    """Make it before anything is received: an alarm is queued for the routes that the database knows at the time."""

    def __init__(self, database: Database, routes: Sequence[Route] = ()) -> None:
        self._database = database
        self._routes = {route.name: route for route in routes}
        self._couriers = [Courier(database, route) for route in routes]
        self._testing = threading.Lock()
        if routes or not database.is_shared:  # or another hub may be the one that notifies
            self._register()

    @property
    def problems(self) -> list[str]:
        return [courier.problem for courier in self._couriers if courier.problem]

    def start(self, stopping: threading.Event) -> None:
        """A thread for each route, so that one which hangs holds up no other."""
        for courier in self._couriers:
            threading.Thread(target=courier.run, args=[stopping], name="notify", daemon=True).start()

    def describe(self) -> list[dict[str, Any]]:
        """With nothing of the URLs."""
        with self._database.reading() as db:
            states = db.execute(
                """SELECT name, sent_s, problem, (SELECT count(*) FROM notices WHERE route = name)
                   FROM routes ORDER BY name"""
            ).fetchall()
        return [
            {
                "name": name,
                "services": [route.destination.service],
                "sites": list(route.sites),
                "severity": route.least_severity,
                "repeat_s": route.repeat_s or None,
                "waiting": waiting,
                "sent": sent_s and iso_time(int(sent_s)),
                "problem": problem,
            }
            for name, sent_s, problem, waiting in states
            if (route := self._routes.get(name))
        ]

    def test(self, name: str, by: str = "") -> str | None:
        """Send a test message now. None if it was accepted, or else why not."""
        if (route := self._routes.get(name)) is None:
            raise InputError("there is no such route")
        if not self._testing.acquire(blocking=False):  # each one holds a thread of the web server
            raise InputError("another test is still being sent")
        try:
            problem = route.destination.send(wording.trial(name, by, route.page_url)).problem
        finally:
            self._testing.release()
        if problem is None:  # so what has been waiting need wait no longer
            with self._database.writing() as db:
                db.execute("UPDATE routes SET retry_s = 0, problem = NULL WHERE name = ?", (name,))
        return problem

    def _register(self) -> None:
        with self._database.writing() as db:
            known = {name for (name,) in db.execute("SELECT name FROM routes").fetchall()}
            for name in known - self._routes.keys():
                db.execute("DELETE FROM notices WHERE route = ?", (name,))
                db.execute("DELETE FROM routes WHERE name = ?", (name,))
            for name in self._routes.keys() - known:
                db.execute("INSERT INTO routes (name) VALUES (?)", (name,))
