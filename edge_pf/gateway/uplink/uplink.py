"""Carries the outbox to the broker: alarms first, each topic in order, and only the newest message retained.

All of it runs on the service's loop. The link's thread only posts events there, so there is no lock to deadlock on,
and an acknowledgement is never handled before the send that it answers.
"""

import itertools
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from edge_pf.gateway.config.load import UplinkConfig
from edge_pf.gateway.store.outbox import Message, Outbox, SendQueue
from edge_pf.gateway.uplink.refusals import Refusals
from edge_pf.gateway.uplink.resend import Resender
from edge_pf.wire.messages import Topic, encode
from edge_pf.wire.mqtt import Link, Session

MOST_IN_FLIGHT = 20
MOST_PER_TURN = 500  # looked at, whether sent or held back, before the loop gets on with other work
LEAST_STATUS_GAP_S = 1.0
ACKNOWLEDGEMENT_TIMEOUT_S = 120.0
_HEADER_BYTES = 10  # of an MQTT packet, besides its topic
_ABOUT_THE_MESSAGE = ("Packet too large", "Payload format invalid")
RIVAL_CUTS, RIVAL_WITHIN_S = 4, 180.0
RIVAL = (
    "the broker keeps ending a connection that works; another gateway probably has the same site and turbine, "
    "so each disconnects the other"
)

_connection_numbers = itertools.count(1)  # for the whole run, since a reload may make a new uplink


class _Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    waiting_seq: int | None = None  # if it leaves the outbox once acknowledged


class Uplink:
    def __init__(
        self,
        config: UplinkConfig,
        outbox: Outbox,
        status: Callable[[list[str]], dict[str, Any]],  # makes the message, given the problems
        post: Callable[[Callable[[], None]], None],
        on_command: Callable[[bytes], None] | None = None,  # called on the link's thread
    ) -> None:
        self.config = config
        self._outbox, self._status, self._post, self._on_command = outbox, status, post, on_command
        topic = partial(Topic, config.site, config.turbine)
        self._status_topic, self._resent_topic = str(topic("status")), str(topic("resent"))
        self._command_topic = str(topic("command"))
        self._refusals, self._resender = Refusals(), Resender(config.site, config.turbine)
        self._session: Session | None = None
        self._is_closed = False
        self._in_flight: dict[int, tuple[_Outgoing, float]] = {}  # by message id, with the time it was sent
        self._passed = {SendQueue.ALARM: 0, SendQueue.REPORT: 0}  # the last seq sent or held back in each queue
        self._to_repair: set[int] = set()
        self._singly = 0  # so many messages go one at a time, to find any that makes the broker hang up
        self._suspects: dict[str, int | None] = {}  # by topic, what was alone in flight when a connection ended
        self._cuts_s: deque[float] = deque(maxlen=RIVAL_CUTS)  # when idle connections ended, with the broker up
        self._connection = 0  # the number of the latest attempt, by which a receiver knows a late will
        self._last_status = status([])
        self._status_s: float | None = None
        subscriptions = [str(topic("resend"))]
        if on_command:
            subscriptions.append(self._command_topic)
        self._link = Link(
            config.broker,
            config.client_id,
            subscriptions=subscriptions,
            will=self._will,
            on_connect=lambda session: post(partial(self._connected, session)),
            on_published=lambda session, mid, reason: post(partial(self._answered, session, mid, reason)),
            on_down=lambda session, _: post(partial(self._lost, session)),
            on_message=self._asked,
        )
        self._link.start()

    @property
    def protocol(self) -> str | None:
        """The MQTT version in use, or None while there is no connection."""
        return self._session.protocol if self._session else None

    @property
    def problems(self) -> list[str]:
        has_rival = len(self._cuts_s) == RIVAL_CUTS and time.monotonic() - self._cuts_s[0] < RIVAL_WITHIN_S
        return [*filter(None, [self._link.problem, RIVAL if has_rival else None]), *self._refusals.problems]

    @property
    def in_flight(self) -> int:
        return len(self._in_flight)

    def send(self, problems: list[str]) -> None:
        """Send what is due, as far as the window allows. A change in `problems` makes a status due."""
        session = self._session
        if session is None:
            return
        if any(time.monotonic() - sent_s > ACKNOWLEDGEMENT_TIMEOUT_S for _, sent_s in self._in_flight.values()):
            session.end()
            return
        if self._refusals.release_if_due():
            self._rewind()
        due = self._due(session, problems)
        for _ in range(MOST_PER_TURN):
            window = 1 if self._singly else min(MOST_IN_FLIGHT, session.most_in_flight)
            if len(self._in_flight) >= window or (outgoing := next(due, None)) is None:
                return
            self._publish(session, outgoing)
        self._post(lambda: None)

    def refresh(self) -> None:
        """Send a status now."""
        self._status_s = None

    def close(self) -> None:
        """Publishes an offline status and disconnects.

        The broker does not send the will after an orderly disconnect.
        """
        with suppress(sqlite3.Error):
            # By now a reload may have given the service another name.
            self._last_status = self._status([]) | {"site": self.config.site, "turbine": self.config.turbine}
        if session := self._link.session:
            session.publish(self._status_topic, self._encoded_status(online=False), retain=True)
        self._link.stop()
        self._session, self._is_closed = None, True

    def _due(self, session: Session, problems: list[str]) -> Iterator[_Outgoing]:
        """Yields what is to be sent, most urgent first. An item counts as dealt with once it is yielded."""
        if self._status_is_due(problems):
            self._last_status, self._status_s = self._status(problems), time.monotonic()
            yield _Outgoing(self._status_topic, self._encoded_status(), retain=True)
        for queue in (SendQueue.ALARM, SendQueue.REPORT):
            yield from self._repairs(queue)
            for message in self._outbox.waiting(queue, after=self._passed[queue]):
                self._passed[queue] = message.seq
                yield self._address(message)._replace(waiting_seq=message.seq)
        if not self._in_flight and (answer := self._resender.answer(self._outbox, session.most_packet_bytes)):
            yield _Outgoing(self._resent_topic, answer)

    def _will(self) -> tuple[str, bytes]:
        """Returns the will's topic and payload. It is called on the link's thread, before each attempt to connect."""
        self._connection = next(_connection_numbers)
        return self._status_topic, self._encoded_status(online=False, problems=[], faults=[])

    def _encoded_status(self, **changes: object) -> bytes:
        return encode(self._last_status | {"connection": self._connection} | changes)

    def _status_is_due(self, problems: list[str]) -> bool:
        if self._status_s is None or (age_s := time.monotonic() - self._status_s) >= self.config.heartbeat_s:
            return True
        if age_s < LEAST_STATUS_GAP_S:
            return False
        told = self._last_status
        was_behind = told["queue_depth"] > 0 or max(self._passed.values()) - told["last_seq"] >= MOST_IN_FLIGHT
        caught_up = was_behind and not self._in_flight and self._outbox.progress()["queue_depth"] == 0
        return bool(caught_up or problems != told["problems"])

    def _repairs(self, queue: SendQueue) -> Iterator[_Outgoing]:
        """Yields each topic's newest message again after connecting, since a crashed broker loses retained ones."""
        for message in self._outbox.newest() if self._to_repair else ():
            if message.seq in self._to_repair and bool(message.kind) == (queue == SendQueue.ALARM):
                self._to_repair.remove(message.seq)
                yield self._address(message)
        if queue == SendQueue.REPORT:
            self._to_repair.clear()  # any that are left have been superseded

    def _address(self, message: Message) -> _Outgoing:
        site, turbine = self.config.site, self.config.turbine
        payload = encode(self._outbox.addressed(message, site, turbine))
        return _Outgoing(message.topic(site, turbine), payload, retain=bool(message.newest))

    def _publish(self, session: Session, outgoing: _Outgoing) -> None:
        topic, size = outgoing.topic, len(outgoing.payload)
        if self._refusals.holds(topic, size):
            return
        if size + len(topic.encode()) + _HEADER_BYTES > session.most_packet_bytes:
            self._refusals.refused(topic, f"its limit is {session.most_packet_bytes} bytes a packet", size)
            return
        self._in_flight[session.publish(topic, outgoing.payload, retain=outgoing.retain)] = outgoing, time.monotonic()

    def _rewind(self) -> None:
        self._passed = dict.fromkeys(self._passed, 0)
        self._status_s = None

    def _connected(self, session: Session) -> None:
        if self._is_closed:
            return
        self._session = session
        self._refusals.reconnected()
        self._rewind()
        channels = self._status([])["channels"]
        self._to_repair = {
            message.seq
            for message in self._outbox.newest()
            if message.channel in channels
            and (message.queue == SendQueue.SENT or message.seq in self._outbox.acknowledged)
        }

    def _answered(self, session: Session, mid: int, reason: ReasonCode) -> None:
        if session is not self._session or mid not in self._in_flight:
            return
        outgoing, _ = self._in_flight.pop(mid)
        topic, size = outgoing.topic, len(outgoing.payload)
        if reason.is_failure:
            advice = "; check its ACL" if reason == "Not authorized" else ""
            self._refusals.refused(topic, f"it says: {reason}{advice}", size if reason in _ABOUT_THE_MESSAGE else 0)
            return
        self._refusals.accepted(topic, size)
        if self._suspects.get(topic, 0) == outgoing.waiting_seq:
            del self._suspects[topic]
        if outgoing.waiting_seq is not None:
            self._outbox.acknowledge(outgoing.waiting_seq)
            self._singly = max(0, self._singly - 1)

    def _lost(self, session: Session | None) -> None:
        """Handles a lost connection.

        Some brokers refuse a message by disconnecting. So one that was alone in flight at two disconnections is held
        back.
        """
        if session is None:
            self._cuts_s.clear()
        if session is None or session is not self._session:
            return
        unanswered = [outgoing for outgoing, _ in self._in_flight.values()]
        if not unanswered:
            self._cuts_s.append(time.monotonic())
        if len(unanswered) == 1:
            [(topic, payload, _, seq)] = unanswered
            if self._suspects.get(topic, 0) == seq:
                self._refusals.refused(
                    topic, "it disconnects when they are sent; check its ACL and size limit", len(payload)
                )
            self._suspects[topic] = seq
        self._singly = max(self._singly, len(unanswered))
        self._session = None
        self._in_flight.clear()

    def _asked(self, _session: Session, message: MQTTMessage) -> None:
        if message.retain:
            return  # it would be answered again at every connection
        if self._on_command and message.topic == self._command_topic:
            self._on_command(bytes(message.payload))
        elif self._resender.request(bytes(message.payload)):
            self._post(lambda: None)
