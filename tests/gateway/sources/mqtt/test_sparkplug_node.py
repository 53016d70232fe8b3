"""A Sparkplug B node on a real broker, which may restart."""

import json
from itertools import count

import pytest

from edge_pf.gateway.sources.mqtt.sparkplug_payload import decode, payload_class
from tests.support.sources import FLOAT, source_spec, sparkplug, subscribed
from tests.support.waiting import wait_until

T = 1_790_000_000
STALE = {"keys": ["Quality"], "values": [{"int_value": 500}]}


class Node:
    """Its metric Rms has the alias 1, and Temp 2."""

    def __init__(self, broker, sender):
        self.broker, self.sender, self._times_s = broker, sender, count(T, 60)

    def source(self, position=None, **keys):
        keys = {"kind": "sparkplug", "group": "north", "node": "t07", "metric": "Rms"} | keys
        return subscribed(source_spec(self.broker, **keys), position)

    def send(self, kind, *metrics, **fields):
        self.sender.publish(f"spBv1.0/north/{kind}/t07", sparkplug(next(self._times_s), *metrics, **fields))

    def be_born(self, life=3):
        rms, temp = ({"name": name, "datatype": FLOAT} for name in ("Rms", "Temp"))
        self.send("NBIRTH", bd_seq(life), rms | value(2.5), temp | value(63, alias=2))

    def restart_broker(self, source):
        lost = source._subscription._link.session, self.sender.link.session
        self.broker.kill()
        self.broker.start()
        for link in (source._subscription._link, self.sender.link):
            wait_until(lambda link=link: link.session not in (None, *lost) and link.subscribed.is_set())


@pytest.fixture
def node(broker, sender):
    return Node(broker, sender)


def bd_seq(life):
    return {"name": "bdSeq", "long_value": life}


def value(number, alias=1, **fields):
    return {"alias": alias, "float_value": number} | fields


def readings(source, count):
    found = []
    while len(found) < count:
        found += [reading for _, reading in wait_until(source.poll).items]
    return found


def problem(source, text):
    """The batch that tells it."""
    return wait_until(lambda: (batch := source.poll()) and (batch.items or text in (batch.problem or "")) and batch)


def test_a_templates_time_quality_and_history_are_its_members(node):
    def box(number, **fields):
        members = [{"name": "Hss", "datatype": FLOAT, "float_value": number}]
        return {"name": "Box", "template_value": {"metrics": members}} | fields

    with node.source(metric="Box/Hss") as source:
        node.send("NBIRTH", box(1, timestamp=1000 * (T - 5)))
        node.send("NDATA", box(9, is_historical=True, timestamp=1000 * (T - 600)))
        node.send("NDATA", box(27, properties=STALE))
        assert [(each.time_s, each.value) for each in readings(source, 2)] == [(T - 5, 1), (T + 120, None)]


def test_history_is_used_in_order_or_passed_over_and_is_never_a_sensors_fault(node):
    with node.source() as source:
        node.be_born()
        node.send("NDATA", *(value(9, is_historical=True, timestamp=1000 * (T - 600 * row)) for row in range(1, 30)))
        node.send("NDATA", value(5), *(value(n, is_historical=True, timestamp=1000 * (T + n)) for n in (4, 3)))
        assert [each.value for each in readings(source, 4)] == [2.5, 3, 4, 5]


def test_a_timestamp_in_seconds_is_read_as_such(node):
    with node.source() as source:
        node.sender.publish(
            "spBv1.0/north/NDATA/t07",
            payload_class()(timestamp=T, metrics=[{"name": "Rms", "float_value": 2}]).SerializeToString(),
        )
        assert readings(source, 1)[0].time_s == T


def test_a_negative_number_before_any_birth_keeps_its_sign(node):
    with node.source() as source:
        node.send("NDATA", {"name": "Rms", "int_value": 4_294_967_291})
        assert readings(source, 1)[0].value == -5


def test_aliases_that_were_swapped_in_a_brokers_outage_give_no_reading_until_a_birth(node):
    with node.source() as source:
        node.be_born()
        readings(source, 1)
        node.restart_broker(source)
        node.send("NDATA", value(63), value(2.5, alias=2))
        assert problem(source, "send a birth again").items == []
        node.be_born()
        assert readings(source, 1)[0].value == 2.5


@pytest.mark.parametrize(("seq", "values"), [(8, [63]), (20, [])])
def test_after_a_restart_a_jump_is_believed_only_if_no_message_was_missed(node, seq, values):
    with node.source() as source:
        node.be_born()
        node.send("NDATA", value(3), seq=7)
        last = wait_until(lambda: (batch := source.poll()) and batch.items and batch.items[-1][1].value == 3 and batch)
    with node.source(json.loads(json.dumps(last.position))) as source:
        node.send("NDATA", value(63), seq=seq)
        assert [reading.value for _, reading in problem(source, "send a birth again").items] == values


@pytest.mark.parametrize("dies_first", [True, False])
def test_a_node_is_read_again_after_a_brokers_restart_hid_its_birth_and_gave_an_old_death(node, dies_first):
    with node.source() as source:
        node.be_born()
        readings(source, 1)
        if dies_first:
            node.send("NDEATH", bd_seq(3))
            problem(source, "offline")
        node.restart_broker(source)
        if not dies_first:
            node.send("NDEATH", bd_seq(2))
        node.send("NDATA", value(2.75))
        batch = wait_until(lambda: (batch := source.poll()) and batch.items and batch)
    assert batch.items[0][1].value == 2.75
    assert "rebirth = true" in batch.problem


def test_a_birth_is_asked_for_where_that_is_allowed_and_not_again_while_it_is_awaited(node):
    with node.source(rebirth=True) as source:
        [request] = wait_until(lambda: source.poll() or node.sender.on("spBv1.0/north/NCMD/t07"))
        node.send("NDATA", value(2))
        assert "ACL" in problem(source, "a birth was asked for").problem
        node.be_born()
        readings(source, 1)
        assert len(node.sender.on("NCMD")) == 1
        node.restart_broker(source)
        wait_until(lambda: source.poll() or len(node.sender.on("NCMD")) == 2)
    assert [(each.name, each.boolean_value) for each in decode(request).metrics] == [("Node Control/Rebirth", True)]
