"""Posts each alarm change to the operator's URL until it is accepted. The queue is in the database."""

import base64
import http.client
import logging
import threading
import time
from contextlib import closing
from urllib.parse import unquote, urlsplit

from edge_pf.errors import InputError
from edge_pf.hub.storage.database import Database, count
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.times import DAY_S
from edge_pf.version import VERSION
from edge_pf.wire.mqtt import back_off_s

TIMEOUT_S = 10.0
FIRST_RETRY_S = 2.0
LONGEST_RETRY_S = 300.0
GIVE_UP_AFTER_FAILURES = round(7 * DAY_S / (0.75 * LONGEST_RETRY_S))  # a week of trying; the jitter averages 0.75
IDLE_S = 0.25

log = logging.getLogger(__name__)


class Endpoint:
    """The URL often holds a secret, so only its host is ever shown. Redirects are not followed."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            self.host, self._port = parts.hostname or "", parts.port
            self.host.encode("idna")
            is_plain = url.isascii() and url.isprintable() and " " not in url
            if parts.scheme not in ("http", "https") or not self.host or not is_plain:
                raise ValueError
        except ValueError:
            raise InputError("the webhook must be an http:// or https:// URL, in ASCII and without spaces") from None
        self._connection = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        self._target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        self._headers = {"Content-Type": "application/json", "User-Agent": f"edge-pf/{VERSION}"}
        if parts.username is not None:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def post(self, body: str, key: str) -> str | None:
        """None if it was accepted, or else why not."""
        port = self._port or self._connection.default_port
        try:
            with closing(self._connection(self.host, port, timeout=TIMEOUT_S)) as connection:
                connection.request("POST", self._target, body.encode(), self._headers | {"Idempotency-Key": key})
                status = connection.getresponse().status
        except (OSError, http.client.HTTPException) as error:
            return getattr(error, "strerror", None) or type(error).__name__
        return None if 200 <= status < 300 else f"HTTP status {status}"


class Webhook:
    """One alarm's changes go out in order, and one that is refused holds up no other alarm."""

    def __init__(self, database: Database, endpoint: Endpoint) -> None:
        self.problem: str | None = None
        self._database = database
        self._endpoint = endpoint

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                if self._database.leads("webhook") and self.deliver_next(time.time()):
                    continue
            except DatabaseError:
                stopping.wait(TIMEOUT_S)  # the receiver reports it; do not post the same change over and over
            stopping.wait(IDLE_S)

    def deliver_next(self, now_s: float) -> bool:
        """Make one attempt. False if nothing is due."""
        with self._database.reading() as db:
            # A time too far ahead was set before the clock was put back.
            job = db.execute(
                """SELECT q.id, failures, message FROM webhook_queue q JOIN alarms a ON a.id = q.alarm_id
                   WHERE due_s NOT BETWEEN :now_s AND :now_s + :longest_s AND q.id IN (
                       SELECT min(q.id) FROM webhook_queue q JOIN alarms a ON a.id = q.alarm_id
                       GROUP BY gateway_id, channel, kind)
                   ORDER BY failures, severity DESC, q.id LIMIT 1""",
                {"now_s": now_s, "longest_s": LONGEST_RETRY_S},
            ).fetchone()
        if job is None:
            return False
        failure = self._endpoint.post(job["message"], f"{self._database.hub_id}-{job['id']}")
        with self._database.writing() as db:
            count(db, "webhook_failed" if failure else "webhook_delivered")
            if failure and job["failures"] < GIVE_UP_AFTER_FAILURES:
                due_s = now_s + back_off_s(job["failures"], FIRST_RETRY_S, LONGEST_RETRY_S)
                db.execute(
                    "UPDATE webhook_queue SET failures = failures + 1, due_s = ? WHERE id = ?", (due_s, job["id"])
                )
            else:
                db.execute("DELETE FROM webhook_queue WHERE id = ?", (job["id"],))
                if failure:
                    count(db, "webhook_abandoned")
                    log.error("gave up on posting this alarm change: %s", job["message"])
        problem = failure and f"the webhook at {self._endpoint.host} is not accepting alarms: {failure}"
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
        return True
