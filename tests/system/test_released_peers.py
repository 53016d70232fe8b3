"""Gateways and hubs of each release with today's, in both directions."""

import pytest

from tests.deploy.shipped import ShippedBroker, hub_at
from tests.support.commands import keys
from tests.support.gateway import COMMAND, GatewayProcess, append_rows, levels, write_config
from tests.support.released import RELEASES, released_command, released_source
from tests.support.waiting import wait_until

pytestmark = pytest.mark.slow


def program(release):
    return COMMAND if release == "new" else released_command(release)


def hub_of(release, folder, broker, *flags):
    return hub_at(broker, folder, *flags, program=program(release))


def wait_until_complete(hub, gateway, readings):
    gateway.wait_for_readings(readings)
    status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
    everything = [(status["stream"], seq) for seq in range(1, status["last_seq"] + 1)]
    wait_until(lambda: hub.stored() == everything, "every message", timeout_s=120)


@pytest.mark.parametrize("acl", ["released", "new"])
@pytest.mark.parametrize("old_gateway", [True, False], ids=["old gateway", "old hub"])
@pytest.mark.parametrize("release", RELEASES)
def test_alarms_resends_restarts_and_the_will_work(tmp_path, release, old_gateway, acl):
    gateway_release, hub_release = (release, "new") if old_gateway else ("new", release)
    flags, commands = keys(tmp_path)
    rules = {"acl": released_source(release) / "deploy/mosquitto/edge-pf.acl"} if acl == "released" else {}
    with ShippedBroker(tmp_path, **rules) as broker:
        config = write_config(
            tmp_path, broker.options("north/t07"), mqtt={"heartbeat_s": 1}, **{} if old_gateway else commands
        )
        append_rows(tmp_path / "hss.csv", levels(0, 100))
        with GatewayProcess(config, program(gateway_release)) as gateway:
            gateway.wait_for(lambda status: status["sent_seq"] >= 100, "messages that no hub hears")
            with hub_of(hub_release, tmp_path, broker, *flags * old_gateway) as hub:
                wait_until_complete(hub, gateway, 100)
                gateway.stop()
                append_rows(tmp_path / "hss.csv", levels(100, 20, value=9.0))
                gateway.start()
                wait_until_complete(hub, gateway, 20)
                assert ("threshold", False) in [(alarm["kind"], alarm["orphaned"]) for alarm in hub.get("/api/alarms")]
                assert all(line.endswith(" 0") for line in hub.fetch("/metrics")[1].splitlines() if "{reason=" in line)
                gateway.kill()
                wait_until(lambda: hub.get("/api/gateways")[0]["quiet"], "the will")
                assert hub.fetch("/healthz")[0] == 200


@pytest.mark.parametrize("first", ["gateway", "hub"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_fleet_is_upgraded_in_either_order_and_keeps_its_stream_and_alarms(tmp_path, release, first):
    with ShippedBroker(tmp_path) as broker:
        config = write_config(tmp_path, broker.options("north/t07"))
        steps = [(release, release), ("new", release) if first == "gateway" else (release, "new")]
        for step, (gateway_release, hub_release) in enumerate([*steps, ("new", "new")]):
            append_rows(
                tmp_path / "hss.csv", levels(40 * step, 30, 9.0 if step else 2.0) + levels(40 * step + 30, 10, 9.0)
            )
            command = program(gateway_release)
            with hub_of(hub_release, tmp_path, broker) as hub, GatewayProcess(config, command) as gateway:
                wait_until_complete(hub, gateway, 40)
                assert ("threshold", False) in [(alarm["kind"], alarm["orphaned"]) for alarm in hub.get("/api/alarms")]
                gateway.stop()
                hub.stop()
