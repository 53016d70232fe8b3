from contextlib import closing

import pytest

from edge_pf.errors import EdgePfError
from edge_pf.gateway.sources.message_format import MessageFormat
from edge_pf.gateway.sources.mqtt_topic import TopicSpec
from edge_pf.gateway.sources.subscription import Limits, Subscription, SubscriptionSpec
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Subscriber, free_port
from tests.support.waiting import wait_until

TOPIC = "sensors/hss"


def spec(broker=None, **keys):
    options = broker.options() if broker else BrokerOptions("127.0.0.1", free_port())
    return TopicSpec(SubscriptionSpec(options, TOPIC), "north.t07", MessageFormat(**keys))


def numbers(arrival):
    return [int(arrival.payload)]


def subscribed(topic_spec, position=None):
    source = topic_spec.open({"hss": topic_spec}, position)
    wait_until(source._subscription._link.subscribed.is_set, "the subscription")
    return closing(source)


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
