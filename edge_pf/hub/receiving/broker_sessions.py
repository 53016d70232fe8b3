"""The hub's sessions at the broker, and how hubs that share a database divide them.

Each session is persistent, and belongs to the fleet and not to a process. When a hub dies, another connects under the
same client id, and the broker gives it whatever the first had not acknowledged. Session 0 takes statuses and alarms,
whose order matters. A single hub on SQLite takes the reports there too. On PostgreSQL there is one more session for
each hub, and the broker divides the reports among those. The table `lanes` records how many there are.
"""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from edge_pf.hub.receiving import incoming
from edge_pf.hub.receiving.acl_probe import ALL_SITES, AclProbe
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.wire.messages import ROOT
from edge_pf.wire.mqtt import BrokerOptions, Link, Session

MOST_IN_FLIGHT = 2_000
GRACE_S = 10.0  # a hub that lacks its broker or its database for longer leaves its sessions to the others

OnMessage = Callable[[Session, MQTTMessage, bool], None]  # the flag marks the hub's own test message

log = logging.getLogger(__name__)


class BrokerSession:
    def __init__(
        self, broker: BrokerOptions, client_id: str, scopes: Sequence[str], filters: list[str], on_message: OnMessage
    ) -> None:
        self.acl_probe = AclProbe(broker, client_id, scopes)
        self._connected_s = -math.inf
        self.link = Link(
            broker,
            client_id,
            subscriptions=filters,
            persistent=True,
            manual_ack=True,
            receive_maximum=MOST_IN_FLIGHT,
            on_connect=self._connected,
            on_message=lambda connection, message: on_message(connection, message, self.acl_probe.heard(message.topic)),
            on_published=self.acl_probe.answered,
        )

    @property
    def connection(self) -> Session | None:
        """The present connection, or None until it has all its subscriptions."""
        return self.link.session if self.link.subscribed.is_set() else None

    @property
    def problem(self) -> str | None:
        return self.acl_probe.problem if self.connection else self.link.problem

    @property
    def reaches_broker(self) -> bool:
        """Whether it is connected, or was a moment ago.

        A slow hub that has not yet given this session up keeps taking it back. If this hub left the group for that
        reason, the two would take it from each other for ever.
        """
        return self.link.session is not None or time.monotonic() - self._connected_s < GRACE_S

    def _connected(self, _: Session) -> None:
        self._connected_s = time.monotonic()


class BrokerSessions:
    """The sessions that this hub holds."""

    def __init__(self, database: Database, broker: BrokerOptions, sites: Sequence[str], on_message: OnMessage) -> None:
        self._database, self._broker, self._on_message = database, broker, on_message
        self._scopes = sorted(set(sites)) or [ALL_SITES]
        # Other sites mean other sessions, or the broker would keep serving the old subscriptions.
        scope_id = hashlib.sha256("/".join(self._scopes).encode()).hexdigest()[:8]
        self._group = f"edge-pf-hub.{database.hub_id}.{scope_id}"
        self.is_covered = False  # this hub has left the group, and another receives
        self._held: dict[int, BrokerSession] = {}
        self._connected_s = self._stepped_s = time.monotonic()
        self._tidied: Session | None = None
        if not database.is_shared:
            self._hold({0})

    @property
    def first(self) -> BrokerSession | None:
        return self._held.get(0)

    @property
    def problem(self) -> str | None:
        sessions = self._held.values()
        waiting = None if sessions and all(session.connection for session in sessions) else "connecting to the broker"
        return next((session.problem for session in sessions if session.problem), waiting)

    def step(self) -> None:
        """Tests the ACL, and takes this hub's share of the sessions. Call it about once a second."""
        for session in self._held.values():
            if connection := session.link.session:
                session.acl_probe.step(connection)
        if self._database.is_shared:
            self._take_share()
            self._tidy_first()
            self._stepped_s = time.monotonic()

    def give_way(self) -> None:
        """Leaves the sessions to other hubs once the database has failed for a while. Two cannot use one client id."""
        if self._database.is_shared and time.monotonic() - self._stepped_s > GRACE_S:
            self.close()
            with suppress(DatabaseError):
                self._database.members(self._group, join=False)

    def close(self) -> None:
        self._hold(set())

    def _take_share(self) -> None:
        """Joins the group of hubs, and opens this one's share.

        A hub that cannot reach the broker leaves the group. It keeps trying its sessions, to learn when the broker is
        back.
        """
        if not self._held or any(session.reaches_broker for session in self._held.values()):
            self._connected_s = time.monotonic()
        place, hubs = self._database.members(self._group, join=time.monotonic() - self._connected_s < GRACE_S)
        self.is_covered = place is None and hubs > 0
        if place is not None:
            share = set(range(place, self._last_number(hubs) + 1, hubs))
            if share != self._held.keys():
                log.info("hubs receiving: %d; this one takes the sessions %s", hubs, sorted(share))
            self._hold(share)

    def _last_number(self, hubs: int) -> int:
        """Returns the highest session number. Sessions never become fewer, since the broker goes on filling each."""
        with self._database.reading() as db:
            known = db.execute("SELECT max(number) FROM lanes WHERE name = ?", (self._group,)).fetchone()[0] or 0
        if hubs > known:
            with self._database.writing() as db:
                db.execute("INSERT INTO lanes (name, number) VALUES (?, ?) ON CONFLICT DO NOTHING", (self._group, hubs))
        return max(known, hubs)

    def _hold(self, numbers: set[int]) -> None:
        before = self._held
        self._held = {number: before.get(number) or self._open(number) for number in sorted(numbers)}
        for number in before.keys() - numbers:
            before[number].link.stop()

    def _open(self, number: int) -> BrokerSession:
        if number:
            client_id, filters = f"{self._group}.{number}", [f"$share/{self._group}/{each}" for each in self._bulk()]
        else:
            client_id, filters = self._group, [each for site in self._scopes for each in incoming.topic_filters(site)]
            filters = [each for each in filters if each not in self._bulk()]
            filters += [] if self._database.is_shared else self._bulk()
        session = BrokerSession(self._broker, client_id, self._scopes, filters, self._on_message)
        session.link.start()
        return session

    def _bulk(self) -> list[str]:
        return [f"{ROOT}/{site}/+/{rest}" for site in self._scopes for rest in ("+/rul", "resent")]

    def _tidy_first(self) -> None:
        """Subscribes a new session 0 to the reports for a moment, since a shared subscription brings no retained ones.

        One that comes from a hub on a file is still subscribed, and leaves them to the other sessions from now on.
        """
        connection = self.first and self.first.connection
        if connection and connection is not self._tidied and all(each.connection for each in self._held.values()):
            for each in self._bulk():
                if not connection.is_resumed:
                    connection.subscribe([each])
                connection.unsubscribe([each])
            self._tidied = connection
