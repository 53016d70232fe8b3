"""The hub against brokers that let it do less than it needs."""

import re
from contextlib import contextmanager

import pytest

from edge_pf.hub.receiving import acl_probe
from edge_pf.hub.receiving.acl_probe import AclProbe
from edge_pf.wire.messages import Topic
from edge_pf.wire.mqtt import Link
from tests.support.broker import Broker, Subscriber
from tests.support.hub import HubProcess, publish, report
from tests.support.waiting import wait_until

# As first released.
ACL = """
pattern write edge-pf/v1/%u/#
pattern read edge-pf/v1/%u/resend
pattern read edge-pf/v1/%u/+/resend
user hub@central
topic read edge-pf/v1/#
topic write edge-pf/v1/+/+/resend
user hub@north
topic read edge-pf/v1/north/#
topic write edge-pf/v1/north/+/resend
user viewer@central
topic read edge-pf/v1/#
"""
USERS = dict.fromkeys(("hub@central", "hub@north", "viewer@central", "hub@typo", "north/t07"), "pw")


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path, users=USERS, acl=ACL) as broker:
        yield broker


@contextmanager
def probing(options, scopes):
    """Gives the probe, a function that steps it and returns its problem, and the topics that arrived."""
    found, arrived = AclProbe(options, "hub", scopes), []

    def note(_session, message):
        found.heard(message.topic)
        arrived.append(message.topic)

    link = Link(options, "hub", on_message=note, on_published=found.answered)
    link.start()
    try:
        session = wait_until(lambda: link.session)
        yield found, lambda: found.step(session) or found.problem, arrived
    finally:
        link.stop()


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(acl_probe, "FIRST_PROBE_S", 0)
    monkeypatch.setattr(acl_probe, "PROBE_EVERY_S", 0.05)


def test_a_hub_whose_login_is_not_in_the_acl_says_so_and_recovers_when_it_is(tmp_path, broker):
    login = ["--username", "hub@typo", "--password-file", broker.options(username="hub@typo").password_file]
    hub = HubProcess(tmp_path, broker.port, *login)
    try:
        hub.start(wait_for_broker=False)
        wait_until(lambda: "ACL must let hub@typo" in hub.fetch("/healthz")[1], "the reason", timeout_s=30)
        assert hub.fetch("/healthz")[0] == 503
        broker.stop()
        broker.acl = ACL.replace("hub@central", "hub@typo")
        broker.start()
        wait_until(lambda: hub.fetch("/healthz")[0] == 200, "the hub to recover")
        assert hub.get("/api/gateways") == []
    finally:
        hub.kill()


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize(
    ("login", "scopes"),
    [("hub@central", ["+"]), ("hub@central", ["a", "b"]), ("hub@north", ["north"]), ("hub@north", ["+"])],
)
def test_a_listed_login_has_no_problem_with_no_gateway_at_all(broker, login, scopes, protocol):
    with probing(broker.options(username=login, protocol=protocol), scopes) as (_, step, arrived):
        wait_until(lambda: step() or (len(arrived) > 4 and len(set(arrived)) == len(scopes)), "its own messages")
        assert step() is None


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize(
    ("login", "protocol", "scopes", "fault"),
    [
        ("viewer@central", "5", ["+"], "refuses the hub's requests"),
        ("hub@north", "5", ["north", "south"], "write edge-pf/v1/south/+/resend and read edge-pf/v1/south/#"),
        ("hub@typo", "3.1.1", ["+"], "delivers nothing"),
    ],
)
def test_a_missing_right_is_named(broker, monkeypatch, login, protocol, scopes, fault):
    monkeypatch.setattr(acl_probe, "PATIENCE_S", 0.2 if protocol == "3.1.1" else 60)
    with probing(broker.options(username=login, protocol=protocol), scopes) as (_, step, _):
        assert fault in wait_until(step, "the problem")


def test_a_refused_resend_request_is_a_problem(broker, monkeypatch):
    monkeypatch.setattr(acl_probe, "FIRST_PROBE_S", 600)
    with probing(broker.options(username="hub@north"), ["+"]) as (found, step, _):
        step()
        found.request(found._session, Topic("south", "t01", "resend"), b"{}")
        assert "south/t01/resend (Not authorized)" in wait_until(step, "the problem")


def test_no_subscribe_holds_more_than_eight_filters(tmp_path):
    sites = [f"--site={site}" for site in ("north", "south", "west")]
    with Broker(tmp_path, extra="log_type all") as broker, HubProcess(tmp_path, broker.port, *sites) as hub:
        packets = [part.partition("Sending SUBACK")[0] for part in broker.log.split("Received SUBSCRIBE")[1:]]
        assert max(len(re.findall(r"\(QoS 1\)", packet)) for packet in packets) <= 8
        with Subscriber(broker.options()) as gateways:
            publish(gateways, report(1), report(1, "west/t01/hss"))
            wait_until(lambda: hub.get("/api/fleet")["sites"] == ["north", "west"], "the first and the last site")
