import json
import time

import pytest

from edge_pf.cli import main
from edge_pf.wire.mqtt import BrokerOptions
from tests.support import opcua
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


def test_a_working_gateway_passes_and_really_publishes(tmp_path, check):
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


def lines(output, verdict):
    return [line for line in output.splitlines() if line.startswith(verdict)]


def test_it_names_each_signal_with_its_unit_and_reads_each_reference(tmp_path, broker, check):
    rows = f"time,bearing (°F),oil (°F),gen speed (rpm),outside temp\n{time.time():.0f},140,130,1500,40\n"
    (tmp_path / "scada.csv").write_text(rows)
    source = {"kind": "csv", "path": "scada.csv", "column": "bearing", "reference_columns": ["oil"]}
    with Controller([1200, 65_486]) as controller:
        channel = {"name": "de", "quantity": "temperature", "unit": "°F", "source": source}
        channel["power_source"] = controller.source(type="int16")
        channel["reference_sources"] = {"nacelle": controller.source(register=1, type="uint16", scale=0.1)}
        status, output = check(broker.options(), channels=[channel])
    at = f"of 127.0.0.1:{controller.port}"
    assert (status, lines(output, "warn")) == (0, [])
    assert (
        f"value: bearing (°F); speed: gen speed (rpm); power: holding register 0 {at} (no unit); ambient: outside temp"
        in output
    )
    assert f"references: oil (°F), holding register 1 {at} (°F)" in output
    assert f"reference nacelle from holding register 1 {at}: read -5 at" in output


def test_offline_it_names_the_signals_of_the_config(check):
    channel = csv_channel(unit="mm/s", source={"kind": "mqtt", "topic": "a", "field": "v", "rpm_field": "n"})
    _, output = check(BrokerOptions("127.0.0.1", free_port()), "--offline", channels=[channel])
    assert "value: field v of topic a (mm/s); speed: n (rpm); power: none; ambient: none" in output


@pytest.mark.parametrize(
    ("rows", "keys", "warning"),
    [
        ("time,rms,power\n0,2,1.9\n", {"rated_power": 2000}, "do not count: 1.9 is below min_power_share"),
        ("time,rms,power\n0,2,1900000\n", {"rated_power": 2000}, "far above rated_power"),
        ("time,rms,rpm\n0,2,15\n", {"min_rpm": 900}, "do not count: 15 is below min_rpm"),
        ("time,rms\n2999-01-01 00:00,2\n", {}, "in the future"),
        ("time,rms\n0,2\n" + "".join(f"{row},9999\n" for row in range(1, 20)), {}, "last 19 readings are skipped"),
        ("time,rms\n0,2\n", {"power_source": {"kind": "csv", "path": "power.csv", "column": "p"}}, "have no power"),
    ],
    ids=["megawatts", "watts", "rotor speed", "future", "dead sensor", "other clock"],
)
def test_a_channel_that_would_be_blind_is_a_warning(tmp_path, broker, check, rows, keys, warning):
    (tmp_path / "blind.csv").write_text(rows)
    (tmp_path / "power.csv").write_text("time,p\n7200,1900\n7800,1900\n")
    _, output = check(broker.options(), "--wait", "30", channels=[csv_channel("blind", **keys)])
    [line] = lines(output, "warn")
    assert warning in line


def test_a_misspelt_field_is_a_warning_and_hexadecimal_text_fails(broker, check, monkeypatch):
    monkeypatch.setattr("edge_pf.gateway.checks.sources.LISTEN_ON_S", 0)
    source = {"kind": "mqtt", "topic": "a", "time_field": "t"}
    channel = {"name": "de", "quantity": "temperature", "source": source | {"field": "v", "reference_fields": ["oyl"]}}
    with Subscriber(broker.options(), "a") as sensor:
        sensor.publish("a", json.dumps({"t": time.time(), "v": 60, "oil": 50, "data": "0123"}).encode(), retain=True)
        wait_until(lambda: sensor.messages)
        status, output = check(
            broker.options(), "--wait", "30", channels=[channel, csv_channel(source=source | {"field": "data"})]
        )
    assert status == 1
    assert "have no reference oyl" in lines(output, "warn")[0]
    assert 'format = "hex"' in lines(output, "failed")[0]


@pytest.mark.parametrize(
    ("clock_s", "source_s", "text"), [(360, 360, "server's clock is"), (0, 7200, "source time is")]
)
def test_a_servers_wrong_times_are_a_warning(broker, check, clock_s, source_s, text):
    with opcua.Controller() as controller:
        controller.set_clock_ahead(clock_s)
        controller.set("Rms", 2.0, time.time() + source_s)
        source = {"kind": "opcua", "url": controller.url, "node": "ns=2;s=Rms", "timeout_s": 30}
        _, output = check(broker.options(), "--wait", "30", channels=[csv_channel(source=source)])
    assert text in lines(output, "warn")[0]
