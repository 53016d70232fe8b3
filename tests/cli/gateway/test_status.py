import json

from edge_pf.cli import main
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import free_port
from tests.support.gateway import GatewayProcess, append_rows, failing_bearing, levels, write_config


def test_status_shows_the_problem_and_the_forecast_even_while_the_config_has_a_mistake(tmp_path, capsys):
    append_rows(tmp_path / "hss.csv", failing_bearing(400)[:300])
    config = write_config(tmp_path, BrokerOptions("127.0.0.1", free_port()))
    with GatewayProcess(config) as gateway:
        gateway.wait_for_readings(300)
        gateway.wait_for_problem("Connection refused")
        config.write_text(config.read_text().replace("threshold", "treshold"))
        assert main(["status", "--config", str(config)]) == 1
    output = capsys.readouterr().out
    for text in ("not connected", "Connection refused", "degrading", "remaining life", "start: 300 used"):
        assert text in output

    assert main(["status", "--config", str(config), "--json"]) == 1
    status = json.loads(capsys.readouterr().out)
    assert (status["running"], status["channels"]["hss"]["report"]["health"]) == (False, "degrading")
    assert status["queue_depth"] > 300


def test_a_new_channel_has_no_threshold_until_it_has_learned(tmp_path, capsys):
    append_rows(tmp_path / "hss.csv", levels(0, 1))
    channel = {"name": "hss", "unit": "mm/s", "source": {"kind": "csv", "path": "hss.csv"}}
    config = write_config(tmp_path, BrokerOptions("127.0.0.1", free_port()), [channel])
    with GatewayProcess(config) as gateway:
        gateway.wait_for(lambda status: status["channels"]["hss"]["report"], "a report")
    main(["status", "--config", str(config)])
    assert "learning: 2 mm/s at 2026-01-01T00:00:00Z, no threshold yet" in capsys.readouterr().out


def test_status_and_reset_make_no_store_where_there_is_none(tmp_path, capsys):
    config = str(write_config(tmp_path, BrokerOptions("127.0.0.1")))
    assert main(["status", "--config", config]) == 1
    assert main(["reset", "hss", "--config", config]) == 1
    assert capsys.readouterr().out == "service  not running\n"
    assert not (tmp_path / "state").exists()
