"""A "bearing replaced" that reaches its gateway after the new bearing has run, with hubs and gateways of each age."""

import time
from dataclasses import replace

import pytest

from edge_pf.times import iso_time
from tests.support.commands import keys
from tests.support.gateway import COMMAND, GatewayProcess, append_rows, levels, write_config
from tests.support.hub import HubProcess
from tests.support.released import SECOND, released_command
from tests.support.waiting import wait_until

ROUTE = "/api/channels/north/t07/hss"
OLD, NEW = levels(0, 150), levels(150, 150) + levels(300, 30, value=9.0)


def ending_now(rows):
    return [replace(row, time_s=row.time_s - rows[-1].time_s + int(time.time()) - 60) for row in rows]


def outcome(hub):
    return wait_until(lambda: (last := hub.get("/api/commands")[0])["ended"] and last, "the outcome")


@pytest.mark.parametrize("age", ["new", pytest.param("released", marks=pytest.mark.slow)])
def test_it_leaves_the_new_bearings_failure_open_and_only_learn_again_clears_that(tmp_path, broker, age):
    flags, commands = keys(tmp_path)
    rows, config = ending_now(OLD + NEW), write_config(tmp_path, broker.options(), mqtt={"heartbeat_s": 1}, **commands)
    append_rows(tmp_path / "hss.csv", rows[: len(OLD)])
    command = COMMAND if age == "new" else released_command(SECOND)
    with HubProcess(tmp_path, broker.port, *flags) as hub, GatewayProcess(config, command) as gateway:
        wait_until(lambda: len(hub.stored()) >= len(OLD) and hub.get("/api/models")["gateways"], "the old bearing")
        broker.stop()
        assert hub.fetch(f"{ROUTE}/replaced", {"stopped": iso_time(rows[len(OLD) - 1].time_s)})[0] == 200
        append_rows(tmp_path / "hss.csv", rows[len(OLD) :])
        gateway.wait_for_readings(len(rows))
        broker.start()
        assert outcome(hub)["state"] == ("done" if age == "new" else "failed")
        status = gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")
        assert status["channels"]["hss"]["report"]["health"] == "failed"
        wait_until(lambda: len(hub.stored()) == status["last_seq"], "every message")
        assert [row["state"] for row in hub.get("/export/alarms.csv") if row["kind"] == "threshold"] == ["raised"]

        assert hub.fetch(f"{ROUTE}/learn-again", {"note": "sensor moved"})[0] == 202
        assert outcome(hub)["state"] == "done"
        wait_until(lambda: not hub.get("/api/alarms"), "the alarms to clear")
        assert len(hub.get(ROUTE)["replacements"]) == 1
