import pytest

from edge_pf.cli import main
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Broker, Subscriber, free_port
from tests.support.gateway import append_rows, assert_fits_schema, csv_channel, failing_bearing, write_config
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
