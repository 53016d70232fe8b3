"""Real hubs, from an alarm at the broker to a mail server and a chat."""

import subprocess
from pathlib import Path

import pytest

from edge_pf.times import iso_time
from tests.support.broker import Subscriber
from tests.support.gateway import GatewayProcess, append_rows, csv_channel, levels, write_config
from tests.support.hub import EDGE_PF, HubProcess, alarm, hurried, notify_flags, publish
from tests.support.recipients import MailServer, dripping_server, web_server
from tests.support.released import FIRST, SECOND, released_command
from tests.support.waiting import wait_until


@pytest.fixture
def publisher(broker):
    with Subscriber(broker.options()) as client:
        yield client


def test_a_failing_route_delays_no_other_survives_a_kill_and_keeps_its_secret(tmp_path, broker, publisher):
    with MailServer() as mail, web_server() as chat:
        chat.answer = lambda _: 503
        flags = notify_flags(tmp_path, office=mail.url(), chat=f"json://ann:s3cret@127.0.0.1:{chat.server_port}/s3cret")
        with HubProcess(tmp_path, broker.port, *flags) as hub:
            publish(publisher, alarm(1))

            def is_settled():
                return 'hub_notifications_total{outcome="sent"} 1' in hub.fetch("/metrics")[1] and "503" in hub.log

            wait_until(is_settled, "one route to succeed and the other to fail")
            shown = hub.fetch("/api/fleet")[1] + hub.fetch("/api/notifications")[1]
            shown += Path(f"/proc/{hub.process.pid}/cmdline").read_text()
            hub.kill()
            chat.answer = lambda _: 200
            hub.start()
            wait_until(lambda: chat.posts[-1]["code"] == 200, "the retry")
    assert [sent["Subject"] for sent in mail.mails] == [chat.posts[-1]["title"]]
    assert "HTTP status 503" in shown and "s3cret" not in shown + hub.log
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.glob("hub.db*"))


def test_two_hubs_on_one_database_tell_each_alarm_once_also_when_one_is_killed(tmp_path, broker, publisher, postgres):
    storage = postgres.emptied_database()
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
    with web_server() as chat:
        flags = notify_flags(tmp_path, chat=f"json://127.0.0.1:{chat.server_port}/")

        def tell(count):
            publish(publisher, alarm(1, at=f"north/t{count}/hss"))
            wait_until(lambda: f'{{outcome="sent"}} {count}' in second.fetch("/metrics")[1], "the message")

        with (
            HubProcess(tmp_path / "first", broker.port, *flags, storage=storage) as first,
            HubProcess(tmp_path / "second", broker.port, *flags, storage=storage) as second,
        ):
            tell(1)
            tell(2)
            first.kill()
            tell(3)
    assert [post["title"] for post in chat.posts] == [f"Warning: degradation at north/t{n}/hss" for n in (1, 2, 3)]


def test_a_wrong_url_stops_the_hub_with_one_line_that_does_not_quote_it(tmp_path, broker):
    flags = notify_flags(tmp_path, chat="slack://s3cret")
    command = [*EDGE_PF, "hub", "--broker", f"127.0.0.1:{broker.port}", "--db", tmp_path / "hub.db", *flags]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "route chat" in result.stderr and "s3cret" not in result.stderr


def test_a_hub_without_the_webhook_queues_posts_for_the_hub_that_has_it(tmp_path, broker, publisher, postgres):
    storage = postgres.emptied_database()
    with web_server() as hook:
        flags = "--webhook", f"http://{hook.address}/"
        with HubProcess(tmp_path / "posting", broker.port, *flags, storage=storage) as posting:
            posting.stop()
            with HubProcess(tmp_path / "receiving", broker.port, storage=storage) as receiving:
                publish(publisher, alarm(1))
                wait_until(lambda: receiving.get("/api/alarms"), "the alarm")
                posting.start()
                wait_until(lambda: hook.posts, "the post")


def test_a_reply_that_drips_does_not_keep_the_hub_from_stopping(tmp_path, broker, publisher):
    with dripping_server() as slow:
        flags = "--webhook", f"http://{slow.address}/", *notify_flags(tmp_path, chat=f"json://{slow.address}/")
        with HubProcess(tmp_path, broker.port, *flags) as hub:
            publish(publisher, alarm(1))
            wait_until(lambda: len(slow.connections) == 2, "both attempts")
            assert hub.stop() == 0


@pytest.mark.slow
@pytest.mark.parametrize("release", [FIRST, SECOND])
def test_what_waits_in_a_released_hub_is_sent_after_the_upgrade(tmp_path, broker, publisher, storage, request, release):
    if storage.password:
        if release == FIRST:
            pytest.skip("the first release has only SQLite")
        storage = request.getfixturevalue("postgres").new_database()
    with web_server() as hook, web_server() as chat:
        hook.answer = chat.answer = lambda _: 503
        flags = ("--webhook", f"http://{hook.address}/")
        if release == SECOND:
            flags += notify_flags(tmp_path, chat=f"json://{chat.address}/")
        with HubProcess(tmp_path, broker.port, *flags, storage=storage, program=released_command(release)) as old:
            publish(publisher, alarm(1, severity="critical"))
            wait_until(lambda: hook.posts and (chat.posts or release == FIRST), "the first attempts")
            old.stop()
        hook.answer = chat.answer = lambda _: 200
        with HubProcess(tmp_path, broker.port, *flags, storage=storage):
            wait_until(lambda: hook.accepted() and (chat.accepted() or release == FIRST), "what was waiting")
    assert len(hook.accepted()) == 1
    assert hook.posts[-1]["Idempotency-Key"].startswith(hook.posts[0]["Idempotency-Key"])  # the first has no digest
    assert chat.titles() == (["Critical: degradation at north/t07/hss"] if release == SECOND else [])


@pytest.mark.parametrize("release", [None, *(pytest.param(each, marks=pytest.mark.slow) for each in (FIRST, SECOND))])
def test_a_real_gateway_that_keeps_crashing_is_told(tmp_path, broker, release):
    append_rows(tmp_path / "hss.csv", levels(0, 5))
    command = released_command(release) if release else EDGE_PF
    program = hurried({"hub.alarms.watch.RESTART_S": 60, "hub.receiving.presence.MANY_RESTARTS": 2})
    with (
        web_server() as chat,
        HubProcess(tmp_path, broker.port, *notify_flags(tmp_path, chat=f"json://{chat.address}/"), program=program),
        Subscriber(broker.options(), "edge-pf/v1/+/+/status") as statuses,
        GatewayProcess(write_config(tmp_path, broker.options()), command) as gateway,
    ):
        for _ in range(2):
            wait_until(lambda: statuses.messages and statuses.on("")[-1]["online"], "a status")
            gateway.kill()
            wait_until(lambda: not statuses.on("")[-1]["online"], "the will")
            gateway.start()
        wait_until(lambda: "Warning: gateway restarting at north/t07" in chat.titles(), "the alarm")


@pytest.mark.slow
@pytest.mark.parametrize("release", [FIRST, SECOND])
def test_an_old_gateways_missing_file_is_told(tmp_path, broker, release):
    with (
        web_server() as chat,
        HubProcess(tmp_path, broker.port, *notify_flags(tmp_path, chat=f"json://{chat.address}/"), program=hurried()),
        GatewayProcess(write_config(tmp_path, broker.options()), released_command(release)),
    ):
        wait_until(lambda: "Warning: gateway fault at north/t07" in chat.titles(), "the alarm")
    assert "hss.csv" in chat.posts[-1]["message"]


def test_a_healthy_farm_with_a_standstill_and_restarts_of_every_part_sends_nothing(tmp_path, broker):
    def run(first_row, power):
        with (tmp_path / "hss.csv").open("a") as file:
            for reading in levels(first_row, 200):
                file.write(f"{iso_time(reading.time_s)},{reading.value if power else 0.01},{power}\n")

    def wait_until_stored():
        status = gateway.wait_for(lambda status: status["online"] and not status["queue_depth"], "an empty outbox")
        wait_until(lambda: len(hub.stored()) >= status["last_seq"] > 0, "every report")

    (tmp_path / "hss.csv").write_text("time,rms,power\n")
    source = {"kind": "csv", "path": "hss.csv", "column": "rms", "power_column": "power"}
    channel = csv_channel(rated_power=2000, source=source)
    with web_server() as everybody:
        flags = notify_flags(tmp_path, 'gather_s = 0\nleast_severity = "info"', chat=f"json://{everybody.address}/")
        with (
            HubProcess(tmp_path, broker.port, *flags, "--webhook", f"http://{everybody.address}/") as hub,
            GatewayProcess(write_config(tmp_path, broker.options(), [channel], mqtt={"heartbeat_s": 1})) as gateway,
        ):
            for turn, (part, power) in enumerate([(gateway, 2000), (broker, 0), (hub, 2000)]):
                run(200 * turn, power)
                gateway.wait_for_readings(200 * max(turn, 1))
                wait_until_stored()
                part.stop()
                part.start()
            wait_until_stored()
            assert hub.get("/api/gateways/north/t07")["history"] == []
    assert everybody.posts == []
