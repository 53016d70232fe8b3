"""A real hub, with short waits, that loses its broker, its database or a route."""

import pytest

from tests.support.broker import Subscriber
from tests.support.gateway import assert_fits_schema
from tests.support.hub import HubProcess, alarm, database_down, hurried, notify_flags, publish, status
from tests.support.recipients import web_server
from tests.support.waiting import wait_until

OUTAGE = ["Critical: outage of the hub", "Cleared: outage of the hub"]
# On a busy machine a hub that starts is slow to subscribe, and that must not count as an outage here.
PROGRAM = hurried({"hub.notify.outages.LASTING_S": 3, "hub.receiving.receiver.STALLED_S": 3})


@pytest.fixture
def chat():
    with web_server() as server:
        yield server


@pytest.fixture
def flags(tmp_path, chat):
    return notify_flags(tmp_path, 'sites = ["north"]\nleast_severity = "critical"', chat=f"json://{chat.address}/")


def wait_for_titles(chat, count):
    wait_until(lambda: len(chat.titles()) >= count, f"message {count}")


def test_a_dead_broker_is_told_once_and_so_is_its_return_across_restarts_of_the_hub(tmp_path, broker, chat, flags):
    with (
        web_server() as hook,
        HubProcess(tmp_path, broker.port, *flags, "--webhook", f"http://{hook.address}/", program=PROGRAM) as hub,
    ):
        broker.kill()
        wait_until(lambda: chat.posts and hook.posts, "the outage")
        hub.stop()
        hub.start(wait_for_broker=False)
        wait_until(lambda: hub.log.count("Alarms may not reach you") == 2, "the hub to know of the outage again")
        broker.start()
        wait_until(lambda: len(chat.posts) > 1 and len(hook.posts) > 1, "its end")
    assert chat.titles() == OUTAGE and "cannot connect to the broker" in chat.posts[0]["message"]
    assert [(post["kind"], post["state"]) for post in hook.posts] == [
        ("hub_outage", "raised"),
        ("hub_outage", "cleared"),
    ]
    message = {name: value for name, value in hook.posts[0].items() if name.islower() and name not in ("path", "code")}
    assert_fits_schema("edge-pf/v1/_hub/_hub/hub/alarm/hub_outage", message)


def test_a_dead_database_is_told_from_memory(tmp_path, broker, storage, request, chat, flags):
    with HubProcess(tmp_path, broker.port, *flags, storage=storage, program=PROGRAM):
        with database_down(storage, request):
            wait_for_titles(chat, 1)
        wait_for_titles(chat, 2)
    assert chat.titles() == OUTAGE and "database" in chat.posts[0]["message"]


def test_the_end_is_told_by_a_hub_that_was_killed_while_its_database_was_dead(tmp_path, broker, request, chat, flags):
    with HubProcess(tmp_path, broker.port, *flags, program=PROGRAM) as hub:
        wait_until(lambda: hub.rows("SELECT 1 FROM outage_news"), "the hub to note that it works")
        with database_down(hub.storage, request):
            wait_for_titles(chat, 1)
            hub.kill()
        hub.start()
        wait_for_titles(chat, 2)
        hub.stop()
        assert hub.rows("SELECT 1 FROM outage_news") == []  # so an orderly stop is no outage, however long
    assert chat.titles() == OUTAGE


def test_a_hub_that_starts_without_its_database_tells_so_and_waits(tmp_path, broker, postgres, request, chat, flags):
    storage = postgres.emptied_database()
    hub = HubProcess(tmp_path, broker.port, *flags, storage=storage, program=PROGRAM)
    request.addfinalizer(hub.kill)
    with database_down(storage, request):
        hub.launch()
        wait_for_titles(chat, 1)
    hub.wait_until_ready()
    wait_for_titles(chat, 2)
    assert chat.titles() == OUTAGE


def test_two_hubs_without_their_broker_tell_so_once(tmp_path, broker, postgres, chat, flags):
    options = {"storage": postgres.emptied_database(), "program": PROGRAM}
    with (
        HubProcess(tmp_path / "first", broker.port, *flags, **options) as first,
        HubProcess(tmp_path / "second", broker.port, *flags, **options) as second,
    ):
        broker.kill()
        wait_until(lambda: all("Alarms may not reach you" in hub.log for hub in (first, second)), "both to notice")
        wait_for_titles(chat, 1)
        broker.start()
        wait_until(lambda: all("works again" in hub.log for hub in (first, second)), "both to recover")
        wait_for_titles(chat, 2)
    assert chat.titles() == OUTAGE


def test_a_receiver_that_waits_for_a_lock_is_not_healthy(tmp_path, broker, postgres):
    storage = postgres.emptied_database()
    with HubProcess(tmp_path, broker.port, storage=storage, program=PROGRAM) as hub:
        with postgres.connect(storage.location) as intruder, intruder.transaction():
            intruder.execute("LOCK TABLE gateways, hub IN EXCLUSIVE MODE")
            with Subscriber(broker.options()) as publisher:
                publish(publisher, status())
                wait_until(lambda: "locked" in hub.fetch("/healthz")[1], "the hub to say so")
            assert "edge_pf_hub_receiving 0" in hub.fetch("/metrics")[1]
        wait_until(lambda: hub.fetch("/healthz")[0] == 200, "the hub to recover")


def test_healthz_and_metrics_show_a_failing_route_and_a_missing_broker(tmp_path, broker, chat):
    def metric(name):
        lines = hub.fetch("/metrics")[1].splitlines()
        return next(line[-1] for line in lines if line.startswith(f"edge_pf_{name}"))

    chat.answer = lambda _: 503
    with HubProcess(tmp_path, broker.port, *notify_flags(tmp_path, chat=f"json://{chat.address}/")) as hub:
        with Subscriber(broker.options()) as publisher:
            publish(publisher, status(), alarm(1))
            wait_until(lambda: "route chat" in hub.fetch("/healthz")[1], "the failing route to show")
        assert (hub.fetch("/healthz")[0], hub.fetch("/healthz?only=receiving")[0]) == (503, 200)
        assert [*map(metric, ("hub_healthy", "hub_sending", "hub_receiving", "gateway_up"))] == ["0", "0", "1", "1"]
        chat.answer = lambda _: 200
        wait_until(lambda: hub.fetch("/healthz")[0] == 200, "the route to recover")
        assert metric("hub_healthy") == "1"
        broker.kill()
        wait_until(lambda: hub.fetch("/healthz")[0] == 503, "the hub to miss its broker")
        assert [*map(metric, ("hub_healthy", "hub_receiving", "gateway_up"))] == ["0", "0", "0"]


def test_the_heartbeat_goes_to_its_url_which_stays_secret(tmp_path, broker, chat):
    (tmp_path / "url").write_text(f"http://{chat.address}/ping/s3cret\n")
    with HubProcess(tmp_path, broker.port, "--heartbeat-file", tmp_path / "url", program=PROGRAM) as hub:
        wait_until(lambda: len(chat.gets) > 1, "two heartbeats")
        assert chat.gets[0] == "/ping/s3cret" and "s3cret" not in hub.log + hub.fetch("/api/fleet")[1]
