"""Sends one route its messages, until they are accepted. All that it must remember is in the database."""

import logging
import threading
import time
from collections.abc import Sequence

from edge_pf.hub.alarms.alarm_book import CRITICAL
from edge_pf.hub.alarms.retries import GIVE_UP_AFTER_FAILURES, GIVE_UP_AFTER_S, LONGEST_RETRY_S, retry_wait_s
from edge_pf.hub.alarms.silence import SILENT
from edge_pf.hub.notify import wording
from edge_pf.hub.notify.routes import Route
from edge_pf.hub.notify.wording import Change, Message
from edge_pf.hub.storage.database import Database, count
from edge_pf.hub.storage.sql import DatabaseError, Row

LOOK_S = 1.0
TROUBLE_S = 10.0
SILENT_GATHERS = 7  # a site's gateways are missed one by one, over a heartbeat of a minute
MOST_GATHERS = 6  # a storm that goes on holds back its first alarm no longer
_ALARM = "site, turbine, a.channel, a.kind, state, a.severity, time_s, message"

log = logging.getLogger(__name__)


class Courier:
    def __init__(self, database: Database, route: Route) -> None:
        self.problem: str | None = None
        self._database, self._route = database, route

    def run(self, stopping: threading.Event) -> None:
        while not stopping.wait(LOOK_S):
            try:
                self.step(time.time())
            except DatabaseError:
                stopping.wait(TROUBLE_S)  # the receiver reports it; do not send the same message over and over
            except Exception as error:  # its text might quote the URL
                self._show(f"an internal fault, {type(error).__name__}")
                stopping.wait(TROUBLE_S)

    def step(self, now_s: float) -> None:
        """Send a message, if one is due and this is the hub to send it."""
        is_mine = self._database.leads(f"route {self._route.name}")
        with self._database.reading() as db:
            state = db.execute("SELECT * FROM routes WHERE name = ?", (self._route.name,)).fetchone()
        self._show(state and state["problem"])
        # A time too far ahead was set before the clock was put back.
        if state is None or not is_mine or now_s < state["retry_s"] <= now_s + LONGEST_RETRY_S:
            return
        notices = self._notices()
        if notices and self._is_gathered(notices, now_s):
            message = wording.news([Change.of(notice) for notice in notices], self._route.page_url)
            self._send(message, notices, state["failures"], now_s)
        elif self._route.repeat_s:
            self._remind(state, now_s)

    def _notices(self) -> list[Row]:
        """Drops those that are not for this route."""
        with self._database.reading() as db:
            notices = db.execute(
                f"""SELECT n.id, n.severity AS highest, queued_s, {_ALARM}
                    FROM notices n JOIN alarms a ON a.id = n.alarm_id JOIN gateways g ON g.id = a.gateway_id
                    WHERE route = ? ORDER BY n.id""",
                (self._route.name,),
            ).fetchall()
        unwanted = {notice["id"] for notice in notices if not self._route.wants(notice["site"], notice["highest"])}
        if unwanted:
            with self._database.writing() as db:
                db.executemany("DELETE FROM notices WHERE id = ?", [(each,) for each in unwanted])
        return [notice for notice in notices if notice["id"] not in unwanted]

    def _is_gathered(self, notices: Sequence[Row], now_s: float) -> bool:
        is_silence = all(notice["kind"] == SILENT for notice in notices)
        pause_s = self._route.gather_s * (SILENT_GATHERS if is_silence else 1)
        ages_s: list[float] = [abs(now_s - notice["queued_s"]) for notice in notices]
        return min(ages_s) >= pause_s or max(ages_s) >= MOST_GATHERS * pause_s

    def _remind(self, state: Row, now_s: float) -> None:
        with self._database.reading() as db:
            rows = db.execute(
                f"""SELECT {_ALARM}
                    FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id JOIN gateways g ON g.id = o.gateway_id
                    WHERE acknowledged_id IS NULL AND a.severity = ? AND retired = 0""",
                (CRITICAL,),
            ).fetchall()
        rows = [row for row in rows if self._route.wants(row["site"], CRITICAL)]
        remind_s, next_s = state["remind_s"], now_s + self._route.repeat_s
        if not rows:
            remind_s = None
        elif remind_s is None or remind_s > next_s:
            remind_s = next_s
        elif remind_s <= now_s:
            message = wording.reminder([Change.of(row) for row in rows], self._route.page_url)
            if self._send(message, [], state["failures"], now_s):
                remind_s = next_s
        if remind_s != state["remind_s"]:
            with self._database.writing() as db:
                db.execute("UPDATE routes SET remind_s = ? WHERE name = ?", (remind_s, self._route.name))

    def _send(self, message: Message, notices: Sequence[Row], failures: int, now_s: float) -> bool:
        is_sent, problem = self._route.destination.send(message)
        abandoned = [] if is_sent else self._hopeless(notices, failures, now_s)
        with self._database.writing() as db:
            count(db, "notification_sent" if is_sent else "notification_failed")
            db.executemany(
                "DELETE FROM notices WHERE id = ?", [(each["id"],) for each in (notices if is_sent else abandoned)]
            )
            if abandoned:
                count(db, "notification_abandoned", len(abandoned))
                log.error("gave up on telling the route %s of %d alarm changes", self._route.name, len(abandoned))
            retry = (0, 0.0, now_s) if is_sent else (failures + 1, now_s + retry_wait_s(failures), None)
            db.execute(
                "UPDATE routes SET failures = ?, retry_s = ?, sent_s = coalesce(?, sent_s), problem = ? WHERE name = ?",
                (*retry, problem, self._route.name),
            )
        self._show(problem)
        return is_sent

    def _hopeless(self, notices: Sequence[Row], failures: int, now_s: float) -> list[Row]:
        """A week old, on a route that has been failing for as long: a hub that was off has not been trying."""
        is_dead = failures >= GIVE_UP_AFTER_FAILURES
        return [notice for notice in notices if is_dead and now_s - notice["queued_s"] > GIVE_UP_AFTER_S]

    def _show(self, problem: str | None) -> None:
        problem = problem and f"notifications to the route {self._route.name} are failing: {problem}"
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
