import json

import pytest

from edge_pf.cli import main
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Broker, Subscriber, free_port
from tests.support.gateway import append_rows, assert_fits_schema, csv_channel, failing_bearing, write_config
from tests.support.modbus import Controller
from tests.support.waiting import wait_until


@pytest.fixture
def check(tmp_path, capsys):
    append_rows(tmp_path / "hss.csv", failing_bearing(10))

    def check(broker, *flags, channels=None):
        status = main(["check", "--config", str(write_config(tmp_path, broker, channels)), "--wait", "0.2", *flags])
        assert not (tmp_path / "state").exists()
        return status, "".join(capsys.readouterr())

    return check


def test_a_sound_gateway_passes_and_really_publishes(tmp_path, check):
    with Broker(tmp_path) as broker, Subscriber(broker.options()) as subscriber:
        status, output = check(broker.options())
        [message] = wait_until(lambda: subscriber.messages)
    assert status == 0
    assert [line.split()[0] for line in output.splitlines()] == ["ok"] * 5
    assert_fits_schema(message.topic, message.payload)


@pytest.mark.parametrize(
    ("protocol", "expected_status", "text"),
    [("auto", 1, "Not authorized; check its ACL"), ("3.1.1", 0, "MQTT 3.1.1 hides an ACL denial")],
)
def test_an_acl_denial_shows_as_far_as_the_protocol_can_tell(tmp_path, check, protocol, expected_status, text):
    with Broker(tmp_path, acl="topic read #") as broker:
        status, output = check(broker.options(protocol=protocol))
    assert status == expected_status
    assert text in output


def test_every_fault_is_listed_in_one_run(tmp_path, check):
    wrong_column = csv_channel(source={"kind": "csv", "path": "hss.csv", "column": "peak"})
    status, output = check(BrokerOptions("127.0.0.1", free_port()), channels=[wrong_column, csv_channel("absent")])
    failures = [line for line in output.splitlines() if line.startswith("failed")]
    assert status == 1
    assert all(
        text in line for text, line in zip(["peak", "No such file", "Connection refused"], failures, strict=True)
    )


def test_offline_judges_the_config_alone(check):
    nowhere = BrokerOptions("127.0.0.1", free_port())
    assert check(nowhere, "--offline", channels=[csv_channel("absent")])[0] == 0
    status, output = check(nowhere, "--offline", channels=[csv_channel(metod="epf")])
    assert status == 2
    assert output.endswith("unknown key 'metod'; did you mean method?\n")


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
@pytest.mark.parametrize("setting", ["retain_available false", "max_qos 0"])
def test_a_broker_that_would_refuse_the_service_fails(tmp_path, check, protocol, setting):
    with Broker(tmp_path, extra=setting) as broker:
        status, output = check(broker.options(protocol=protocol))
    assert status == 1
    assert "must allow retained messages and QoS 1" in output


def test_a_broker_that_takes_no_packet_as_large_as_a_report_fails(tmp_path, check):
    with Broker(tmp_path, extra="max_packet_size 300") as broker:
        status, output = check(broker.options())
    assert status == 1
    assert "raise its max_packet_size" in output


@pytest.mark.parametrize(
    ("words", "keys", "right"),
    [
        ([0x1740, 0x14AE], {}, 'word_order = "big", byte_order = "little" gives 2.37'),
        ([0x14AE, 0x1740], {}, 'word_order = "little", byte_order = "little" gives 2.37'),
        ([0xAE14, 0x4017], {}, 'word_order = "little", byte_order = "big" gives 2.37'),
        ([237, 0], {"type": "int32", "scale": 0.01}, 'word_order = "little", byte_order = "big" gives 2.37'),
        ([0xED00], {"type": "int16", "scale": 0.01}, ' byte_order = "little" gives 2.37'),
    ],
)
def test_an_implausible_register_fails_and_shows_what_each_order_gives(broker, check, words, keys, right):
    with Controller(words) as controller:
        status, output = check(broker.options(), channels=[csv_channel(source=controller.source(**keys))])
    assert status == 1
    assert "not plausible" in output
    assert right in output
    assert output.count(" gives ") == 2 * len(words)


def test_a_gate_with_nothing_to_gate_on_is_a_warning(tmp_path, broker, check):
    (tmp_path / "power.csv").write_text("time,rms,power\n0,2,\n600,2,1900\n")
    gates = {"rated_power": 2000, "min_rpm": 900}
    channels = [csv_channel(**gates), csv_channel("power", **gates)]
    channels.append(
        csv_channel("topic", **gates, source={"kind": "mqtt", "topic": "a", "field": "v", "rpm_field": "n"})
    )

    def warned(*flags):
        status, output = check(broker.options(), *flags, channels=channels)
        assert status == 0
        return [" ".join(line.split()[1:3]) for line in output.splitlines() if line.startswith("warn")]

    assert warned() == ["hss: rated_power", "hss: min_rpm", "power: min_rpm", "topic: rated_power"]
    assert warned("--offline") == ["topic: rated_power"]


def test_a_topic_with_two_sensors_fails_and_names_them(broker, check):
    channel = csv_channel(source={"kind": "mqtt", "topic": "a", "field": "values.v", "time_field": "t"})
    with Subscriber(broker.options(), "a") as sensor:
        message = {"t": 60, "values": [{"id": "Rms", "v": 2}, {"id": "Temp", "v": 63}]}
        sensor.publish("a", json.dumps(message).encode(), retain=True)
        wait_until(lambda: sensor.messages)
        status, output = check(broker.options(), "--wait", "30", channels=[channel])
    assert status == 1
    assert "id is 'Rms', 'Temp'" in output


@pytest.mark.parametrize(("value", "expected_status"), [(-12, 0), (6300, 1)])
def test_a_temperature_may_be_below_zero_and_wants_an_ambient(tmp_path, broker, check, value, expected_status):
    (tmp_path / "gearbox.csv").write_text(f"time,rms\n0,{value}\n")
    status, output = check(broker.options(), channels=[csv_channel("gearbox", quantity="temperature", threshold=90)])
    assert status == expected_status
    assert "note   gearbox: with no ambient" in output
