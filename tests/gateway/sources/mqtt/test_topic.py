import json
import time
from contextlib import closing

import pytest

from edge_pf.errors import EdgePfError
from edge_pf.gateway.sources.mqtt.message_format import MessageFormat
from edge_pf.gateway.sources.mqtt.subscription import Limits, Subscription, SubscriptionSpec
from edge_pf.gateway.sources.mqtt.topic import TopicSpec
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Subscriber, free_port
from tests.support.sources import source_spec, subscribed
from tests.support.waiting import wait_until

TOPIC = "sensors/hss"


def spec(broker=None, **keys):
    options = broker.options() if broker else BrokerOptions("127.0.0.1", free_port())
    return TopicSpec(SubscriptionSpec(options, TOPIC), "north.t07", MessageFormat(**keys))


def numbers(arrival):
    return [int(arrival.payload)]


@pytest.fixture
def sensor(broker):
    with Subscriber(broker.options(), TOPIC) as sensor:
        yield sensor


def test_a_retained_number_of_unknown_age_is_ignored(broker, sensor):
    sensor.publish(TOPIC, b"1", retain=True)
    wait_until(lambda: sensor.messages)
    with subscribed(spec(broker)) as source:
        sensor.publish(TOPIC, b"2")
        assert [reading.value for _, reading in wait_until(source.poll).items] == [2]


@pytest.mark.parametrize("was_stored", [True, False])
def test_timed_messages_are_used_exactly_once_through_a_crash(broker, sensor, was_stored):
    timed = spec(broker, field="v", time_field="t")
    with subscribed(timed) as source:
        sensor.publish(TOPIC, b'{"t": 600, "v": 1}')
        position = wait_until(source.poll).position  # and the power fails before the acknowledgement
    sensor.publish(TOPIC, b'{"t": 1200, "v": 2}')
    values = []
    with subscribed(timed, position if was_stored else None) as source:
        while 2 not in values:
            values += [reading.value for _, reading in wait_until(source.poll).items]
    assert values == ([2] if was_stored else [1, 2])


@pytest.mark.parametrize(
    ("limits", "complaint"),
    [(Limits(1, 100, 100), "over the limit of 1 bytes"), (Limits(9, 10, 1e6), "10 are already waiting")],
)
def test_messages_beyond_the_limits_are_dropped_and_reported(broker, sensor, limits, complaint):
    with closing(Subscription(spec(broker).subscription, numbers, limits)) as subscription:
        wait_until(subscription._link.subscribed.is_set)
        for number in range(11):
            sensor.publish(TOPIC, b"%d" % number)
        assert complaint in wait_until(subscription.complaint)
        assert subscription.take(100) == list(range(10))


def test_a_sender_that_is_too_fast_is_cut_to_the_rate(broker, sensor):
    with closing(Subscription(spec(broker).subscription, numbers, Limits(9, 1, 1e-6))) as subscription:
        wait_until(subscription._link.subscribed.is_set)
        sensor.publish(TOPIC, b"1")
        wait_until(lambda: subscription.take(1))
        sensor.publish(TOPIC, b"2")
        assert "faster than the limit" in wait_until(subscription.complaint)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_backlog_beyond_the_rate_waits_at_the_broker_and_loses_nothing(broker, sensor, protocol):
    def opened():
        topic = SubscriptionSpec(broker.options(protocol=protocol), TOPIC)
        return closing(Subscription(topic, numbers, Limits(9, 20, 200), durable_id="gateway"))

    def take_some():
        taken.extend(subscription.take(20))
        subscription.acknowledge()
        return len(taken) >= 200

    with opened() as subscription:
        wait_until(subscription._link.subscribed.is_set)
    taken = []
    for number in range(200):
        sensor.publish(TOPIC, b"%d" % number)
    wait_until(lambda: len(sensor.messages) == 200)
    with opened() as subscription:
        wait_until(take_some, "the whole backlog")
    assert taken == list(range(200))


def test_what_waits_as_the_connection_is_lost_is_not_taken_twice(broker, sensor):
    topic, limits = spec(broker).subscription, Limits(9, 20, 200)
    with closing(Subscription(topic, numbers, limits, durable_id="gateway")) as subscription:
        wait_until(subscription._link.subscribed.is_set)
        sensor.publish(TOPIC, b"1")
        wait_until(lambda: subscription.waiting)
        (lost := subscription._link.session).end()
        wait_until(lambda: subscription._link.session not in (None, lost) and subscription._link.subscribed.is_set())
        sensor.publish(TOPIC, b"2")
        taken = []
        wait_until(lambda: taken.extend(subscription.take(20)) or 2 in taken)
    assert taken == [1, 2]


def test_a_backlog_is_taken_no_faster_than_the_rate(broker, sensor):
    limits = Limits(9, 1, 1e-6)
    with closing(Subscription(spec(broker).subscription, numbers, limits, durable_id="gateway")) as subscription:
        wait_until(subscription._link.subscribed.is_set)
        sensor.publish(TOPIC, b"1")
        wait_until(lambda: subscription.take(1))
        subscription.acknowledge()
        sensor.publish(TOPIC, b"2")
        wait_until(lambda: subscription.waiting)
        assert subscription.take(1) == []
        assert "a backlog is being taken at the limit" in subscription.complaint()


def test_a_broker_that_is_down_is_an_error():
    down = spec()
    with closing(down.open({"hss": down}, None)) as source, pytest.raises(EdgePfError, match="Connection refused"):
        wait_until(source.poll)


def test_a_position_of_the_first_release_still_knows_its_repeats(broker, sensor):
    with subscribed(spec(broker, field="v", time_field="t"), {"seen_s": [600.0]}) as source:
        sensor.publish(TOPIC, b'{"t": 600, "v": 1}')
        sensor.publish(TOPIC, b'{"t": 1200, "v": 2}')
        [(_, reading)] = wait_until(lambda: (batch := source.poll()) and batch.items)
    assert reading.value == 2


def test_a_wildcard_keeps_to_the_first_topic_with_a_value_also_after_a_restart(broker, sensor):
    wild = source_spec(broker, kind="mqtt", topic="sensors/#")
    with subscribed(wild) as source:
        sensor.publish("sensors/status", b"online")
        sensor.publish("sensors/hss", b"2")
        first = wait_until(lambda: (batch := source.poll()) and batch.items and batch)
    with subscribed(wild, json.loads(json.dumps(first.position))) as source:
        sensor.publish("sensors/oil", b"63")
        second = wait_until(source.poll)
    assert ([reading.value for _, reading in first.items], first.problem) == ([2], None)
    assert second.items == []
    assert "topic is 'sensors/hss', 'sensors/oil'" in second.problem


def test_a_where_that_matches_nothing_is_a_problem_until_it_does(broker, sensor):
    with subscribed(source_spec(broker, kind="mqtt", topic=TOPIC, field="v", where="addr=a1")) as source:
        sensor.publish(TOPIC, b'{"addr": "b2", "v": 1}')
        assert wait_until(source.poll).problem.endswith("addr is 'b2'")
        sensor.publish(TOPIC, b'{"addr": "A1", "v": 2}')
        assert wait_until(source.poll).problem is None


def test_local_times_with_no_zone_are_a_problem_until_the_zone_is_given(broker, sensor):
    message = json.dumps({"t": time.strftime("%FT%T", time.gmtime(time.time() + 7200)), "v": 2}).encode()
    problems = []
    for keys in ({}, {"time_zone": "+02:00"}):
        with subscribed(source_spec(broker, kind="mqtt", topic=TOPIC, field="v", time_field="t", **keys)) as source:
            sensor.publish(TOPIC, message)
            problems.append(wait_until(source.poll).problem)
    assert "ahead of the gateway's clock; set time_zone" in problems[0]
    assert problems[1] is None


def test_a_message_with_several_readings_is_acknowledged_only_with_its_last(broker, sensor):
    timed = spec(broker, field="rows.v", time_field="rows.t")
    with subscribed(timed) as source:
        sensor.publish(TOPIC, json.dumps({"rows": [{"t": 60 * n, "v": n} for n in range(1, 101)]}).encode())
        first = wait_until(source.poll)
        source.stored()
    with subscribed(timed, first.position) as source:
        rest = []
        wait_until(lambda: rest.extend(((batch := source.poll()) and batch.items) or []) or len(rest) >= 36)
    assert [reading.value for _, reading in [*first.items, *rest]] == list(range(1, 101))
