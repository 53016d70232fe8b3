"""Tries the broker as the service would use it: with a retained will, its subscriptions and a message at QoS 1."""

import queue
import time

from paho.mqtt.reasoncodes import ReasonCode

from edge_pf.gateway.checks.finding import Finding
from edge_pf.gateway.config.load import Config, UplinkConfig
from edge_pf.times import iso_time
from edge_pf.wire.messages import Topic, encode
from edge_pf.wire.mqtt import CONNECT_TIMEOUT_S, Link, Session

PATIENCE_S = 3 * CONNECT_TIMEOUT_S
LEAST_PACKET_BYTES = 1024  # a report or an alarm needs nearly this


def check_broker(config: Config) -> Finding:
    """Connects to the broker, and publishes a test message.

    The will and the message go to a topic of their own, since the service may be running.
    """
    uplink = config.uplink
    broker, topic = f"the broker at {uplink.broker}", str(Topic(uplink.site, uplink.turbine, "check"))
    payload = encode({"site": uplink.site, "turbine": uplink.turbine, "time": iso_time(int(time.time()))})
    listens_to = [Topic(uplink.site, uplink.turbine, "resend")]
    if config.commands:
        listens_to.append(Topic(uplink.site, uplink.turbine, "command"))
    outcomes: queue.SimpleQueue[Session | str] = queue.SimpleQueue()  # the session if it worked, or else why not

    def connected(session: Session) -> None:
        if not session.can_retain:
            outcomes.put(f"{broker} keeps no retained messages, which the service needs")
        if session.most_packet_bytes < LEAST_PACKET_BYTES:
            outcomes.put(f"{broker} takes only {session.most_packet_bytes} bytes a packet; raise its max_packet_size")
        session.publish(topic, payload)

    def published(session: Session, _mid: int, reason: ReasonCode) -> None:
        refusal = f"{broker} refused a test message on {topic}: {reason}; check its ACL"
        outcomes.put(refusal if reason.is_failure else session)

    link = Link(
        uplink.broker,
        f"{uplink.client_id}.check",
        subscriptions=list(map(str, listens_to)),
        will=lambda: (topic, b""),  # were it ever sent, it would leave nothing retained
        on_connect=connected,
        on_published=published,
        on_down=lambda session, problem: outcomes.put(problem if session else _why_refused(uplink, problem)),
    )
    link.start()
    try:
        outcome = outcomes.get(timeout=PATIENCE_S)
        if isinstance(outcome, Session) and (link.problem or not link.subscribed.wait(CONNECT_TIMEOUT_S)):
            outcome = link.problem or f"{broker} did not answer a subscription to {listens_to[0]}"
    except queue.Empty:
        outcome = f"{broker} did not acknowledge a test message on {topic}"
    finally:
        link.stop()
    if isinstance(outcome, str):
        return Finding("failed", "broker", outcome)
    if outcome.protocol == "5":
        return Finding("ok", "broker", f"{uplink.broker} accepted a test message on {topic} (MQTT 5)")
    return Finding("note", "broker", f"{uplink.broker} acknowledged a test message, but MQTT 3.1.1 hides an ACL denial")


def _why_refused(uplink: UplinkConfig, problem: str) -> str:
    """Why the broker refused. In MQTT 3.1.1 a broker that takes no such will just hangs up, so try without one."""
    is_let_in: queue.SimpleQueue[bool] = queue.SimpleQueue()
    link = Link(
        uplink.broker,
        f"{uplink.client_id}.check",
        on_connect=lambda _: is_let_in.put(True),
        on_down=lambda *_: is_let_in.put(False),
    )
    link.start()
    try:
        if is_let_in.get(timeout=CONNECT_TIMEOUT_S):
            return (
                f"the broker at {uplink.broker} refuses the service's last will; it must allow retained messages "
                "and QoS 1 (in mosquitto, retain_available true, and max_qos of 1 or more)"
            )
    except queue.Empty:
        pass
    finally:
        link.stop()
    return problem
