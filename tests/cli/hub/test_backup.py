from edge_pf.cli import main
from edge_pf.hub.storage.database import DatabaseOptions
from tests.support.broker import Subscriber
from tests.support.gateway import GatewayProcess, append_rows, failing_bearing, write_config
from tests.support.hub import HubProcess, alarm, publish, storage_flags
from tests.support.waiting import wait_until


def test_a_running_hub_is_backed_up_and_the_restored_one_fetches_what_came_after(tmp_path, broker, storage, capsys):
    readings, backup = failing_bearing(400), str(tmp_path / "backup.db")
    with GatewayProcess(write_config(tmp_path, broker.options(), mqtt={"heartbeat_s": 1})) as gateway:

        def feed(hub, until, since=0):
            append_rows(tmp_path / "hss.csv", readings[since:until])
            last_seq = gateway.wait_for_readings(until, timeout_s=300)["last_seq"]
            wait_until(lambda: len(hub.stored()) >= last_seq, "the messages")

        with HubProcess(tmp_path, broker.port, storage=storage) as hub:
            feed(hub, until=100)
            with Subscriber(broker.options(), "none") as client:
                publish(client, alarm(1, at="south/t01/hss"))
                [opened] = wait_until(lambda: hub.get("/api/alarms?site=south"), "the alarm")
            assert hub.fetch(f"/api/alarms/{opened['id']}/acknowledge", {"note": "crew booked"})[0] == 204
            assert main(["backup", *storage_flags(storage, tmp_path), backup]) == 0
            feed(hub, until=150, since=100)
            wait_until(lambda: len(hub.stored()) > gateway.status()["last_seq"], "the last message")
            everything = hub.stored()

        assert main(["restore", "--db", str(tmp_path / "restored.db"), backup]) == 0
        assert "Acknowledgements: 1." in capsys.readouterr().out
        with HubProcess(tmp_path, broker.port, storage=DatabaseOptions(tmp_path / "restored.db")) as hub:
            wait_until(lambda: hub.stored() == everything, "the gateway to send the rest again", timeout_s=120)
            assert hub.get("/api/alarms?site=south")[0]["acknowledged"]["note"] == "crew booked"
