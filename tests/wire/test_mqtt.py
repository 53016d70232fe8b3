import json
import signal
import socket
import socketserver
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from edge_pf.wire import mqtt
from edge_pf.wire.mqtt import BrokerOptions, Link, back_off_s
from tests.support.broker import Broker, Certificates, Subscriber
from tests.support.waiting import wait_until

PROTOCOL_LEVEL = slice(8, 9)  # of a short CONNECT packet


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(mqtt, "LONGEST_RETRY_S", 0.05)


@contextmanager
def linked(options, **keys):
    link = Link(options, "test", **keys)
    link.start()
    try:
        yield link
    finally:
        link.stop()


@contextmanager
def scripted_broker(answer):
    """`answer(level)` gives the reply to a CONNECT, or None to hang up. Yields its options and the levels seen."""
    levels = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            levels.append(ord(self.request.recv(1024)[PROTOCOL_LEVEL]))
            if (reply := answer(levels[-1])) is not None:
                self.request.sendall(reply)
                self.request.recv(1024)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield BrokerOptions(*server.server_address), levels
        server.shutdown()


@pytest.mark.parametrize("to_5", [b"\x20\x02\x00\x01", None, b""], ids=["refuses", "hangs_up", "says_nothing"])
def test_it_falls_back_from_a_broker_that_knows_only_mqtt_3(to_5, monkeypatch):
    monkeypatch.setattr(mqtt, "PROBE_TIMEOUT_S", 0.1)
    with scripted_broker(lambda level: to_5 if level == 5 else b"\x20\x02\x00\x00") as (options, levels):
        with linked(options) as link:
            assert wait_until(lambda: link.session).protocol == "3.1.1"
        assert levels[0] == 5


def test_a_broker_that_has_spoken_5_is_not_tried_with_3_when_it_hangs_up():
    replies = iter([b"\x20\x03\x00\x00\x00"])
    with scripted_broker(lambda _: next(replies, None)) as (options, levels), linked(options) as link:
        wait_until(lambda: link.session).publish("a", b"")
        wait_until(lambda: len(levels) > 3)
    assert set(levels) == {5}


def test_a_callback_that_raises_leaves_a_link_that_works(tmp_path):
    got = []
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.options()) as sender,
        linked(
            broker.options(), subscriptions=["a"], on_message=lambda _, message: got.append(int(message.payload))
        ) as link,
    ):
        wait_until(link.subscribed.is_set)
        first = link.session
        sender.publish("a", b"not a number")
        wait_until(lambda: link.session not in (None, first) and link.subscribed.is_set())
        sender.publish("a", b"7")
        assert wait_until(lambda: got) == [7]


def test_a_packet_over_the_limit_is_never_taken_in_and_blocks_nothing(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker.options()) as subscriber:
        subscriber.publish("edge-pf/a", bytes(mqtt.MOST_PACKET_BYTES))
        subscriber.publish("edge-pf/a", b"7")
        assert wait_until(lambda: subscriber.on("/a")) == [7]


def test_a_frozen_broker_cannot_hold_up_a_stop(tmp_path):
    with Broker(tmp_path) as broker, linked(broker.options()) as link:
        session = wait_until(lambda: link.session)
        broker._process.send_signal(signal.SIGSTOP)
        session.publish("a", bytes(30 * 2**20))  # more than the socket takes
        link.stop(timeout_s=0.1)
        assert link._thread.is_alive()


def test_a_certificate_for_another_name_is_refused(tmp_path):
    with Broker(tmp_path, tls=Certificates(tmp_path)) as broker, linked(broker.options(host="localhost")) as link:
        assert "Hostname mismatch" in wait_until(lambda: link.problem)


def test_an_outage_is_logged_once_however_long_it_lasts(caplog):
    attempts = []
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with linked(BrokerOptions(*closed.getsockname()), on_down=lambda *_: attempts.append(1)):
            wait_until(lambda: len(attempts) > 3)
    assert caplog.text.count("Connection refused") == 1


def test_back_off_doubles_with_jitter_up_to_a_limit_for_any_number_of_failures():
    for failures, longest_s in [(0, 1), (3, 8), (10**6, 30)]:
        waits_s = [back_off_s(failures, 1, 30) for _ in range(100)]
        assert longest_s / 2 <= min(waits_s) < max(waits_s) <= longest_s


def test_a_refused_subscription_is_tried_again_on_the_same_connection(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "RESUBSCRIBE_S", 0.05)
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None)
    if plugin is None:
        pytest.skip("only mosquitto's dynamic security plugin refuses a subscription, and it is not here")
    rules = tmp_path / "rules.json"
    control = "$CONTROL/dynamic-security/v1"
    role = {"rolename": "r", "acls": [{"acltype": "publishClientSend", "topic": control, "allow": True}]}
    group = {"groupname": "g", "roles": [{"rolename": "r"}]}
    rules.write_text(json.dumps({"roles": [role], "groups": [group], "clients": [], "anonymousGroup": "g"}))
    allow = {"command": "setDefaultACLAccess", "acls": [{"acltype": "subscribe", "allow": True}]}
    with (
        Broker(tmp_path, extra=f"plugin {plugin}\nplugin_opt_config_file {rules}") as broker,
        linked(broker.options(keepalive_s=5), subscriptions=["a"]) as link,
    ):
        assert "refused a subscription to a" in wait_until(lambda: link.problem)
        first = link.session
        first.publish(control, json.dumps({"commands": [allow]}).encode())
        wait_until(link.subscribed.is_set)
        assert (link.session, link.problem) == (first, None)
