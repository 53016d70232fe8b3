"""The hub's loop: take a batch from the broker, commit it, and only then acknowledge it. Chores fill the pauses."""

import hashlib
import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.silence import check_silence
from edge_pf.hub.receiving import incoming
from edge_pf.hub.receiving.recorder import record
from edge_pf.hub.receiving.resend import Resender
from edge_pf.hub.receiving.rights import ALL_SITES, Rights
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.retention import Retention
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.wire.messages import ROOT
from edge_pf.wire.mqtt import BrokerOptions, Link, Session

MOST_IN_FLIGHT = 2_000
MOST_IN_BATCH = 1_000
GATHER_S = 0.02  # a commit costs the same for one message as for hundreds
IDLE_S = 0.25
CHORES_EVERY_S = 1.0
DROP_LOG_EVERY_S = 10.0

log = logging.getLogger(__name__)


class _Arrival(NamedTuple):
    session: Session
    receipt: MQTTMessage
    items: list[incoming.Message | incoming.Dropped]


class Receiver:
    def __init__(
        self, database: Database, broker: BrokerOptions, sites: Sequence[str], keep_days: float, announce: bool
    ) -> None:
        self._database, self._announce = database, announce
        self._inbox: queue.Queue[_Arrival] = queue.Queue(MOST_IN_FLIGHT)
        self._batch: list[_Arrival] = []
        self._resender, self._retention = Resender(), Retention(keep_days)
        self._listening_since_s = self._chores_due_s = self._drop_log_due_s = 0.0
        self._store_problem: str | None = None
        scopes = sorted(set(sites)) or [ALL_SITES]
        # Other sites mean another session, or the broker would keep serving the old subscriptions.
        scope_id = hashlib.sha256("/".join(scopes).encode()).hexdigest()[:8]
        client_id = f"edge-pf-hub.{database.hub_id}.{scope_id}"
        self._rights = Rights(broker, client_id, scopes)
        self._link = Link(
            broker,
            client_id,
            subscriptions=[
                topic for site in scopes for topic in (*incoming.topic_filters(site), f"{ROOT}/{site}/+/resent")
            ],
            persistent=True,
            manual_ack=True,
            receive_maximum=MOST_IN_FLIGHT,
            on_connect=self._connected,
            on_message=self._arrived,
            on_published=self._rights.answered,
        )

    @property
    def problem(self) -> str | None:
        """Why the hub is not up to date, if it is not."""
        if self._link.subscribed.is_set():
            return self._store_problem or self._rights.problem
        return self._store_problem or self._link.problem or "connecting to the broker"

    def run(self, stopping: threading.Event, alive: Callable[[], None]) -> None:
        self._link.start()
        try:
            while not stopping.is_set():
                alive()
                try:
                    self._store_batch()
                    self._do_chores()
                except DatabaseError as error:
                    self._note_store_problem(f"cannot write to the database: {error}")
                    stopping.wait(CHORES_EVERY_S)
                else:
                    self._note_store_problem(None)
        finally:
            self._link.stop()

    def _connected(self, _: Session) -> None:
        self._listening_since_s = time.time()

    def _arrived(self, session: Session, message: MQTTMessage) -> None:
        is_probe = self._rights.heard(message.topic)
        items = [] if is_probe else incoming.read(message.topic, bytes(message.payload), bool(message.retain))
        message.payload = b""  # an oversize one must not wait in memory
        self._inbox.put(_Arrival(session, message, items))

    def _store_batch(self) -> None:
        """A batch that could not be committed stays, unacknowledged, for the next try."""
        self._batch = self._batch or self._gather()
        if not self._batch:
            return
        items = [item for arrival in self._batch for item in arrival.items]
        with self._database.writing() as db:
            dropped = record(db, items, time.time(), self._announce)
        for arrival in self._batch:
            arrival.session.ack(arrival.receipt)
        self._batch = []
        if dropped and time.monotonic() >= self._drop_log_due_s:
            log.warning("dropped a message (/metrics counts them all): %s", dropped[0].detail)
            self._drop_log_due_s = time.monotonic() + DROP_LOG_EVERY_S

    def _gather(self) -> list[_Arrival]:
        try:
            batch = [self._inbox.get(timeout=IDLE_S)]
        except queue.Empty:
            return []
        time.sleep(GATHER_S)
        size = len(batch[0].items)
        while size < MOST_IN_BATCH and not self._inbox.empty():
            batch.append(self._inbox.get())
            size += len(batch[-1].items)
        return batch

    def _do_chores(self) -> None:
        if time.monotonic() < self._chores_due_s:
            return
        now_s, session = time.time(), self._link.session
        if session:
            self._rights.step(session)
        with self._database.writing() as db:
            self._retention.step(db, now_s)
            if session and self._link.subscribed.is_set() and not self._store_problem:
                check_silence(db, AlarmBook(db, now_s, self._announce), now_s, self._listening_since_s)
                if self._inbox.qsize() < MOST_IN_BATCH:  # when behind, answers would only push other messages out
                    for topic, request in self._resender.requests(db, time.monotonic()):
                        self._rights.request(session, topic, request.encode())
        self._chores_due_s = time.monotonic() + CHORES_EVERY_S

    def _note_store_problem(self, problem: str | None) -> None:
        if problem == self._store_problem:
            return
        self._store_problem = problem
        if problem:
            log.error("%s; messages wait at the broker and the gateways", problem)
        else:
            log.info("writing to the database again")
            self._listening_since_s = time.time()
