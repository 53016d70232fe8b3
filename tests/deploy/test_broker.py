"""The shipped mosquitto config and ACL, on a real mosquitto."""

import queue
import shutil
import subprocess
import uuid

import pytest

from edge_pf.wire.mqtt import BrokerOptions, Link
from tests.deploy.shipped import ShippedBroker, certify, topics
from tests.support.released import released_source
from tests.support.waiting import wait_until

LEAVES = ["status", "hss/rul", "hss/alarm/onset", "check", "resent", "resend", "command"]
TOPICS = [
    *(f"edge-pf/v1/{turbine}/{leaf}" for turbine in ("north/t07", "north/t070", "south/t07") for leaf in LEAVES),
    "edge-pf/v2/north/t07/status",
    "scada/north/t07",
]


FROM_HUB = ("/resend", "/command")


def under(prefix, leaf=""):
    return {topic for topic in TOPICS if topic.startswith(f"edge-pf/v1/{prefix}") and topic.endswith(leaf)}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with ShippedBroker(tmp_path_factory.mktemp("broker")) as running:
        yield running


def accepted(options, wanted, payload=b"{}"):
    """The topics, of those wanted, on which the broker takes a message from this client."""
    answers = queue.SimpleQueue()
    link = Link(options, "writer", on_published=lambda _session, _id, reason: answers.put(reason))
    link.start()
    try:
        session = wait_until(lambda: link.session, "a connection")
        taken = set()
        for topic in wanted:
            session.publish(topic, payload)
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
        ("hub@central", under("", FROM_HUB)),
        ("hub@north", under("north/", FROM_HUB)),
        ("viewer@central", set()),
    ],
)
def test_a_login_writes_only_its_own_topics(broker, login, allowed):
    assert accepted(broker.options(login), TOPICS) == allowed


@pytest.mark.parametrize(
    ("login", "allowed"),
    [
        ("north/t07", under("north/t07/", FROM_HUB)),
        ("north", under("north/", FROM_HUB)),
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


def test_a_generators_largest_block_gets_through(broker):
    topic = "edge-pf/v1/north/t07/" + "x" * 1000
    with broker.client("hub@north") as reader, broker.client("north/t07") as sender:
        sender.publish(topic, bytes(2**20))
        assert len(wait_until(lambda: reader.on(topic), "the block")[0]) == 2**20


@pytest.mark.parametrize("authority", ["new", "released"])
def test_a_stolen_gateway_is_refused_once_its_login_is_revoked(tmp_path, authority):
    folder = tmp_path / "certs"
    issuer = {"script": released_source() / "deploy/mosquitto/certify.sh"} if authority == "released" else {}

    def certificate(login, **issuer):
        certify(folder, "client", login, **issuer)
        files = [folder / f"{login.replace('/', '-')}.{suffix}" for suffix in ("crt", "key")]
        copies = [tmp_path / f"{uuid.uuid4().hex}{file.suffix}" for file in files]
        return dict(zip(("cert_file", "key_file"), map(shutil.copy, files, copies), strict=True))

    certify(folder, "broker", "127.0.0.1", **issuer)
    stolen, neighbour = certificate("north/t07", **issuer), certificate("north/t070", **issuer)
    overwritten = certificate("north/t07")
    with ShippedBroker(tmp_path, client_certificates=True) as broker:
        assert refusal(broker.options(**stolen)) is None
        certify(folder, "revoke", "north/t07")
        certify(folder, "revoke", "north/t07")
        replacement = certificate("north/t07")
        broker.stop()
        broker.start()
        assert all(refusal(broker.options(**files)) for files in (stolen, overwritten))
        assert "certificate verify failed" in broker.log
        assert not any(refusal(broker.options(**files)) for files in (neighbour, replacement))


def test_revoking_a_login_that_has_no_certificate_is_an_error(tmp_path):
    certify(tmp_path, "client", "north/t07")
    with pytest.raises(subprocess.CalledProcessError) as failure:
        certify(tmp_path, "revoke", "north-t07")
    assert b"no certificate for north-t07" in failure.value.stderr


def test_a_board_whose_clock_starts_in_1970_accepts_the_broker(broker):
    verify = ["openssl", "verify", "-x509_strict", "-attime", "10", "-CAfile", "ca.crt", "broker.crt"]
    assert subprocess.run(verify, cwd=broker.certificates, check=False).returncode == 0
