import time
from dataclasses import replace

import pytest

from edge_pf.cli import main
from edge_pf.gateway.status import stopped_status
from edge_pf.times import DAY_S, HOUR_S, iso_time, parse_iso_time
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Subscriber
from tests.support.gateway import (
    COMMAND,
    GatewayProcess,
    append_rows,
    assert_fits_schema,
    bodies,
    csv_channel,
    monitor_messages,
    write_config,
)
from tests.support.hub import HubProcess
from tests.support.released import RELEASES, released_command
from tests.support.trends import flat, growth, noisy, readings
from tests.support.waiting import wait_until

DAYS = 120
HEALTHY = flat(24 * DAYS, 2.0)
DECLINE = growth(24 * 30, 2.0, 6.0)


def hourly(*parts, ago_s=DAY_S):
    """Simulated readings, the last of them so long ago."""
    values = noisy(*parts).tolist()
    return readings(values, HOUR_S, start_s=int(time.time()) - ago_s - HOUR_S * (len(values) - 1))


@pytest.fixture
def learn(tmp_path, capsys):
    write_config(tmp_path, BrokerOptions("127.0.0.1"))

    def learn(*arguments, export=None):
        if export:
            append_rows(tmp_path / "export.csv", export)
            arguments = "hss", str(tmp_path / "export.csv"), *arguments
        status = main(["learn", *arguments, "--config", str(tmp_path / "edge-pf.toml")])
        return status, "".join(capsys.readouterr())

    return learn


def standing(tmp_path):
    return stopped_status(tmp_path / "state")["channels"]["hss"]


def wait_for_live(gateway, subscriber):
    """The history takes the first numbers, and is not published."""
    status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
    wait_until(lambda: (status["stream"], status["last_seq"]) in subscriber.numbered(), "the last message")
    return status


@pytest.mark.parametrize("release", ["new", *(pytest.param(each, marks=pytest.mark.slow) for each in RELEASES)])
def test_a_hub_gets_a_thinned_history_at_its_true_times_and_none_of_its_alarms(tmp_path, broker, learn, release):
    rows = hourly(HEALTHY, flat(50, 20.0), HEALTHY)
    assert "raised" in {message.get("state") for message in monitor_messages(rows)}
    program = COMMAND if release == "new" else released_command(release)
    config = write_config(tmp_path, broker.options(), mqtt={"heartbeat_s": 1})
    with HubProcess(tmp_path, broker.port, program=program) as hub, GatewayProcess(config) as gateway:
        assert learn(export=rows)[0] == 0
        status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        wait_until(lambda: len(hub.stored()) == status["last_seq"], "the history")
        *past, verdict = hub.get("/export/reports.csv")
        values = {row.time_s: row.value for row in rows}
        assert 500 <= len(past) <= 1000
        assert all(float(each["value"]) == values[parse_iso_time(each["time"])] for each in past)
        assert parse_iso_time(past[0]["time"]) < rows[10].time_s < rows[-10].time_s < parse_iso_time(past[-1]["time"])
        assert max(float(each["value"]) for each in past) > 15
        assert (verdict["value"], len(hub.get("/export/alarms.csv"))) == ("", len(status["alarm_seqs"]))

        assert learn("hss", str(tmp_path / "export.csv"), "--force")[0] == 0
        assert gateway.status()["last_seq"] == status["last_seq"] + 1  # the verdict, and no second history


def test_again_forgets_what_was_learned_and_takes_no_file(tmp_path, learn):
    learn(export=hourly(HEALTHY, DECLINE))
    assert learn("hss", "export.csv", "--again")[0] == learn("--again")[0] == 2
    assert standing(tmp_path)["alarms"]
    assert learn("hss", "--again")[0] == 0
    assert (standing(tmp_path)["alarms"], standing(tmp_path)["report"]["health"]) == ([], "learning")


def test_a_followed_files_past_is_learned_and_only_its_new_rows_are_published(tmp_path, broker, learn):
    rows = hourly(HEALTHY)
    append_rows(tmp_path / "hss.csv", rows[:-5])
    config = write_config(tmp_path, broker.options())
    status, output = learn()
    assert (status, f"learned from {len(rows) - 5:,} readings" in output) == (0, True)

    append_rows(tmp_path / "hss.csv", rows[-5:])
    with Subscriber(broker.options()) as subscriber, GatewayProcess(config) as gateway:
        gateway.wait_for_readings(len(rows))
        assert wait_for_live(gateway, subscriber)["problems"] == []
    verdict, *live = bodies(subscriber)
    assert (verdict["health"], verdict["value"]) == ("healthy", None)
    assert live == monitor_messages(rows)[-5:]  # as if it had been watching all along


def test_a_decline_at_the_end_raises_its_alarm_now_in_a_running_service(tmp_path, broker, learn):
    started_s = time.time()
    with (
        Subscriber(broker.options()) as subscriber,
        GatewayProcess(write_config(tmp_path, broker.options())) as gateway,
    ):
        status, output = learn(export=hourly(HEALTHY, DECLINE))
        wait_for_live(gateway, subscriber)
    assert (status, "onset, raised now" in output) == (0, True)
    messages = bodies(subscriber)
    assert [message["health"] for message in messages if "health" in message] == ["degrading"]
    assert ("onset", "raised") in {(message.get("kind"), message.get("state")) for message in messages}
    assert min(parse_iso_time(message["time"]) for message in messages) >= started_s
    assert list(gateway.state_dir.glob("*.learned")) == []
    for message in subscriber.messages:
        assert_fits_schema(message.topic, message.payload)


def test_a_sensor_that_was_dead_as_the_export_ended_raises_nothing(tmp_path, learn):
    rows = hourly(HEALTHY, flat(300))
    rows[-300:] = [replace(row, value=float("nan")) for row in rows[-300:]]
    assert "sensor" in {message.get("kind") for message in monitor_messages(rows)}
    status, output = learn(export=rows)
    assert (status, "skipped 300" in output, standing(tmp_path)["alarms"]) == (0, True, [])


def test_since_leaves_out_the_bearing_before_and_scale_converts_the_unit(tmp_path, learn):
    rows = hourly(flat(500, 9.0), HEALTHY)
    assert learn("--since", iso_time(rows[500].time_s), "--scale", "0.5", export=rows)[0] == 0
    report = standing(tmp_path)["report"]
    assert (report["health"], report["healthy_level"]) == ("healthy", pytest.approx(1.0, rel=0.05))


def test_what_a_channel_has_learned_is_replaced_only_by_force(tmp_path, learn):
    append_rows(tmp_path / "hss.csv", hourly(HEALTHY))
    learn()
    assert learn() == (0, "hss has already learned; --force replaces what it knows\n")
    assert learn(export=hourly(HEALTHY, DECLINE))[0] == 2
    assert standing(tmp_path)["report"]["health"] == "healthy"
    assert learn("hss", str(tmp_path / "export.csv"), "--force")[0] == 0
    assert standing(tmp_path)["report"]["health"] == "degrading"


def test_conditions_come_from_a_file_of_the_config_and_a_missing_one_is_pointed_out(tmp_path, learn):
    rows = hourly(flat(100))
    append_rows(tmp_path / "speed.csv", [replace(row, value=1500.0) for row in rows])
    conditions = {"rpm_source": {"kind": "csv", "path": "speed.csv"}, "power_source": {"kind": "mqtt", "topic": "kw"}}
    write_config(tmp_path, BrokerOptions("127.0.0.1"), [csv_channel(**conditions)])
    _, output = learn(export=rows)
    assert ", with rpm\n" in output
    assert "the history has no power" in output


def test_a_short_history_is_kept_and_learning_goes_on(learn):
    status, output = learn(export=hourly(flat(3)))
    assert (status, "it goes on learning" in output) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "ago_s", "advice"),
    [
        ((), -2 * HOUR_S, "in the future; check --time-zone"),
        (("--since", "2999-01-01"), 0, "export.csv: it has no reading to learn from"),
        (("--since", "May"), 0, "write the date like"),
        (("--column", "peak"), 0, "no column 'peak'"),
    ],
)
def test_a_history_that_will_not_do_changes_nothing(tmp_path, learn, arguments, ago_s, advice):
    status, output = learn(*arguments, export=hourly(flat(50), ago_s=ago_s))
    assert status == 2
    assert advice in output
    assert not (tmp_path / "state").exists()


def test_a_wrong_channel_is_explained(tmp_path, learn):
    assert learn("main") == (2, "edge-pf: there is no bearing channel 'main'; there are hss\n")
    write_config(tmp_path, BrokerOptions("127.0.0.1"), [csv_channel(source={"kind": "mqtt", "topic": "rms"})])
    assert "name its export" in learn("hss")[1]
    assert "no channel follows a file" in learn()[1]
