"""A connection to an MQTT broker that keeps itself up, for the gateway, the hub and `watch`.

Each connection gets a fresh paho client, driven by the link's own thread. So paho's unbounded queue never outlives
a connection, nothing is resent behind the caller's back, and no exception can leave a dead thread that looks alive.
"""

import logging
import random
import socket
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edge_pf.errors import InputError
from edge_pf.wire.broker_options import BrokerOptions, secret_path

__all__ = ["BrokerOptions", "Link", "Session", "back_off_s", "secret_path"]

CONNECT_TIMEOUT_S = 15.0
PROBE_TIMEOUT_S = 4.0  # to wait for an answer in MQTT 5 from a broker that may not know it
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 30.0
LONGEST_UNREACHABLE_RETRY_S = 8.0  # such a try costs no traffic, and alarms may be waiting for the link
STEADY_S = 5.0  # a connection that lasted this long resets the back-off
MOST_FILTERS_AT_ONCE = 8  # AWS IoT Core's limit for one SUBSCRIBE
RESUBSCRIBE_S = 10.0
MOST_PACKET_BYTES = 4 * 2**20  # an MQTT 5 broker sends nothing larger; paho would take 256 MB into memory
_SESSION_NEVER_EXPIRES = 0xFFFF_FFFF
_UNSUPPORTED_PROTOCOL = 132

log = logging.getLogger(__name__)


def back_off_s(failures: int, first_s: float, longest_s: float) -> float:
    """Returns the wait before a retry, which doubles with each failure. Jitter keeps a farm from retrying at once."""
    return min(first_s * 2.0 ** min(failures, 32), longest_s) * random.uniform(0.5, 1.0)


class Session:
    """One connection. Its methods may be called from any thread, and have no effect once it has ended."""

    def __init__(self, client: Client, properties: Properties | None, is_resumed: bool) -> None:
        self._client = client
        self.is_resumed = is_resumed  # the broker had kept a persistent session
        self.protocol = "5" if client.protocol == MQTTv5 else "3.1.1"
        self.most_in_flight: int = getattr(properties, "ReceiveMaximum", 65_535)
        self.most_packet_bytes: int = getattr(properties, "MaximumPacketSize", 2**28)
        self.can_retain = bool(getattr(properties, "RetainAvailable", True))

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> int:
        """Send with QoS 1. Returns the id that `on_published` is given, which may happen before this returns."""
        return self._client.publish(topic, payload, qos=1, retain=retain).mid

    def subscribe(self, filters: Sequence[str]) -> int | None:
        """Subscribes with QoS 1. Returns the id of the broker's answer."""
        return self._client.subscribe([(topic, 1) for topic in filters])[1]

    def unsubscribe(self, filters: Sequence[str]) -> None:
        self._client.unsubscribe(list(filters))

    def ack(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    def end(self) -> None:
        """Give this connection up; the link makes another."""
        self._client.disconnect()


def _ignore(*_: object) -> None:
    pass


class Link:
    """Keeps one connection up. Callbacks run on the link's thread; one that raises makes the link connect again."""

    def __init__(
        self,
        options: BrokerOptions,
        client_id: str,
        *,
        subscriptions: Sequence[str] = (),
        persistent: bool = False,
        manual_ack: bool = False,
        receive_maximum: int | None = None,
        will: Callable[[], tuple[str, bytes]] | None = None,  # gives a topic and a payload, to be retained
        on_connect: Callable[[Session], None] = _ignore,
        on_message: Callable[[Session, MQTTMessage], None] = _ignore,
        on_published: Callable[[Session, int, ReasonCode], None] = _ignore,
        on_down: Callable[[Session | None, str], None] = _ignore,  # the session is None after a failed attempt
    ) -> None:
        self.session: Session | None = None
        self.problem: str | None = None  # why it is down, or that a subscription was refused
        self.subscribed = threading.Event()
        self._options, self._client_id, self._subscriptions = options, client_id, list(subscriptions)
        self._persistent, self._manual_ack, self._receive_maximum = persistent, manual_ack, receive_maximum
        self._will, self._on_connect, self._on_message = will, on_connect, on_message
        self._on_published, self._on_down = on_published, on_down
        self._client: Client | None = None
        self._refusal: ReasonCode | None = None  # what the broker said as it ended this attempt
        self._speaks_5 = self._unreachable = False
        self._asked: dict[int | None, list[str]] = {}  # the filters of each SUBSCRIBE that is not yet answered
        self._refused: list[str] = []
        self._resubscribe_s = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, timeout_s: float = 2.0) -> None:
        """Disconnects in good order, so the broker drops the will. A dead network cannot hold this up."""
        self._stopping.set()
        if (client := self._client) is not None:
            client.disconnect()
        if self.session is not None:
            self._thread.join(timeout_s)

    def _run(self) -> None:
        failures = 0
        while not self._stopping.is_set():
            started_s = time.monotonic()
            problem = self._connection(use_5=self._options.protocol != "3.1.1")
            if self._broker_lacks_5():
                problem = self._connection(use_5=False)
            ended, self.session = self.session, None
            self.subscribed.clear()
            if self._stopping.is_set():
                return
            self._complain(problem)
            try:
                self._on_down(ended, problem)
            except Exception:
                log.exception("fault while handling a lost connection")
            failures = 0 if ended and time.monotonic() - started_s > STEADY_S else failures + 1
            longest_s = min(LONGEST_RETRY_S, LONGEST_UNREACHABLE_RETRY_S) if self._unreachable else LONGEST_RETRY_S
            self._stopping.wait(back_off_s(failures, FIRST_RETRY_S, longest_s))

    def _broker_lacks_5(self) -> bool:
        if self.session or self._options.protocol != "auto" or self._stopping.is_set():
            return False
        if self._refusal is not None:
            return self._refusal.value == _UNSUPPORTED_PROTOCOL
        # Some old brokers just hang up or say nothing. So does one that is restarting or overloaded, and 3.1.1 would
        # then hide its refusals: so never fall back like this from a broker that has spoken 5.
        return self._client is not None and not self._speaks_5

    def _connection(self, *, use_5: bool) -> str:
        """Connect, serve the connection while it lasts, and say why it ended."""
        self._client, self._refusal, self._unreachable = None, None, False
        started_s = time.monotonic()
        try:
            self._client = client = self._connect(use_5)
        except (OSError, InputError) as error:
            self._unreachable = not isinstance(error, ssl.SSLError)
            return f"cannot connect to the broker at {self._options}: {_explain(error)}"
        probing = use_5 and self._options.protocol == "auto" and not self._speaks_5
        round_trips_s = 4 * (time.monotonic() - started_s)
        deadline_s = time.monotonic() + round_trips_s + (PROBE_TIMEOUT_S if probing else CONNECT_TIMEOUT_S)
        try:
            while not client.loop(timeout=min(5.0, self._options.keepalive_s / 4) if self.session else 0.5):
                if self.session is None and (time.monotonic() > deadline_s or self._stopping.is_set()):
                    return f"the broker at {self._options} does not answer"
                if self.session and self._refused and not self._asked and time.monotonic() >= self._resubscribe_s:
                    self._subscribe(self.session, self._refused)
        except Exception as error:
            log.exception("fault while serving the connection to %s", self._options)
            return f"dropped the connection to the broker at {self._options} after a fault: {error!r}"
        finally:
            if (open_socket := client.socket()) is not None:
                open_socket.close()
        return self._why_it_ended()

    def _why_it_ended(self) -> str:
        broker = f"the broker at {self._options}"
        if self.session:
            return f"lost {broker}" + (f", which said: {self._refusal}" if self._refusal else "")
        if self._refusal is not None:
            about_login = self._refusal in ("Not authorized", "Bad user name or password")
            advice = "; check username and password" if about_login else ""
            return f"{broker} refused the connection: {self._refusal}{advice}"
        hint = "the client certificate (cert_file)" if self._options.encrypted else "whether it expects TLS"
        return f"{broker} closed the connection; check {hint}"

    def _connect(self, use_5: bool) -> Client:
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if use_5 else not self._persistent,
            protocol=MQTTv5 if use_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=self._manual_ack,
        )
        client.connect_timeout = CONNECT_TIMEOUT_S
        if self._options.username is not None:
            client.username_pw_set(self._options.username, self._options.read_password())
        if context := self._options.tls_context():
            client.tls_set_context(context)
        if self._will:
            client.will_set(*self._will(), qos=1, retain=True)
        client.on_connect = self._answered
        client.on_subscribe = self._subscription_answered
        client.on_disconnect = self._disconnected
        client.on_message = lambda _client, session, message: self._on_message(session, message)
        client.on_publish = lambda _client, session, mid, reason, _: self._on_published(session, mid, reason)
        client.on_socket_register_write = _ignore  # with this set, paho leaves all writing to the link's thread
        arguments: dict[str, Any] = {}
        if use_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = MOST_PACKET_BYTES
            if self._persistent:
                properties.SessionExpiryInterval = _SESSION_NEVER_EXPIRES
            if self._receive_maximum:
                properties.ReceiveMaximum = self._receive_maximum
            arguments = {"clean_start": not self._persistent, "properties": properties}
        client.connect(*self._options.address, keepalive=self._options.keepalive_s, **arguments)
        if isinstance(connection := client.socket(), socket.socket):
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    def _answered(self, client: Client, _: None, flags: Any, reason: ReasonCode, found: Properties | None) -> None:
        if reason.is_failure:
            self._refusal = reason
            return
        if self._stopping.is_set():
            client.disconnect()
            return
        self.session, self.problem = Session(client, found, flags.session_present), None
        self._speaks_5 |= self.session.protocol == "5"
        client.user_data_set(self.session)
        log.info("connected to the broker at %s with MQTT %s", self._options, self.session.protocol)
        self._subscribe(self.session, self._subscriptions)
        self._on_connect(self.session)

    def _subscribe(self, session: Session, filters: list[str]) -> None:
        starts = range(0, len(filters), MOST_FILTERS_AT_ONCE)
        parts = [filters[start : start + MOST_FILTERS_AT_ONCE] for start in starts]
        self._asked, self._refused = {session.subscribe(part): part for part in parts}, []
        self._resubscribe_s = time.monotonic() + RESUBSCRIBE_S

    def _subscription_answered(
        self, _: Client, _session: Session, mid: int, reasons: list[ReasonCode], *_more: object
    ) -> None:
        if (filters := self._asked.pop(mid, None)) is None:
            return
        self._refused += [topic for topic, reason in zip(filters, reasons, strict=False) if reason.is_failure]
        if self._refused:
            self._complain(f"the broker at {self._options} refused a subscription to {self._refused[0]}; check its ACL")
        elif not self._asked:
            self.problem = None
            self.subscribed.set()

    def _disconnected(self, _: Client, _session: object, flags: Any, reason: ReasonCode, *_more: object) -> None:
        if flags.is_disconnect_packet_from_server:
            self._refusal = reason

    def _complain(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem


def _explain(error: OSError | InputError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate was not accepted ({error.verify_message.rstrip('.')}); "
            "check ca_file, host and this computer's clock"
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error.strerror}); check that this is its TLS port, and the certificates"
    return getattr(error, "strerror", None) or str(error)
