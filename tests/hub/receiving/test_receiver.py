import resource
import sqlite3
import sys
from contextlib import closing

import pytest

from edge_pf.wire.messages import MAX_PAYLOAD_BYTES
from tests.support.broker import Broker, Certificates, Subscriber
from tests.support.hub import HubProcess, alarm, publish, report, resent, status
from tests.support.waiting import wait_until


def wait_for_seqs(hub, last):
    wait_until(lambda: hub.stored() == [("a", seq) for seq in range(1, last + 1)], f"messages 1 to {last}")


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_the_broker_keeps_messages_while_the_hub_is_stopped(tmp_path, broker, publisher, storage, protocol):
    with HubProcess(tmp_path, broker.port, "--protocol", protocol, storage=storage) as hub:
        assert hub.stop() == 0
        publish(publisher, *(report(seq) for seq in range(1, 200)), alarm(200))
        hub.start()
        wait_for_seqs(hub, 200)
        [shown] = hub.get("/api/alarms")
        assert shown.items() >= alarm(200)[1].items()


def test_what_is_not_yet_stored_is_not_acknowledged(tmp_path, broker, publisher):
    with HubProcess(tmp_path, broker.port) as hub:
        with closing(sqlite3.connect(hub.db, timeout=60)) as intruder:
            intruder.execute("BEGIN IMMEDIATE")
            publish(publisher, report(1), alarm(2))
            wait_until(lambda: "locked" in hub.fetch("/healthz")[1], "the hub to say that it cannot write")
            hub.kill()
        assert hub.stored() == []
        hub.start()
        wait_for_seqs(hub, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_is_reported_and_loses_nothing(tmp_path, broker, publisher):
    with HubProcess(tmp_path, broker.port) as hub:
        _, most = resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (8192, most))
        publish(publisher, report(1), alarm(2))
        wait_until(lambda: "cannot write" in (hub.get("/api/fleet")["receiving_problem"] or ""), "the complaint")
        resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (most, most))
        wait_for_seqs(hub, 2)
        wait_until(lambda: hub.fetch("/healthz")[0] == 200, "the hub to recover")


def test_bad_messages_are_counted_and_good_ones_go_on(tmp_path, broker, publisher, storage):
    with HubProcess(tmp_path, broker.port, storage=storage) as hub:
        publisher.publish(report(1)[0], b"{")
        publisher.publish(report(1)[0], b" " * (MAX_PAYLOAD_BYTES + 1))
        publish(publisher, alarm(1, turbine="t08"), report(1))
        wait_for_seqs(hub, 1)
        assert hub.get("/api/alarms") == []
        for reason in ("malformed", "oversize", "wrong_origin"):
            line = f'edge_pf_hub_dropped_total{{reason="{reason}"}} 1\n'
            wait_until(lambda line=line: line in hub.fetch("/metrics")[1], line)


def test_a_gap_is_asked_for_and_what_stays_missing_is_shown(tmp_path, broker, publisher, storage):
    with HubProcess(tmp_path, broker.port, storage=storage) as hub:
        publish(publisher, report(1), status(sent_seq=5))
        [request] = wait_until(lambda: [each for each in publisher.messages if "t07" in each.topic], "a request")
        assert request == ("edge-pf/v1/north/t07/resend", {"stream": "a", "ranges": [[2, 5]]}, False)
        publish(publisher, resent(report(2), report(3), gone=[[4, 5]]))
        wait_for_seqs(hub, 3)
        assert [(gap["first_seq"], gap["last_seq"], gap["lost"]) for gap in hub.get("/api/gaps")] == [(4, 5, True)]


def test_a_hub_takes_only_its_sites(tmp_path, broker, publisher, storage):
    with HubProcess(tmp_path, broker.port, "--site", "south", "--site", "west", storage=storage) as hub:
        publish(publisher, report(1), report(1, "south/t01/hss"), report(1, "west/t01/hss"))
        wait_until(lambda: {"south", "west"} <= {*hub.get("/api/fleet")["sites"]}, "the messages")
        assert hub.get("/api/fleet")["sites"] == ["south", "west"]


def test_the_hub_logs_in_over_tls_once_its_broker_is_up(tmp_path):
    broker = Broker(tmp_path, users={"hub": "pw"}, tls=Certificates(tmp_path / "tls"), client_certificates=True)
    login = broker.options(username="hub")
    keys = ("username", "password_file", "ca_file", "cert_file", "key_file")
    hub = HubProcess(tmp_path, broker.port, *(f"--{key.replace('_', '-')}={getattr(login, key)}" for key in keys))
    try:
        hub.start(wait_for_broker=False)
        wait_until(lambda: "cannot connect" in hub.fetch("/healthz")[1], "the hub to miss its broker")
        with broker, Subscriber(login) as publisher:
            publish(publisher, report(1), retain=True)
            wait_for_seqs(hub, 1)
    finally:
        hub.kill()
