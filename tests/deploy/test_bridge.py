"""A site's mosquitto bridged to a central one, both with the shipped config."""

import json
import time
from contextlib import closing

import pytest

from edge_pf.hub.alarms.watch import RESTART_S
from tests.deploy.shipped import ShippedBroker, hub_at, topics
from tests.support.gateway import GatewayProcess, append_rows, failing_bearing, levels, monitor_messages, write_config
from tests.support.hub import Desk, publish, report
from tests.support.waiting import wait_until

NORTH = "edge-pf/v1/north"


@pytest.fixture
def central(tmp_path):
    with ShippedBroker(tmp_path) as broker:
        yield broker


@pytest.fixture
def site(tmp_path, central):
    with ShippedBroker(tmp_path, central=central) as broker:
        wait_until(lambda: "as bridge-north" in central.log, "the bridge")
        yield broker


def test_alarms_go_up_and_stay_retained(central, site):
    with central.client("hub@central") as hub, site.client("north/t07") as turbine:
        turbine.publish(f"{NORTH}/t07/hss/alarm/onset", b'{"state": "raised"}', retain=True)
        wait_until(lambda: hub.messages, "the alarm")
    with central.client("viewer@central") as latecomer:
        wait_until(lambda: latecomer.messages, "the retained alarm")
    assert latecomer.messages[0] == (f"{NORTH}/t07/hss/alarm/onset", {"state": "raised"}, True)


@pytest.mark.parametrize("leaf", ["resend", "command"])
def test_what_the_hub_sends_comes_down_once_and_to_its_turbine_alone(central, site, leaf):
    with central.client("hub@central") as hub, site.client("north/t07") as t07, site.client("north/t08") as t08:
        t07.publish(f"{NORTH}/t07/status", b"{}")
        wait_until(lambda: hub.messages, "the bridge")
        hub.publish(f"{NORTH}/t07/{leaf}", b"{}")
        hub.publish(f"{NORTH}/t08/{leaf}", b"{}")
        wait_until(lambda: t07.messages and t08.messages, "the requests")
        t07.publish(f"{NORTH}/t07/resent", b"{}")
        wait_until(lambda: hub.on("resent"), "the answer")
    assert topics(t07) == [f"{NORTH}/t07/{leaf}"]
    assert topics(t08) == [f"{NORTH}/t08/{leaf}"]
    assert len(hub.on(f"t07/{leaf}")) == 1  # its own request, and no echo of it from the site


@pytest.mark.slow
def test_failed_attempts_queue_nothing_ahead_of_a_new_alarm(central, site):
    retained = {f"{NORTH}/t07/bearing{number}/rul" for number in range(450)}
    with central.client("hub@central") as hub, site.client("north/t07") as turbine:
        for topic in retained:
            turbine.publish(topic, b"{}", retain=True)
        wait_until(lambda: set(topics(hub)) == retained, "the bridge")
        central.stop()
        hub.messages.clear()
        attempts = site.log.count("Connecting bridge")
        wait_until(lambda: site.log.count("Connecting bridge") >= attempts + 4, "failed attempts")
        turbine.publish(f"{NORTH}/t07/hss/alarm/onset", b"{}", retain=True)
        central.start()
        wait_until(lambda: hub.on("/alarm/"), "the alarm")
        turbine.publish(f"{NORTH}/t07/check", b"{}")
        wait_until(lambda: hub.on("/check"), "whatever was queued")
    assert len(hub.on("/rul")) < 3 * len(retained)  # the bridge's, the central broker's own, and a few in flight


@pytest.mark.slow
def test_an_alarm_and_its_history_reach_the_hub_after_an_outage_of_the_link(central, site, tmp_path):
    config = write_config(tmp_path, site.options("north/t07"), mqtt={"heartbeat_s": 1})
    append_rows(tmp_path / "hss.csv", levels(0, 50))
    with hub_at(central, tmp_path) as hub, GatewayProcess(config) as gateway:
        wait_until(lambda: len(hub.stored()) >= 50, "the first readings")
        central.stop()
        append_rows(tmp_path / "hss.csv", levels(50, 300) + levels(350, 20, value=9.0))
        gateway.wait_for_readings(370)
        status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        central.start()
        everything = [(status["stream"], seq) for seq in range(1, status["last_seq"] + 1)]
        wait_until(lambda: hub.stored() == everything, "the resent messages", timeout_s=120)
        assert "threshold" in [alarm["kind"] for alarm in hub.get("/api/alarms")]


def test_a_site_broker_that_restarts_does_not_bring_a_dead_gateway_back(central, site, tmp_path):
    """The hub's recorder stands in for the hub, so that an hour can pass at once."""
    desk = Desk(tmp_path / "hub.db")

    def alarms_after(wait_s):
        desk.receive(*((topic, payload) for topic, payload, _ in hub.messages))
        hub.messages.clear()
        kinds = desk.listen(wait_s)
        desk.now_s += 1
        return kinds

    with closing(desk.database), central.client("hub@central") as hub:
        with GatewayProcess(write_config(tmp_path, site.options("north/t07"))):
            wait_until(lambda: hub.on("/status"), "a status")
            site.save_and_kill()
        desk.now_s = time.time()
        assert alarms_after(3600) == ["gateway_silent"]
        site.start()
        [(_, status, retained), *_] = wait_until(lambda: list(hub.messages), "the bridge to repeat the status")
        assert (status["online"], retained) == (True, False)
        assert alarms_after(1) == ["gateway_silent"]


def test_a_real_hub_gets_what_it_missed_from_a_real_gateway_across_the_bridge(central, site, tmp_path):
    readings = failing_bearing(200)
    count = len(monitor_messages(readings))
    append_rows(tmp_path / "hss.csv", readings)
    with GatewayProcess(write_config(tmp_path, site.options("north/t07"))) as gateway:
        with central.client("viewer@central") as viewer, site.client("hub@north") as local:
            status = gateway.wait_for(lambda s: s["last_seq"] == count and s["queue_depth"] == 0, "an empty outbox")
            local.publish(f"{NORTH}/t08/resend", b"{}")  # follows the gateway's messages up the bridge
            wait_until(lambda: viewer.on("t08"), "the bridge to drain")
        # The hub had no session, so the central broker has kept only the newest message of each topic for it.
        with hub_at(central, tmp_path) as hub:
            everything = [(status["stream"], seq) for seq in range(1, count + 1)]
            wait_until(lambda: hub.stored() == everything, "the resent messages", timeout_s=120)
            assert "threshold" in [alarm["kind"] for alarm in hub.get("/api/alarms")]


@pytest.mark.slow
def test_a_real_hub_believes_neither_a_late_will_nor_a_repeated_status(central, site, tmp_path):
    config = write_config(tmp_path, site.options("north/t07"))
    with hub_at(central, tmp_path) as hub, central.client("viewer@central") as viewer:

        def alarm_changes():
            return [change["state"] for change in hub.get("/api/gateways/north/t07")["history"]]

        with GatewayProcess(config) as gateway, site.client("north/t07") as slow_broker:
            wait_until(lambda: viewer.on("/status"), "a status")
            gateway.kill()
            [will] = wait_until(lambda: [each for each in viewer.on("/status") if not each["online"]], "the will")
            gateway.start()
            wait_until(lambda: viewer.on("/status")[-1]["online"], "the next status")
            slow_broker.publish(f"{NORTH}/t07/status", json.dumps(will).encode())
            time.sleep(RESTART_S + 5)  # for an alarm that must not come
            assert alarm_changes() == []
            write_config(tmp_path, site.options("north/t07"), mqtt={"heartbeat_s": 1})
            gateway.reload()
            wait_until(lambda: viewer.on("/status")[-1]["heartbeat_s"] == 1, "a quicker heartbeat")
            site.save_and_kill()
        wait_until(alarm_changes, "the silence")
        assert hub.fetch("/api/gateways/north/t07/retire", {})[0] == 204
        viewer.messages.clear()
        site.start()
        wait_until(lambda: viewer.on("/status"), "the bridge to repeat the status")
        with site.client("north/t08") as neighbour:
            publish(neighbour, report(1, "north/t08/hss"))
            wait_until(lambda: hub.get("/api/gateways"), "the hub to get that far")
        assert [each["turbine"] for each in hub.get("/api/gateways")] == ["t08"]
