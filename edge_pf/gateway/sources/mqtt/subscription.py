"""Takes the messages of an MQTT topic for a source, within limits on their size and rate."""

import re
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

from paho.mqtt.client import MQTTMessage

from edge_pf.errors import EdgePfError
from edge_pf.gateway.config.broker_keys import read_source_broker
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.token_bucket import TokenBucket
from edge_pf.wire.mqtt import BrokerOptions, Link, Session

MOST_TOPIC_BYTES = 1024
MOST_UNACKNOWLEDGED = 256
MOST_MESSAGES_PER_S = 500  # counting those that hold nothing for this source
_FILTER = re.compile(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)")

Item = TypeVar("Item")


class Limits(NamedTuple):
    bytes: int  # of one message
    waiting: int  # items; also the largest burst
    per_s: float  # in the long run


class Arrival(NamedTuple):
    topic: str
    payload: bytes
    time_s: float
    is_retained: bool = False


@dataclass(frozen=True, slots=True)
class SubscriptionSpec:
    broker: BrokerOptions
    topic: str
    more_topics: tuple[str, ...] = ()

    @classmethod
    def read(cls, section: Section, *, wildcards: bool = False) -> Self:
        topic = section.text("topic")
        if len(topic.encode()) > MOST_TOPIC_BYTES or not topic.isprintable():
            raise section.error(f"topic must be printable, and at most {MOST_TOPIC_BYTES:,} bytes long")
        spec = cls(read_source_broker(section), topic)
        if spec.has_wildcards and not wildcards:
            raise section.error(f"topic must name one sensor's topic, with no + or #, not {topic!r:.80}")
        if not _FILTER.fullmatch(topic):
            raise section.error(f"in topic, + must stand for a whole level, and # for the last, not {topic!r:.80}")
        return spec

    @property
    def has_wildcards(self) -> bool:
        return bool(set(self.topic) & set("+#"))

    @property
    def identity(self) -> str:
        return f"topic {self.topic}"


class _Waiting(NamedTuple, Generic[Item]):
    item: Item
    is_kept: bool  # the broker keeps its message until that is acknowledged
    acknowledge: Callable[[], None] | None = None  # with a kept message's last item


class Subscription(Generic[Item]):
    """Receives and queues a topic's messages. `parse` gives the items in a message, if any, or raises ValueError.

    With a `durable_id` the broker keeps QoS 1 messages while the gateway is down, and until `acknowledge`; so those
    that come too fast, as a backlog does, are left waiting rather than dropped. Without one, a retained message is
    ignored unless it `takes_retained`, since nothing may tell its age. `newest_only` lets old items go unremarked.
    `on_lost` is called as a connection ends, and may give items that mark the gap.
    """

    def __init__(
        self,
        spec: SubscriptionSpec,
        parse: Callable[[Arrival], Sequence[Item]],
        limits: Limits,
        *,
        durable_id: str | None = None,
        newest_only: bool = False,
        takes_retained: bool = False,
        on_lost: Callable[[], Sequence[Item]] = tuple,
    ) -> None:
        self._parse, self._limits, self._newest_only = parse, limits, newest_only
        self._on_lost = on_lost
        self._durable = durable_id is not None
        self._takes_retained = takes_retained or self._durable
        self._messages = TokenBucket(max(limits.waiting, MOST_MESSAGES_PER_S), MOST_MESSAGES_PER_S)
        self._arriving, self._taking = (TokenBucket(limits.waiting, limits.per_s) for _ in range(2))
        self._waiting: deque[_Waiting[Item]] = deque(maxlen=limits.waiting if newest_only else None)
        self._taken: list[_Waiting[Item]] = []
        self._room = threading.Condition()  # guards taking from `_waiting`
        self._is_pacing = self._is_closed = False
        self._dropped, self._drops_told, self._why_dropped = 0, 0, ""
        self._link = Link(
            spec.broker,
            durable_id or f"edge-pf.{uuid.uuid4().hex[:15]}",
            subscriptions=[spec.topic, *spec.more_topics],
            persistent=self._durable,
            manual_ack=self._durable,
            receive_maximum=min(MOST_UNACKNOWLEDGED, limits.waiting),
            on_connect=self._connected,
            on_message=self._receive,
            on_down=self._disconnected,
        )
        self._link.start()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def take(self, most: int) -> list[Item]:
        if not self._waiting and self._link.problem:
            raise EdgePfError(self._link.problem)
        with self._room:
            wanted = min(most, len(self._waiting))
            self._taken = [self._waiting.popleft() for _ in range(wanted) if self._taking.take()]
            self._room.notify()
        self._is_pacing = len(self._taken) < wanted
        return [each.item for each in self._taken]

    @property
    def acknowledgements(self) -> list[Callable[[], None]]:
        """A call for each of the messages that were last taken, which lets the broker forget it."""
        return [each.acknowledge for each in self._taken if each.acknowledge]

    def acknowledge(self) -> None:
        for acknowledge in self.acknowledgements:
            acknowledge()

    def complaint(self) -> str | None:
        """A sentence, if messages were dropped since the last call, or are being held back."""
        told, self._drops_told = self._drops_told, self._dropped
        if self._drops_told > told:
            return f"messages are being dropped: {self._why_dropped}"
        return f"a backlog is being taken at the limit of {self._limits.per_s:g} a second" if self._is_pacing else None

    def publish(self, topic: str, payload: bytes) -> bool:
        """Sends a message, but only once it is subscribed, so that it hears the answer. Returns whether it was sent."""
        session = self._link.session
        if session is None or not self._link.subscribed.is_set():
            return False
        session.publish(topic, payload)
        return True

    def close(self) -> None:
        with self._room:
            self._is_closed = True
            self._room.notify()
        self._link.stop()

    def _connected(self, session: Session) -> None:
        """Handles a new connection.

        A broker that has kept the session now sends again all that was not acknowledged.
        """
        if session.is_resumed:
            with self._room:
                self._waiting = deque((each for each in self._waiting if not each.is_kept), self._waiting.maxlen)

    def _disconnected(self, session: Session | None, _why: str) -> None:
        if session:
            self._waiting.extend(_Waiting(item, is_kept=False) for item in self._on_lost())

    def _receive(self, session: Session, message: MQTTMessage) -> None:
        if message.retain and not self._takes_retained:
            return
        is_kept = self._durable and message.qos > 0
        if is_kept and not self._wait_for_room():
            return
        try:
            items = self._admit(message, is_kept)
        except ValueError as error:
            items, self._why_dropped = [], str(error)
            self._dropped += 1
        if not items:
            session.ack(message)
            return
        message.payload = b""  # the message waits with its last item, to be acknowledged
        last = _Waiting(items[-1], is_kept, partial(session.ack, message) if is_kept else None)
        self._waiting.extend([*(_Waiting(item, is_kept) for item in items[:-1]), last])

    def _wait_for_room(self) -> bool:
        """Waits until the queue has room.

        This holds up the connection, because mosquitto 2.0 ignores the receive maximum as a session resumes.
        """
        with self._room:
            self._room.wait_for(lambda: self._is_closed or len(self._waiting) < self._limits.waiting)
            return not self._is_closed

    def _admit(self, message: MQTTMessage, is_kept: bool) -> Sequence[Item]:
        if len(message.payload) > self._limits.bytes:
            raise ValueError(f"they are over the limit of {self._limits.bytes:,} bytes")
        if not is_kept and not self._messages.take():
            raise ValueError(f"they come faster than the limit of {MOST_MESSAGES_PER_S} a second")
        items = self._parse(Arrival(message.topic, bytes(message.payload), time.time(), bool(message.retain)))
        if items and not is_kept:
            if len(self._waiting) >= self._limits.waiting and not self._newest_only:
                raise ValueError(f"{self._limits.waiting:,} are already waiting")
            if not self._arriving.take(len(items)):
                raise ValueError(f"they come faster than the limit of {self._limits.per_s:g} a second")
        return items
