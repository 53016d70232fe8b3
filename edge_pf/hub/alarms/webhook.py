"""Posts each alarm change to the operator's URL until it is accepted. The queue is in the database."""

import base64
import hashlib
import http.client
import logging
import re
import threading
import time
from contextlib import closing, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from edge_pf.errors import InputError
from edge_pf.hub.alarms.retries import GIVE_UP_AFTER_FAILURES, LONGEST_RETRY_S, retry_wait_s
from edge_pf.hub.storage.database import Database, count
from edge_pf.hub.storage.sql import DatabaseError, Row
from edge_pf.times import HOUR_S
from edge_pf.version import VERSION

TIMEOUT_S = 10.0
LONGEST_HOLD_S = HOUR_S  # however long the receiver asks for
IDLE_S = 0.25

log = logging.getLogger(__name__)


class Refusal(NamedTuple):
    reason: str
    hold_s: float | None = None  # if the receiver wants no posts for a while; zero if it does not say how long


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

    def post(self, body: str, key: str) -> Refusal | None:
        port = self._port or self._connection.default_port
        try:
            with closing(self._connection(self.host, port, timeout=TIMEOUT_S)) as connection:
                connection.request("POST", self._target, body.encode(), self._headers | {"Idempotency-Key": key})
                response = connection.getresponse()
        except (OSError, http.client.HTTPException) as error:
            return Refusal(getattr(error, "strerror", None) or type(error).__name__)
        return None if 200 <= response.status < 300 else Refusal(f"HTTP status {response.status}", _hold_s(response))


def _hold_s(response: http.client.HTTPResponse) -> float | None:
    """Retry-After is seconds, or a date by the receiver's own clock."""
    asked = response.getheader("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return min(float(asked), LONGEST_HOLD_S)
    if until_s := _date_s(asked):
        return min(max(until_s - (_date_s(response.getheader("Date", "")) or time.time()), 0.0), LONGEST_HOLD_S)
    return 0.0 if response.status == http.HTTPStatus.TOO_MANY_REQUESTS else None


def _date_s(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(text).replace(tzinfo=UTC).timestamp()  # HTTP's dates are all in GMT
    return None


class Webhook:
    """One alarm's changes go out in order, and one that is refused holds up no other, unless the receiver asks."""

    def __init__(self, database: Database, endpoint: Endpoint) -> None:
        self.problem: str | None = None
        self._database = database
        self._endpoint = endpoint

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                if self._database.leads("webhook") and self.deliver_next(time.time()):
                    continue
                self._show_problem()  # which another hub may have met
            except DatabaseError:
                stopping.wait(TIMEOUT_S)  # the receiver reports it; do not post the same change over and over
            stopping.wait(IDLE_S)

    def deliver_next(self, now_s: float) -> bool:
        """Make one attempt. False if nothing is due."""
        with self._database.reading() as db:
            # A time too far ahead was set before the clock was put back.
            job = db.execute(
                """SELECT q.id, failures, message FROM webhook_queue q JOIN alarms a ON a.id = q.alarm_id
                   WHERE due_s NOT BETWEEN :now_s AND :latest_due_s
                     AND NOT EXISTS (SELECT 1 FROM webhook_queue WHERE held_s BETWEEN :now_s AND :latest_held_s)
                     AND q.id IN (
                       SELECT min(q.id) FROM webhook_queue q JOIN alarms a ON a.id = q.alarm_id
                       GROUP BY gateway_id, channel, kind)
                   ORDER BY failures, severity DESC, q.id LIMIT 1""",
                {"now_s": now_s, "latest_due_s": now_s + LONGEST_RETRY_S, "latest_held_s": now_s + 2 * LONGEST_HOLD_S},
            ).fetchone()
        if job is None:
            return False
        # The id alone would come again, for another change, after a backup was restored.
        digest = hashlib.sha256(job["message"].encode()).hexdigest()[:16]
        started_s = time.monotonic()
        refusal = self._endpoint.post(job["message"], f"{self._database.hub_id}-{job['id']}-{digest}")
        self._record(job, refusal, now_s, answered_s=now_s + time.monotonic() - started_s)
        self._show_problem()
        return True

    def _record(self, job: Row, refusal: Refusal | None, now_s: float, answered_s: float) -> None:
        with self._database.writing() as db:
            count(db, "webhook_failed" if refusal else "webhook_delivered")
            if refusal and job["failures"] < GIVE_UP_AFTER_FAILURES:
                wait_s = retry_wait_s(job["failures"])
                held_s = 0.0 if refusal.hold_s is None else answered_s + (refusal.hold_s or wait_s)
                db.execute(
                    "UPDATE webhook_queue SET failures = failures + 1, due_s = ?, held_s = ?, problem = ? WHERE id = ?",
                    (now_s + wait_s, held_s, refusal.reason, job["id"]),
                )
                return
            db.execute("DELETE FROM webhook_queue WHERE id = ?", (job["id"],))
            if refusal:
                count(db, "webhook_abandoned")
                log.error("gave up on posting this alarm change: %s", job["message"])

    def _show_problem(self) -> None:
        with self._database.reading() as db:
            failed = db.execute(
                "SELECT problem FROM webhook_queue WHERE problem IS NOT NULL ORDER BY id LIMIT 1"
            ).fetchone()
        problem = failed and f"the webhook at {self._endpoint.host} is not accepting alarms: {failed['problem']}"
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
