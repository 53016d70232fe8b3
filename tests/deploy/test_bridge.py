"""A site's mosquitto bridged to a central one, both with the shipped config."""

import pytest

from tests.deploy.shipped import ShippedBroker, topics
from tests.support.gateway import GatewayProcess, append_rows, failing_bearing, monitor_messages, write_config
from tests.support.hub import HubProcess
from tests.support.waiting import wait_until

NORTH = "edge-pf/v1/north"


@pytest.fixture
def central(tmp_path):
    with ShippedBroker(tmp_path) as broker:
        yield broker


@pytest.fixture
def site(tmp_path, central):
    with ShippedBroker(tmp_path, central=central) as broker:
        yield broker


def test_alarms_go_up_and_stay_retained(central, site):
    with central.client("hub@central") as hub, site.client("north/t07") as turbine:
        turbine.publish(f"{NORTH}/t07/hss/alarm/onset", b'{"state": "raised"}', retain=True)
        wait_until(lambda: hub.messages, "the alarm")
    with central.client("viewer@central") as latecomer:
        wait_until(lambda: latecomer.messages, "the retained alarm")
    assert latecomer.messages[0] == (f"{NORTH}/t07/hss/alarm/onset", {"state": "raised"}, True)


def test_a_resend_request_comes_down_once_and_to_its_turbine_alone(central, site):
    with central.client("hub@central") as hub, site.client("north/t07") as t07, site.client("north/t08") as t08:
        t07.publish(f"{NORTH}/t07/status", b"{}")
        wait_until(lambda: hub.messages, "the bridge")
        hub.publish(f"{NORTH}/t07/resend", b"{}")
        hub.publish(f"{NORTH}/t08/resend", b"{}")
        wait_until(lambda: t07.messages and t08.messages, "the requests")
        t07.publish(f"{NORTH}/t07/resent", b"{}")
        wait_until(lambda: hub.on("resent"), "the answer")
    assert topics(t07) == [f"{NORTH}/t07/resend"]
    assert topics(t08) == [f"{NORTH}/t08/resend"]
    assert len(hub.on("t07/resend")) == 1  # its own request, and no echo of it from the site


def test_the_site_keeps_3000_messages_through_an_outage_and_its_own_restart(central, site):
    with central.client("hub@central") as hub:
        central.stop()
        with site.client("north/t07") as turbine, site.client("hub@north") as local_hub:
            for seq in range(3000):
                turbine.publish(f"{NORTH}/t07/hss/rul", b'{"stream": "a", "seq": %d}' % seq)
            wait_until(lambda: len(local_hub.messages) == 3000, "the site's broker to take them all")
        site.stop()
        central.start()
        site.start()
        wait_until(lambda: len(hub.numbered()) == 3000, "the backlog", timeout_s=120)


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
        login = ["--username", "hub@central", "--password-file", central.password_file]
        with HubProcess(tmp_path, central.port, "--ca-file", central.certificates / "ca.crt", *login) as hub:
            everything = [(status["stream"], seq) for seq in range(1, count + 1)]
            wait_until(lambda: hub.stored() == everything, "the resent messages", timeout_s=120)
            assert "threshold" in [alarm["kind"] for alarm in hub.get("/api/alarms")]
