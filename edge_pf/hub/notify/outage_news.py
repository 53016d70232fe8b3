"""What a route has heard of the hub's outages, so that a restarted or a second hub neither repeats nor forgets it.

An outage of the database cannot be noted here until it ends, and the hub may be restarted before that. So a working hub
leaves the time now and then, and removes it at an orderly stop. If the next start finds an old time, the route may have
been told of an outage, and is told of its end.
"""

from typing import Literal

from edge_pf.hub.storage.database import Database

State = Literal["working", "told", "unknown"]


class OutageNews:
    def __init__(self, database: Database, route: str, sites: str) -> None:
        self._database, self._key = database, (route, sites)

    def resume(self, stale_before_s: float) -> float | None:
        """Returns the start of an outage whose end the route has not been told, if there is one.

        Call it as the hub starts.
        """
        with self._database.writing() as db:
            db.execute(
                """UPDATE outage_news SET state = 'unknown'
                   WHERE route = ? AND sites = ? AND state = 'working' AND time_s < ?""",
                (*self._key, stale_before_s),
            )
            row = db.execute(
                "SELECT time_s FROM outage_news WHERE route = ? AND sites = ? AND state != 'working'", self._key
            ).fetchone()
        return row["time_s"] if row else None

    def look_up(self) -> tuple[bool, State]:
        """Whether this hub is the one to tell the route, and the route's state."""
        is_mine = self._database.leads(f"outages {self._key}")
        with self._database.reading() as db:
            row = db.execute("SELECT state FROM outage_news WHERE route = ? AND sites = ?", self._key).fetchone()
        return is_mine, row["state"] if row else "working"

    def note(self, state: State, time_s: float, *, only_if_working: bool = False) -> bool:
        with self._database.writing() as db:
            db.execute(
                """INSERT INTO outage_news VALUES (?, ?, ?, ?) ON CONFLICT (route, sites)
                   DO UPDATE SET state = excluded.state, time_s = excluded.time_s
                   WHERE outage_news.state = 'working' OR ? = 0""",
                (*self._key, state, time_s, only_if_working),
            )
        return True

    def note_stop(self) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM outage_news WHERE route = ? AND sites = ? AND state = 'working'", self._key)
