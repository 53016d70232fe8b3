"""The hub's loop: take a batch from the broker, commit it, and only then acknowledge it. Upkeep runs in between."""

import logging
import queue
import random
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

from edge_pf.hub.alarms.watch import GatewayWatch
from edge_pf.hub.health import OutageCause
from edge_pf.hub.receiving import incoming
from edge_pf.hub.receiving.acl_probe import AclProbe
from edge_pf.hub.receiving.broker_sessions import MOST_IN_FLIGHT, BrokerSessions
from edge_pf.hub.receiving.incoming import Dropped, Message
from edge_pf.hub.receiving.recorder import MOST_ROWS, MOST_SHARED_ROWS, record
from edge_pf.hub.receiving.resend import Resender
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.retention import Retention
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.wire.mqtt import BrokerOptions, Session

MOST_IN_BATCH = 1_000
SHARED_PARTS = 32  # of a fleet; two hubs can write at once unless they are at the same part
GATHER_S = 0.02  # a commit costs the same for one message as for hundreds
IDLE_S = 0.25
CHORES_EVERY_S = 1.0
DROP_LOG_EVERY_S = 10.0
LONGEST_TICK_S = 5.0  # a longer pause between two checks of the gateways does not count as listening
STALLED_S = 15.0  # in one turn of the loop

log = logging.getLogger(__name__)


class _Arrival(NamedTuple):
    session: Session
    receipt: MQTTMessage
    items: list[Message | Dropped]


class Receiver:
    def __init__(self, database: Database, broker: BrokerOptions, sites: Sequence[str], keep_days: float) -> None:
        self._database = database
        self._parts, self._most_rows = (SHARED_PARTS, MOST_SHARED_ROWS) if database.is_shared else (1, MOST_ROWS)
        self._inbox: queue.Queue[_Arrival] = queue.Queue(MOST_IN_FLIGHT)
        self._batch: list[_Arrival] = []
        self._unstored: dict[int, list[Message | Dropped]] = {}  # of the batch, by part
        self._resender, self._retention = Resender(sites), Retention(keep_days)
        self._watch = GatewayWatch()
        self._watched: Session | None = None  # at the last check of the gateways
        self._turned_s = self._watched_s = time.monotonic()
        self._chores_due_s = self._drop_log_due_s = 0.0
        self._store_problem: str | None = None
        self._sessions = BrokerSessions(database, broker, sites, self._arrived)

    @property
    def problem(self) -> str | None:
        """Why this hub is not up to date, if it is not."""
        return self._database_problem() or self._sessions.problem

    def outage_cause(self) -> OutageCause | None:
        """Returns why nothing is received or stored. It is None while another hub receives in place of this one."""
        if problem := self._database_problem():
            return OutageCause(problem, is_database=True)
        problem = None if self._sessions.is_covered else self._sessions.problem
        return OutageCause(problem, is_database=False) if problem else None

    def _database_problem(self) -> str | None:
        is_stalled = time.monotonic() - self._turned_s > STALLED_S
        return "the database does not answer, or another program has locked it" if is_stalled else self._store_problem

    def run(self, stopping: threading.Event, alive: Callable[[], None]) -> None:
        with closing(self._sessions):
            while not stopping.is_set():
                alive()
                self._turned_s = time.monotonic()
                try:
                    self._store_batch()
                    self._do_chores()
                except DatabaseError as error:
                    self._note_store_problem(f"cannot write to the database: {error}")
                    self._sessions.give_way()
                    stopping.wait(CHORES_EVERY_S)
                else:
                    self._note_store_problem(None)

    def _arrived(self, session: Session, message: MQTTMessage, is_probe: bool) -> None:
        items = [] if is_probe else incoming.read(message.topic, bytes(message.payload), bool(message.retain))
        message.payload = b""  # an oversize one must not wait in memory
        self._inbox.put(_Arrival(session, message, items))

    def _store_batch(self) -> None:
        """Stores and acknowledges one batch. If a commit fails, the rest waits for the next try, unacknowledged."""
        if not self._batch:
            self._batch = self._gather()
            self._unstored = self._by_part(self._batch)
        for part in random.sample([*self._unstored], len(self._unstored)):  # or hubs would queue behind each other
            with self._database.writing(part) as db:
                dropped = record(db, self._unstored[part], time.time(), self._most_rows)
            del self._unstored[part]
            if dropped and time.monotonic() >= self._drop_log_due_s:
                log.warning("dropped a message (/metrics counts them all): %s", dropped[0].detail)
                self._drop_log_due_s = time.monotonic() + DROP_LOG_EVERY_S
        for arrival in self._batch:
            arrival.session.ack(arrival.receipt)
        self._batch = []

    def _gather(self) -> list[_Arrival]:
        try:
            batch = [self._inbox.get(timeout=IDLE_S)]
        except queue.Empty:
            return []
        if self._inbox.qsize() < MOST_IN_BATCH:
            time.sleep(GATHER_S)
        size = len(batch[0].items)
        while size < MOST_IN_BATCH and not self._inbox.empty():
            batch.append(self._inbox.get())
            size += len(batch[-1].items)
        return batch

    def _by_part(self, batch: list[_Arrival]) -> dict[int, list[Message | Dropped]]:
        """Splits a batch into parts. A gateway's messages are always in the same part, and keep their order."""
        parts = defaultdict(list)
        for item in (item for arrival in batch for item in arrival.items):
            gateway = f"{item.topic.site}/{item.topic.turbine}" if isinstance(item, Message) else ""
            parts[zlib.crc32(gateway.encode()) % self._parts].append(item)
        return parts

    def _do_chores(self) -> None:
        if time.monotonic() < self._chores_due_s:
            return
        self._sessions.step()
        if first := self._sessions.first:
            with self._database.writing() as db:
                self._retention.step(db, time.time())
            if session := first.connection:
                self._watch_gateways(first.acl_probe, session)
        self._chores_due_s = time.monotonic() + CHORES_EVERY_S

    def _watch_gateways(self, acl_probe: AclProbe, session: Session) -> None:
        """Checks the gateways, and asks for missing messages. Only the hub that receives the statuses can do that."""
        steady_s = time.monotonic()
        elapsed_s = steady_s - self._watched_s
        was_interrupted = session is not self._watched or elapsed_s > LONGEST_TICK_S
        with self._database.writing() as db:
            self._watch.check(db, time.time(), min(elapsed_s, LONGEST_TICK_S), was_interrupted=was_interrupted)
        self._watched, self._watched_s = session, steady_s
        if self._inbox.qsize() < MOST_IN_BATCH:  # when behind, answers would only push other messages out
            with self._database.reading() as db:
                for topic, request in self._resender.requests(db, time.monotonic()):
                    acl_probe.request(session, topic, request.encode())

    def _note_store_problem(self, problem: str | None) -> None:
        if problem == self._store_problem:
            return
        self._store_problem = problem
        if problem:
            log.error("%s; messages wait at the broker and the gateways", problem)
        else:
            log.info("writing to the database again")
