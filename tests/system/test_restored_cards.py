"""A real gateway whose state is put back from a copy or cloned, with a real mosquitto and a real hub."""

import shutil

import pytest

from tests.support.broker import Subscriber
from tests.support.gateway import GatewayProcess, append_rows, levels, write_config
from tests.support.hub import HubProcess
from tests.support.waiting import wait_until

QUICK = {"heartbeat_s": 0.5}


def run(config, readings):
    """One start of the service, which takes these readings and no others. Returns its last status."""
    append_rows(config.with_name("hss.csv"), readings)
    with GatewayProcess(config) as gateway:
        gateway.wait_for_readings(len(readings))
        status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        gateway.stop()
    return status


@pytest.mark.parametrize(
    ("whole_card", "hub_is_down"),
    [
        (True, True),
        pytest.param(False, False, marks=pytest.mark.slow),
        pytest.param(True, False, marks=pytest.mark.slow),
        pytest.param(False, True, marks=pytest.mark.slow),
    ],
)
def test_no_message_after_a_restore_is_taken_for_a_duplicate(tmp_path, broker, whole_card, hub_is_down):
    config, state, trend = write_config(tmp_path, broker.options()), tmp_path / "state", tmp_path / "hss.csv"
    with HubProcess(tmp_path, broker.port) as hub:
        first = run(config, levels(0, 100))
        image, rows = shutil.copytree(state, tmp_path / "image"), trend.read_bytes()
        if hub_is_down:
            hub.stop()
        before = run(config, levels(100, 400))
        if whole_card:  # an image keeps every inode as it was, so the gateway has nothing to notice
            shutil.copy(image / "gateway.db", state)
        else:
            shutil.rmtree(state)
            shutil.copytree(image, state)
        trend.write_bytes(rows)
        after = run(config, levels(500, 280) + levels(780, 20, value=9.0))
        assert (after["stream"] == first["stream"]) == whole_card
        if hub_is_down:
            hub.start()
        made = before["last_seq"] + after["last_seq"] - first["last_seq"] * whole_card
        wait_until(lambda: len(hub.stored()) == made, "every message")
        assert ("threshold", False) in [(alarm["kind"], alarm["orphaned"]) for alarm in hub.get("/api/alarms")]
        assert hub.get("/api/fleet")["channels"][0]["health"] == "failed"
        assert hub.get("/api/gaps") == []


def test_a_card_cloned_to_another_turbine_brings_none_of_the_first_ones_history(tmp_path, broker):
    run(write_config(tmp_path, broker.options()), levels(0, 30) + levels(30, 10, value=9.0))
    with Subscriber(broker.options(), "edge-pf/v1/north/t08/#") as subscriber:
        status = run(write_config(tmp_path, broker.options(), turbine="t08"), levels(40, 3))
        wait_until(lambda: len(subscriber.numbered()) >= 3, "the reports")
    assert [message.get("health") for message in subscriber.numbered().values()] == ["learning"] * 3
    assert "held the history of north/t07" in status["problems"][0]


@pytest.mark.slow
def test_a_clone_that_was_started_under_the_first_ones_name_is_not_renamed_by_a_reload(tmp_path, broker):
    run(write_config(tmp_path, broker.options()), levels(0, 3))
    (tmp_path / "clone").mkdir()
    shutil.copytree(tmp_path / "state", tmp_path / "clone/state")
    with GatewayProcess(write_config(tmp_path / "clone", broker.options())) as clone:
        write_config(tmp_path / "clone", broker.options(), turbine="t08")
        clone.reload()
        assert clone.wait_for_problem("restart to begin with an empty store as north/t08")["turbine"] == "t07"
        write_config(tmp_path / "clone", broker.options(), turbine="t08", renamed_from="north/t07")
        clone.reload()
        assert clone.status()["turbine"] == "t08"


def test_two_live_gateways_with_one_name_are_called_out_at_both_ends(tmp_path, broker):
    (tmp_path / "twin").mkdir()
    one, other = (write_config(folder, broker.options(), mqtt=QUICK) for folder in (tmp_path, tmp_path / "twin"))
    with HubProcess(tmp_path, broker.port) as hub, GatewayProcess(one) as gateway, GatewayProcess(other):
        [alarm] = wait_until(lambda: hub.get("/api/alarms"), "the alarm")
        assert alarm["kind"] == "gateway_duplicate"
        gateway.wait_for_problem("another gateway probably has the same site and turbine")


def test_a_new_hub_learns_of_an_old_alarm_first_where_a_wildcard_gets_no_retained_messages(tmp_path, broker):
    append_rows(tmp_path / "hss.csv", levels(0, 30) + levels(30, 200, value=9.0))
    with (
        Subscriber(broker.options()) as onlooker,
        GatewayProcess(write_config(tmp_path, broker.options(), mqtt=QUICK)) as gateway,
    ):
        gateway.wait_for_readings(230)
        status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        wait_until(lambda: len(onlooker.numbered()) == status["last_seq"], "every message")
        for topic in {message.topic for message in onlooker.messages}:
            onlooker.publish(topic, b"", retain=True)
        with HubProcess(tmp_path, broker.port) as hub:
            wait_until(lambda: len(hub.stored()) == status["last_seq"], "every message")
    assert "threshold" in [message["kind"] for message in onlooker.on("/resent")[0]["messages"]]
