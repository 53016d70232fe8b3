"""A real OPC UA server, a real gateway, mosquitto and a real hub."""

from tests.support.gateway import GatewayProcess, append_rows, csv_channel, failing_bearing, write_config
from tests.support.hub import HubProcess
from tests.support.opcua import ENCRYPTED, NAMESPACE, Controller, make_certificate
from tests.support.waiting import wait_until


def node(name, **keys):
    return {"kind": "opcua", "node": f"nsu={NAMESPACE};s={name}"} | keys


def test_a_fault_reaches_the_hub_in_one_encrypted_session_through_the_servers_restart(tmp_path, broker):
    make_certificate(tmp_path, "gateway")
    controller = Controller([ENCRYPTED], make_certificate(tmp_path, "server"))
    server = {"url": controller.url, "timeout_s": 30}
    server |= {"server_cert_file": "server.crt", "cert_file": "gateway.crt", "key_file": "gateway.key"}
    channels = [{"name": "hss", "threshold": 8, "min_rpm": 1000, "source": node("Hss.Rms", every_s=0.1)}]
    channels.append(csv_channel("other", rpm_source=False))
    config = write_config(tmp_path, broker.options(), channels, opcua=server, rpm_source=node("Gen.Speed"))
    (tmp_path / "other.csv").touch()
    controller.set("Gen.Speed", 300)
    controller.set("Hss.Rms", 2.0)

    def rise():
        controller.set("Hss.Rms", next(levels))
        return [alarm for alarm in hub.get("/api/alarms") if (alarm["channel"], alarm["kind"]) == ("hss", "threshold")]

    with HubProcess(tmp_path, broker.port) as hub, controller, GatewayProcess(config) as gateway:
        assert "below 1000 rpm" in gateway.wait_for_readings(1)["channels"]["hss"]["last_skipped"]
        assert controller.logins == 1

        controller.stop()
        gateway.wait_for_problem("cannot connect to the server")
        append_rows(tmp_path / "other.csv", failing_bearing(10))
        gateway.wait_for(lambda status: status["channels"]["other"]["used"] == 10, "the other channel")

        controller.set("Gen.Speed", 1500)
        controller.start()
        levels = (9 + step % 97 / 100 for step in range(10**6))
        wait_until(rise, "the alarm", timeout_s=120)
        gateway.wait_for_no_problems()
        assert controller.logins == 2
