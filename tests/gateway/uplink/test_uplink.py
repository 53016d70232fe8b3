"""The uplink and a real store against a real mosquitto."""

import logging
import queue
from contextlib import suppress

import pytest

from edge_pf.gateway.config.load import UplinkConfig
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.outbox import Capacity
from edge_pf.gateway.store.store import Store
from edge_pf.gateway.uplink import refusals, resend, uplink
from edge_pf.gateway.uplink.uplink import Uplink
from edge_pf.wire import mqtt
from edge_pf.wire.messages import MAX_PAYLOAD_BYTES, MAX_SEQ, ResendRequest, encode
from tests.support.broker import Broker, Subscriber
from tests.support.gateway import PREFIX, assert_fits_schema, failing_bearing, monitor_messages
from tests.support.waiting import wait_until


class Rig:
    """Stands where the service's loop would."""

    def __init__(self, store):
        self.store, self.events, self.uplink = store, queue.SimpleQueue(), None

    def connect(self, options, turbine="t07"):
        config = UplinkConfig("north", turbine, options, heartbeat_s=60)
        self.uplink = Uplink(config, self.store.outbox, self.status, self.events.put)

    def status(self, problems=()):
        return self.store.outbox.progress() | {"channels": ["hss"], "problems": problems}

    def add(self, kind="", count=1, **fields):
        self.store.commit(Changes(messages=[("hss", kind, encode(fields))] * count))

    def run_until(self, condition, what="the condition"):
        def turn():
            with suppress(queue.Empty):
                while True:
                    self.uplink.send(self.uplink.problems)
                    self.events.get(timeout=0.01)()
            return condition()

        return wait_until(turn, what)

    def drain(self, down_to=0):
        self.run_until(lambda: self.uplink.protocol and self.status()["queue_depth"] == down_to, "the outbox to drain")


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "LONGEST_RETRY_S", 0.1)
    with Store(tmp_path / "state", Capacity(10**8, 10**8)) as store:
        rig = Rig(store)
        yield rig
        rig.uplink.close()


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path, extra="max_queued_messages 0") as broker:
        yield broker


def seqs(subscriber):
    return [message["seq"] for message in subscriber.on("/hss/")]


def retained(broker, count):
    with Subscriber(broker.options(), f"{PREFIX}/hss/#") as latecomer:
        wait_until(lambda: len(latecomer.messages) == count, "the retained messages")
    return sorted(seqs(latecomer))


def test_what_waited_offline_is_sent_once_with_alarms_first_and_each_topic_in_order(rig, broker):
    rig.add(count=50)
    rig.add("onset", state="raised")
    rig.add(count=2)
    rig.add("onset", state="cleared")
    with Subscriber(broker.options()) as subscriber:
        rig.connect(broker.options())
        rig.run_until(lambda: subscriber.on("/status") and subscriber.on("/status")[-1]["sent_seq"] == 54)
    assert seqs(subscriber) == [51, 54, *range(1, 51), 52, 53]
    assert retained(broker, 2) == [53, 54]


def test_a_superseded_message_is_not_retained_even_for_a_moment(rig, tmp_path):
    rig.add("onset", state="raised")
    rig.add("onset", state="cleared", text="x" * 2000)
    with Broker(tmp_path, extra="max_packet_size 1000") as broker:
        rig.connect(broker.options())
        rig.drain(down_to=1)
        rig.add()
        rig.drain(down_to=1)
        assert retained(broker, 1) == [3]


def test_a_broker_that_crashed_gets_the_retained_messages_again(rig, broker):
    rig.add(count=3)
    rig.add("onset", state="raised")
    rig.connect(broker.options())
    rig.drain()
    broker.kill()
    rig.run_until(lambda: not rig.uplink.protocol)
    broker.start()
    rig.run_until(lambda: rig.uplink.protocol and not rig.uplink.in_flight)
    assert retained(broker, 2) == [3, 4]


@pytest.mark.parametrize(
    ("protocol", "limit"), [("5", "max_packet_size"), ("3.1.1", "max_packet_size"), ("5", "message_size_limit")]
)
def test_an_oversize_message_is_kept_and_blocks_no_other(rig, tmp_path, protocol, limit):
    rig.add(count=3)
    rig.add(text="x" * 2000)
    rig.add(count=30)
    with Broker(tmp_path, extra=f"{limit} 1000") as broker, Subscriber(broker.options()) as subscriber:
        rig.connect(broker.options(protocol=protocol))
        rig.run_until(lambda: set(seqs(subscriber)) == set(range(1, 35)) - {4}, "the other messages")
        rig.drain(down_to=1)
        assert any(f"does not take messages on {PREFIX}/hss/rul" in problem for problem in rig.uplink.problems)
        assert rig.status()["sent_seq"] == 3
        broker.stop()
        broker.extra = ""
        broker.start()
        rig.drain()
        rig.run_until(lambda: not rig.uplink.problems)


def test_a_topic_that_the_acl_denies_blocks_no_other_and_costs_few_tries(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(refusals, "FIRST_RETRY_S", 600)
    rig.add("onset", count=1500)
    rig.add(count=5)
    acl = f"topic read #\ntopic write {PREFIX}/status\ntopic write {PREFIX}/hss/rul"
    with Broker(tmp_path, acl=acl, extra="log_type all") as broker:
        rig.connect(broker.options())
        rig.drain(down_to=1500)
        assert 0 < broker.log.count("Denied PUBLISH") <= uplink.MOST_IN_FLIGHT
        assert "Not authorized; check its ACL" in rig.uplink.problems[0]


def test_mqtt_3_cannot_tell_an_acl_denial_but_the_history_still_holds_the_message(rig, tmp_path):
    rig.add("onset", state="raised")
    with Broker(tmp_path, acl="topic read #") as broker:
        rig.connect(broker.options(protocol="3.1.1"))
        rig.drain()
        assert rig.uplink.problems == []
    assert [message.seq for message in rig.store.outbox.between(1, 1, 1)] == [1]


def test_correcting_the_turbines_name_corrects_the_messages_that_wait(rig, tmp_path):
    rig.add(count=2)
    with Broker(tmp_path, acl=f"topic readwrite {PREFIX}/#") as broker, Subscriber(broker.options()) as subscriber:
        rig.connect(broker.options(), turbine="t70")
        rig.run_until(lambda: rig.uplink.problems)
        rig.uplink.close()
        rig.connect(broker.options())
        rig.run_until(lambda: len(seqs(subscriber)) == 2)
    assert {message["turbine"] for message in subscriber.on("/rul")} == {"t07"}


@pytest.mark.parametrize("count", [pytest.param(70_000, marks=pytest.mark.slow), 100])
def test_message_ids_that_wrap_around_confuse_nothing(rig, broker, count):
    rig.connect(broker.options())
    rig.drain()
    rig.uplink._session._client._last_mid = 65_500
    with Subscriber(broker.options()) as subscriber:
        for _ in range(count // 100):
            rig.add(count=100)
            rig.drain()
        wait_until(lambda: len(subscriber.messages) > count and len(seqs(subscriber)) == count)
    assert seqs(subscriber) == list(range(1, count + 1))


class TestResend:
    @pytest.fixture
    def receiver(self, rig, broker):
        [report] = monitor_messages(failing_bearing(100)[:1])
        rig.add(count=300, **report)
        with Subscriber(broker.options()) as subscriber:
            rig.connect(broker.options())
            rig.run_until(lambda: len(seqs(subscriber)) == 300 and rig.uplink._link.subscribed.is_set())
            yield subscriber

    def ask(self, receiver, stream, *ranges):
        receiver.publish(f"{PREFIX}/resend", ResendRequest(stream, ranges).encode())

    def test_the_answer_holds_what_is_kept_and_names_what_is_gone(self, rig, receiver):
        rig.store.capacity = Capacity(10**8, 200 * len(rig.store.outbox.between(1, 1, 1)[0].body))
        rig.drain()
        rig.store.commit(Changes())
        self.ask(receiver, rig.store.outbox.stream, (1, 5), (90, MAX_SEQ))
        rig.run_until(lambda: sum(len(answer["messages"]) for answer in receiver.on("/resent")) == 200)

        answers = receiver.on("/resent")
        assert [message for answer in answers for message in answer["messages"]] == receiver.on("/rul")[100:]
        assert [gap for answer in answers for gap in answer["gone"]] == [[1, 5], [90, 100]]
        assert len(receiver.on("/rul")) == 300
        for answer in answers:
            assert len(encode(answer)) <= MAX_PAYLOAD_BYTES
            assert_fits_schema(f"{PREFIX}/resent", answer)

    def test_all_of_an_earlier_stream_is_gone(self, rig, receiver):
        self.ask(receiver, "earlier", (1, 5))
        [answer] = rig.run_until(lambda: receiver.on("/resent"))
        assert (answer["stream"], answer["messages"], answer["gone"]) == ("earlier", [], [[1, 5]])

    def test_malformed_requests_change_nothing(self, rig, receiver, caplog):
        for payload in [b"", b"\xff", b"[" * 60_000, b'{"command": "reset"}', b'{"stream": "a", "ranges": [[2, 1]]}']:
            receiver.publish(f"{PREFIX}/resend", payload)
        self.ask(receiver, rig.store.outbox.stream, (7, 7))
        [answer] = rig.run_until(lambda: receiver.on("/resent"))
        assert [message["seq"] for message in answer["messages"]] == [7]
        assert len([record for record in caplog.records if record.levelno >= logging.WARNING]) == 3


def test_a_retained_request_is_not_answered_at_each_connection(rig, broker):
    rig.add(count=2)
    with Subscriber(broker.options()) as receiver:
        receiver.publish(f"{PREFIX}/resend", ResendRequest("old", ((1, 1),)).encode(), retain=True)
        wait_until(lambda: receiver.on("/resend"))
        rig.connect(broker.options())
        rig.run_until(rig.uplink._link.subscribed.is_set)
        receiver.publish(f"{PREFIX}/resend", ResendRequest("new", ((1, 1),)).encode())
        assert rig.run_until(lambda: receiver.on("/resent"))[0]["stream"] == "new"


def test_a_flood_of_requests_gets_a_bounded_number_of_answers(rig, broker):
    rig.connect(broker.options())
    resender, answers, queued = resend.Resender("north", "t07"), 0, 0
    for seq in range(1, 2000):
        queued += resender.request(ResendRequest("old", ((seq, seq),)).encode())
        answers += resender.answer(rig.store.outbox, 2**20) is not None
    assert answers == resend.ANSWERS_AT_ONCE
    assert queued == answers + resend.MOST_WAITING_REQUESTS
