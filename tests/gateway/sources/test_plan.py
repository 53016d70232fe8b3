"""A channel's readings with their conditions, from a real broker, OPC UA server and Modbus units."""

import json
import time
from functools import partial

import pytest

from edge_pf.gateway.sources import conditions
from tests.support import opcua
from tests.support.modbus import RtuUnits, float_words
from tests.support.sources import FLOAT, channel_inputs, sparkplug
from tests.support.waiting import wait_until

T = 1_790_000_000
TIMED = {"kind": "mqtt", "topic": "hss", "field": "v", "time_field": "t"}
BARE = {"kind": "mqtt", "topic": "hss"}


@pytest.fixture
def channel(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(conditions, "GRACE_S", 0.0)
    return partial(channel_inputs, tmp_path, broker)


@pytest.fixture
def send(sender):
    def send(topic, *messages, retain=False):
        count = len(sender.messages) + len(messages)
        for message in messages:
            sender.publish(topic, message if isinstance(message, bytes) else json.dumps(message).encode(), retain)
        wait_until(lambda: len(sender.messages) >= count, "the broker to pass them on")

    return send


def reading_with(next_readings, send, condition):
    """The first of ever new readings that meets the condition, since another topic's message may be on its way."""

    def another():
        send("hss", 2)
        return next(filter(condition, next_readings()), None)

    return wait_until(another, "a reading with its condition", timeout_s=20)


def test_a_speed_sent_once_on_its_own_topic_holds(channel, send, monkeypatch):
    monkeypatch.setattr(conditions, "GRACE_S", 2.0)
    with channel(source=TIMED, rpm_source=TIMED | {"topic": "speed", "field": "rpm"}) as next_readings:
        send("speed", {"t": T, "rpm": 0}, {"t": T + 60, "pitch": 90})
        send("hss", {"t": T + 600, "v": 0.1}, {"t": T + 1200, "v": 0.1})
        assert [reading.rpm for reading in next_readings(2)] == [0, 0]


def test_a_speed_sent_once_among_the_readings_holds_until_it_is_marked_bad(channel, send):
    with channel(source=TIMED | {"rpm_field": "rpm"}) as next_readings:
        send("hss", {"t": T, "rpm": 0}, {"t": T + 600, "v": 1}, {"t": T + 1200, "v": 2, "rpm": 900})
        send("hss", {"t": T + 1800, "v": 3}, {"t": T + 2000, "rpm": None}, {"t": T + 2400, "v": 4})
        assert [(reading.value, reading.rpm) for reading in next_readings(4)] == [(1, 0), (2, 900), (3, 900), (4, None)]


def test_a_retained_bare_speed_is_used(channel, send):
    send("speed", 1500, retain=True)
    with channel(source=BARE, rpm_source=BARE | {"topic": "speed"}) as next_readings:
        assert reading_with(next_readings, send, lambda reading: reading.rpm).rpm == 1500


def test_a_speed_stops_holding_once_a_change_may_have_been_missed(channel, send, sender, broker):
    with channel(source=BARE, rpm_source=BARE | {"topic": "speed"}) as next_readings:
        send("speed", 1500)
        reading_with(next_readings, send, lambda reading: reading.rpm)
        broker.kill()
        broker.start()
        wait_until(lambda: broker.log.count("Sending SUBACK") == 3, "all to come back")
        sender.wait_for_broker()
        send("hss", 2)
        assert next_readings()[-1].rpm is None


@pytest.mark.parametrize("raw", [65_531, 4_294_967_291])
def test_a_negative_power_that_is_sent_unsigned_keeps_its_sign(channel, send, raw):
    source = BARE | {"field": "v", "power_field": "p"}
    with channel(source=source) as next_readings:
        send("hss", {"v": 2, "p": raw})
        assert next_readings()[0].power == -5
    with channel(source=BARE, power_source=BARE | {"topic": "power", "scale": 0.1}) as next_readings:
        send("power", raw)
        assert reading_with(next_readings, send, lambda reading: reading.power).power == -0.5


@pytest.mark.parametrize(
    ("words", "keys", "power"),
    [
        ([65_531], {"type": "uint16", "scale": 10}, -50),
        ([65_535, 65_531], {"type": "uint32"}, -5),
        (float_words(-999.9), {}, None),
        (float_words(850.1), {"missing": [850.1]}, None),
    ],
)
def test_a_registers_power_is_not_what_it_seems(channel, send, words, keys, power):
    with RtuUnits({1: words}) as units, channel(source=BARE, power_source=units.source(**keys)) as next_readings:
        send("hss", 2)
        assert next_readings()[0].power == power


def test_a_register_is_read_for_a_sensor_whose_clock_is_ahead(channel, send):
    with RtuUnits({1: float_words(1900)}) as units, channel(source=TIMED, power_source=units.source()) as next_readings:
        send("hss", {"t": time.time() + 360, "v": 2})
        assert next_readings()[0].power == 1900


@pytest.fixture(scope="module")
def controller():
    with opcua.Controller() as controller:
        yield controller


def node(controller, name):
    return {"kind": "opcua", "url": controller.url, "node": f"ns=2;s={name}", "timeout_s": 30}


def test_a_servers_speed_holds_though_it_last_changed_hours_ago(channel, send, controller):
    controller.set("Speed", 0, time.time() - 7200)
    with channel(source=BARE, rpm_source=node(controller, "Speed")) as next_readings:
        send("hss", 2)
        assert next_readings()[0].rpm == 0


@pytest.mark.parametrize("ahead_s", [360, -360])
def test_a_server_whose_clock_is_minutes_off_gives_and_gets_power(channel, send, ahead_s):
    with opcua.Controller() as controller, RtuUnits({1: float_words(1900)}) as units:
        controller.set_clock_ahead(ahead_s)
        controller.set("Rms", 2.0, time.time() + ahead_s)
        controller.set("Power", 1200.0, time.time() + ahead_s)
        with channel(source=BARE, power_source=node(controller, "Power")) as next_readings:
            send("hss", 2)
            assert next_readings()[0].power == 1200
        with channel(source=node(controller, "Rms"), power_source=units.source()) as next_readings:
            assert next_readings()[0].power == 1900


def test_references_come_from_the_same_message_and_from_every_kind_of_source(tmp_path, channel, send, controller):
    controller.set("Winding", 80.0)
    (tmp_path / "nacelle.csv").write_text(f"time,air\n{time.time():.0f},25\n")
    with RtuUnits({1: [65_486]}) as units:
        sources = {"winding": node(controller, "Winding"), "cold": units.source(type="uint16", scale=0.1)}
        sources["nacelle"] = {"kind": "csv", "path": "nacelle.csv", "column": "air"}
        source = BARE | {"field": "v", "reference_fields": ["oil"]}
        with channel(quantity="temperature", source=source, reference_sources=sources) as next_readings:
            send("hss", {"v": 60, "oil": 55})
            assert next_readings()[0].references == {"oil": 55, "winding": 80, "cold": -5, "nacelle": 25}


def test_a_reference_is_none_under_its_name_until_its_node_is_born(channel, send):
    sister = {"kind": "sparkplug", "group": "north", "node": "t07", "metric": "Nde"}
    with channel(quantity="temperature", source=BARE, reference_sources={"sister": sister}) as next_readings:
        send("hss", 60)
        assert next_readings()[0].references == {"sister": None}
        send("spBv1.0/north/NBIRTH/t07", sparkplug(T, {"name": "Nde", "datatype": FLOAT, "float_value": 58}))
        assert reading_with(next_readings, send, lambda each: each.references["sister"]).references == {"sister": 58}


@pytest.mark.parametrize(
    "labels",
    [
        lambda row: {"gateway_id": f"gw-{row % 3}"},
        lambda row: {"MeasurementId": 500 + row // 2},
        lambda row: {"dev_eui": "70b3d57ed0001a2b", "dev_addr": f"260b{row // 2:02}af"},
    ],
)
def test_labels_that_change_do_not_make_one_sensor_several(channel, send, labels):
    with channel(source=TIMED) as next_readings:
        send("hss", *({"t": T + 600 * row, "v": row} | labels(row) for row in range(30)))
        assert [reading.value for reading in next_readings(30)] == list(range(30))


@pytest.mark.parametrize(
    ("keys", "texts", "values"),
    [
        ({}, ["0123", "01E2", "12E2", "1234", "2.5", "1234"], [None] * 4 + [2.5, 1234]),
        ({"format": "decimal"}, ["0123", "1E02"], [123, 100]),
        ({"format": "hex"}, ["0123", "01E2", "1234", "2.5"], [0x123, 0x1E2, 0x1234, None]),
        ({"format": "hex", "first_byte": 1, "bytes": 2, "signed": True, "scale": 0.1}, ["07FFF600", "07"], [-1, None]),
    ],
)
def test_hexadecimal_text_is_read_by_its_format_and_never_guessed(channel, send, keys, texts, values):
    with channel(source=TIMED | keys) as next_readings:
        send("hss", *({"t": T + 600 * row, "v": text} for row, text in enumerate(texts)))
        readings = next_readings(len(texts))
    assert [reading.value for reading in readings] == values
    assert keys or 'format = "hex"' in readings[0].problem
