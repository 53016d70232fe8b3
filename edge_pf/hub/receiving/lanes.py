"""The hub's sessions at the broker, and how hubs that share a database divide them.

A lane is a persistent session. It belongs to the fleet and not to a process: when a hub dies, another connects under
the same client id, and the broker gives it whatever the first had not acknowledged. Lane 0 takes statuses and alarms,
whose order matters. A lone hub on a file takes the reports there too. Otherwise there is a further lane for each
hub, and the broker deals the reports out among those.
"""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from edge_pf.hub.receiving import incoming
from edge_pf.hub.receiving.rights import ALL_SITES, Rights
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.wire.messages import ROOT
from edge_pf.wire.mqtt import BrokerOptions, Link, Session

MOST_IN_FLIGHT = 2_000
GRACE_S = 10.0  # a hub that lacks its broker or its database for longer leaves its lanes to the others

OnMessage = Callable[[Session, MQTTMessage, bool], None]  # the flag marks the hub's own test message

log = logging.getLogger(__name__)


class Lane:
    def __init__(
        self, broker: BrokerOptions, client_id: str, scopes: Sequence[str], filters: list[str], on_message: OnMessage
    ) -> None:
        self.rights = Rights(broker, client_id, scopes)
        self._connected_s = -math.inf
        self.link = Link(
            broker,
            client_id,
            subscriptions=filters,
            persistent=True,
            manual_ack=True,
            receive_maximum=MOST_IN_FLIGHT,
            on_connect=self._connected,
            on_message=lambda session, message: on_message(session, message, self.rights.heard(message.topic)),
            on_published=self.rights.answered,
        )

    @property
    def session(self) -> Session | None:
        """None until it has all its subscriptions."""
        return self.link.session if self.link.subscribed.is_set() else None

    @property
    def problem(self) -> str | None:
        return self.rights.problem if self.session else self.link.problem

    @property
    def reaches_broker(self) -> bool:
        """Also while a slow hub that has yet to give this lane up keeps taking it back: to step out then would leave
        the two fighting over it for good."""
        return self.link.session is not None or time.monotonic() - self._connected_s < GRACE_S

    def _connected(self, _: Session) -> None:
        self._connected_s = time.monotonic()


class Lanes:
    """Those that this hub holds."""

    def __init__(self, database: Database, broker: BrokerOptions, sites: Sequence[str], on_message: OnMessage) -> None:
        self._database, self._broker, self._on_message = database, broker, on_message
        self._scopes = sorted(set(sites)) or [ALL_SITES]
        # Other sites mean other sessions, or the broker would keep serving the old subscriptions.
        scope_id = hashlib.sha256("/".join(self._scopes).encode()).hexdigest()[:8]
        self._group = f"edge-pf-hub.{database.hub_id}.{scope_id}"
        self.is_covered = False  # this hub has stepped out, and another receives
        self._held: dict[int, Lane] = {}
        self._connected_s = self._stepped_s = time.monotonic()
        self._tidied: Session | None = None
        if not database.is_shared:
            self._hold({0})

    @property
    def first(self) -> Lane | None:
        return self._held.get(0)

    @property
    def problem(self) -> str | None:
        lanes = self._held.values()
        waiting = None if lanes and all(lane.session for lane in lanes) else "connecting to the broker"
        return next((lane.problem for lane in lanes if lane.problem), waiting)

    def step(self) -> None:
        """To be called every second or so."""
        for lane in self._held.values():
            if session := lane.link.session:
                lane.rights.step(session)
        if self._database.is_shared:
            self._take_share()
            self._tidy_first()
            self._stepped_s = time.monotonic()

    def give_way(self) -> None:
        """For when the database fails. Other hubs may still have it, and two cannot use one client id."""
        if self._database.is_shared and time.monotonic() - self._stepped_s > GRACE_S:
            self.close()
            with suppress(DatabaseError):
                self._database.members(self._group, join=False)

    def close(self) -> None:
        self._hold(set())

    def _take_share(self) -> None:
        """A hub that cannot reach the broker steps out, but keeps trying its lanes, and so learns when it can."""
        if not self._held or any(lane.reaches_broker for lane in self._held.values()):
            self._connected_s = time.monotonic()
        place, hubs = self._database.members(self._group, join=time.monotonic() - self._connected_s < GRACE_S)
        self.is_covered = place is None and hubs > 0
        if place is not None:
            share = set(range(place, self._last_lane(hubs) + 1, hubs))
            if share != self._held.keys():
                log.info("hubs receiving: %d; this one takes the lanes %s", hubs, sorted(share))
            self._hold(share)

    def _last_lane(self, hubs: int) -> int:
        """Lanes never become fewer, since the broker goes on filling each."""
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

    def _open(self, number: int) -> Lane:
        if number:
            client_id, filters = f"{self._group}.{number}", [f"$share/{self._group}/{each}" for each in self._bulk()]
        else:
            client_id, filters = self._group, [each for site in self._scopes for each in incoming.topic_filters(site)]
            filters = [each for each in filters if each not in self._bulk()]
            filters += [] if self._database.is_shared else self._bulk()
        lane = Lane(self._broker, client_id, self._scopes, filters, self._on_message)
        lane.link.start()
        return lane

    def _bulk(self) -> list[str]:
        return [f"{ROOT}/{site}/+/{rest}" for site in self._scopes for rest in ("+/rul", "resent")]

    def _tidy_first(self) -> None:
        """A shared subscription brings no retained reports, so a new lane 0 subscribes to them for an instant.

        One that comes from a hub on a file is still subscribed, and leaves them to the other lanes from now on.
        """
        session = self.first and self.first.session
        if session and session is not self._tidied and all(lane.session for lane in self._held.values()):
            for each in self._bulk():
                if not session.is_resumed:
                    session.subscribe([each])
                session.unsubscribe([each])
            self._tidied = session
