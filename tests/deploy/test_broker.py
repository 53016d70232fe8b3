"""The shipped mosquitto config and ACL, on a real mosquitto."""

import queue

import pytest

from edge_pf.wire.mqtt import BrokerOptions, Link
from tests.deploy.shipped import ShippedBroker, certify, topics
from tests.support.waiting import wait_until

LEAVES = ["status", "hss/rul", "hss/alarm/onset", "check", "resent", "resend"]
TOPICS = [
    *(f"edge-pf/v1/{turbine}/{leaf}" for turbine in ("north/t07", "north/t070", "south/t07") for leaf in LEAVES),
    "edge-pf/v2/north/t07/status",
    "scada/north/t07",
]


def under(prefix, leaf=""):
    return {topic for topic in TOPICS if topic.startswith(f"edge-pf/v1/{prefix}") and topic.endswith(leaf)}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with ShippedBroker(tmp_path_factory.mktemp("broker")) as running:
        yield running


def accepted(options, wanted):
    """The topics, of those wanted, on which the broker takes a message from this client."""
    answers = queue.SimpleQueue()
    link = Link(options, "writer", on_published=lambda _session, _id, reason: answers.put(reason))
    link.start()
    try:
        session = wait_until(lambda: link.session, "a connection")
        taken = set()
        for topic in wanted:
            session.publish(topic, b"{}")
            if not answers.get(timeout=60).is_failure:
                taken.add(topic)
        return taken
    finally:
        link.stop()


def refusal(options):
    link = Link(options, "stranger")
    link.start()
    try:
        wait_until(lambda: link.problem or link.session, "an answer")
        return link.problem
    finally:
        link.stop()


@pytest.mark.parametrize(
    ("login", "allowed"),
    [
        ("north/t07", under("north/t07/")),
        ("north", under("north/")),
        ("hub@central", under("", "/resend")),
        ("hub@north", under("north/", "/resend")),
        ("viewer@central", set()),
    ],
)
def test_a_login_writes_only_its_own_topics(broker, login, allowed):
    assert accepted(broker.options(login), TOPICS) == allowed


@pytest.mark.parametrize(
    ("login", "allowed"),
    [
        ("north/t07", {"edge-pf/v1/north/t07/resend"}),
        ("north", under("north/", "/resend")),
        ("hub@central", under("")),
        ("hub@north", under("north/")),
        ("viewer@central", under("")),
    ],
)
def test_a_login_reads_only_what_is_meant_for_it(broker, login, allowed):
    last = "edge-pf/v1/north/t07/resend"  # everyone here may read it, so its arrival ends the wait
    with broker.client(login) as reader:
        sent = accepted(broker.options("south/t07"), TOPICS)
        sent |= accepted(broker.options("north"), [*(topic for topic in TOPICS if topic != last), last])
        wait_until(lambda: last in topics(reader), "the last message")
    assert sent == under("")
    assert set(topics(reader)) == allowed


def test_no_login_a_wrong_password_and_no_tls_are_refused(broker, tmp_path):
    (tmp_path / "wrong").write_text("wrong\n")
    assert "Not authorized" in refusal(broker.options())
    assert "Not authorized" in refusal(broker.options("north/t07", password_file=tmp_path / "wrong"))
    assert refusal(BrokerOptions("127.0.0.1", broker.port))


def test_a_client_certificate_can_be_the_login(tmp_path):
    with ShippedBroker(tmp_path, client_certificates=True) as broker:
        folder = broker.certificates
        certify(folder, "client", "north/t07")
        options = broker.options(cert_file=folder / "north-t07.crt", key_file=folder / "north-t07.key")
        assert accepted(options, TOPICS) == under("north/t07/")
        assert refusal(broker.options("north/t07"))
