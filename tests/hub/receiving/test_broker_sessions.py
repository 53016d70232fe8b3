"""Several real hubs on one PostgreSQL. No gateway answers their resend requests, so nothing here is fetched twice."""

import re
import signal
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from edge_pf.hub.receiving import broker_sessions
from edge_pf.hub.receiving.broker_sessions import BrokerSessions
from edge_pf.hub.storage.copying import restore
from tests.support.broker import Broker, Subscriber, free_port
from tests.support.hub import HubProcess, alarm, publish, report
from tests.support.postgres import PASSWORD
from tests.support.recipients import MailServer, web_server
from tests.support.waiting import wait_until

TURBINES = 20


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path, extra="max_queued_messages 200000", persistence=True) as broker:  # as in deploy/
        yield broker


@pytest.fixture
def shared(postgres):
    return postgres.emptied_database()


@pytest.fixture
def webhook():
    with web_server() as server:
        yield server


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def hubs(tmp_path, broker, shared, webhook, mail):
    """Two, of which the first has session 0."""
    routes = tmp_path / "notify.toml"
    routes.write_text(f'page_url = "http://localhost"\n[route.crew]\nurl = "{mail.url()}"\ngather_s = 0.2\n')
    flags = ["--webhook", f"http://127.0.0.1:{webhook.server_port}/", "--notify-file", routes]
    with ExitStack() as running:
        both = [running.enter_context(HubProcess(tmp_path / n, broker.port, *flags, storage=shared)) for n in "ab"]
        wait_until(lambda: sorted(map(sessions_of, both)) == ["0, 2", "1"], "the hubs to share the sessions")
        yield sorted(both, key=sessions_of)


def sessions_of(hub):
    return re.findall(r"takes the sessions \[(.*)\]", hub.log)[-1]


class Load:
    """Each turbine sends numbered reports, and now and then an alarm of a new kind, a little ahead of the hubs."""

    def __init__(self, publisher):
        self._publisher, self._seq, self.alarms = publisher, 0, set()

    def send(self, turns=5):
        for _ in range(turns):
            self._seq += 1
            for number in range(TURBINES):
                at, stream = f"north/t{number}/hss", f"s{number:02}"
                if (self._seq + number) % 25:
                    publish(self._publisher, report(self._seq, at, stream))
                else:
                    publish(self._publisher, alarm(self._seq, at=at, stream=stream, kind=f"k{self._seq}"))
                    self.alarms.add((stream, self._seq))

    @contextmanager
    def flowing(self, hub):
        """The block starts while the hubs are at work, and messages go on coming for a while."""
        stopping, before = threading.Event(), len(hub.stored())

        def flow():
            self.send(turns=25)
            for _ in range(50):  # bounded, or a slow machine could not work off the backlog in time
                if not stopping.wait(0.05):
                    self.send(turns=1)

        (thread := threading.Thread(target=flow)).start()
        try:
            wait_until(lambda: len(hub.stored()) > before + 50, "messages to flow")
            yield
        finally:
            stopping.set()
            thread.join()
        self.send()

    def assert_stored_once(self, hub):
        sent = [(f"s{number:02}", seq) for number in range(TURBINES) for seq in range(1, self._seq + 1)]
        wait_until(lambda: time.sleep(0.2) or len(hub.stored()) >= len(sent), "every message", timeout_s=300)
        assert hub.stored() == sent
        assert f"edge_pf_hub_stored_total {len(sent)}\n" in hub.fetch("/metrics")[1]

    def assert_posted(self, hub, webhook, most_repeats):
        wait_until(lambda: "hub_webhook_waiting 0\n" in hub.fetch("/metrics")[1], "the webhook's queue to empty")
        assert {(post["stream"], post["seq"]) for post in webhook.posts} == self.alarms
        assert len({post["Idempotency-Key"] for post in webhook.posts}) == len(self.alarms)
        assert len(webhook.posts) <= len(self.alarms) + most_repeats


@pytest.mark.parametrize("victim", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_two_hubs_store_and_tell_once_and_lose_nothing_when_one_is_killed(hubs, publisher, webhook, mail, victim):
    load, survivor = Load(publisher), hubs[1 - victim]
    load.send(turns=10)
    load.assert_stored_once(survivor)
    load.assert_posted(survivor, webhook, most_repeats=0)
    wait_until(lambda: "hub_notifications_waiting 0\n" in survivor.fetch("/metrics")[1], "the mails")
    told = [
        turbine
        for each in mail.mails
        for turbine in set(re.findall(r"north/t(\d+)/hss", each.get_body().get_content()))
    ]
    assert sorted(told) == ["15", "16", "17", "18", "19"]
    for hub in hubs:
        assert PASSWORD not in Path(f"/proc/{hub.process.pid}/cmdline").read_text() + hub.log

    with load.flowing(survivor):
        hubs[victim].kill()
        wait_until(lambda: sessions_of(survivor) == "0, 1, 2", "the survivor to take over")
    load.assert_stored_once(survivor)
    load.assert_posted(survivor, webhook, most_repeats=1)  # the one that was on its way


def test_hubs_carry_on_when_the_database_restarts(hubs, publisher, webhook, postgres):
    load = Load(publisher)
    with load.flowing(hubs[0]):
        postgres.crash()
        try:
            for hub in hubs:
                wait_until(lambda hub=hub: "cannot write" in hub.log, "the complaint")
                assert hub.fetch("/healthz")[0] == hub.fetch("/api/fleet")[0] == 503
        finally:
            postgres.start()
    load.assert_stored_once(hubs[1])
    load.assert_posted(hubs[1], webhook, most_repeats=1)
    for hub in hubs:
        wait_until(lambda hub=hub: hub.fetch("/healthz")[0] == 200, "the hub to recover")
        assert PASSWORD not in hub.log and "Traceback" not in hub.log


@pytest.mark.slow
def test_hubs_that_are_killed_and_restarted_in_turn_lose_nothing(hubs, publisher):
    load = Load(publisher)
    for hub in hubs * 10:
        with load.flowing(hub):
            hub.kill()
            hub.start()
    load.assert_stored_once(hubs[0])


@pytest.mark.slow
def test_a_hub_that_hangs_loses_its_sessions(hubs, publisher):
    load = Load(publisher)
    with load.flowing(hubs[1]):
        hubs[0].process.send_signal(signal.SIGSTOP)
    load.assert_stored_once(hubs[1])
    hubs[0].process.send_signal(signal.SIGCONT)
    with load.flowing(hubs[1]):
        wait_until(lambda: sorted(map(sessions_of, hubs)) == ["0, 2", "1"], "it to get a share again")
    load.assert_stored_once(hubs[0])


def test_a_hub_that_moves_to_postgresql_takes_its_backlog_along(tmp_path, broker, publisher, postgres):
    load, shared = Load(publisher), postgres.new_database()
    with HubProcess(tmp_path, broker.port) as old:
        load.send()
        load.assert_stored_once(old)
        old.stop()
    load.send()
    restore(old.db, shared)
    with HubProcess(tmp_path, broker.port, storage=shared) as new:
        load.send()
        load.assert_stored_once(new)


@contextmanager
def holding(shared, broker_options):
    """Gives a hub's sessions, and the messages that they have brought."""
    arrived = []
    with shared.open() as database:
        held = BrokerSessions(
            database, broker_options, [], lambda _, message, is_probe: is_probe or arrived.append(message)
        )
        try:
            yield held, arrived
        finally:
            held.close()


def settle(*held):
    wait_until(lambda: {each.step() or each.problem for each in held * 3} == {None}, "the sessions to connect")


def test_each_report_comes_to_one_hub_and_the_retained_ones_come_too(shared, broker, publisher):
    publish(publisher, report(1, "south/t01/hss"), retain=True)
    with holding(shared, broker.options()) as (one, to_one), holding(shared, broker.options()) as (other, to_other):

        def count(part):
            return [sum(part in message.topic for message in arrived) for arrived in (to_one, to_other)]

        wait_until(lambda: one.step() or other.step() or sum(count("south")), "the retained report")
        wait_until(lambda: settle(one, other) or bool(one.first) != bool(other.first), "the hubs to agree")
        with Subscriber(broker.options(), "done") as client:
            publish(client, *(report(seq) for seq in range(1, 101)), *(alarm(seq) for seq in range(101, 111)))
            wait_until(lambda: sum(count("north")) >= 110, "the messages")
        assert count("north/t07/hss/rul") == [50, 50]
        assert sorted(count("alarm")) == [0, 10]


def test_a_hub_that_cannot_reach_the_broker_leaves_its_sessions_to_one_that_can(shared, broker, monkeypatch):
    with holding(shared, broker.options(port=free_port())) as (cut_off, _):
        cut_off.step()
        with holding(shared, broker.options()) as (working, _):
            settle(working)
            monkeypatch.setattr(broker_sessions, "GRACE_S", 1)
            wait_until(lambda: cut_off.step() or working.step() or len(working._held) == 3, "it to take them all")
        assert "cannot connect" in cut_off.problem


def test_a_hub_that_cannot_reach_the_database_lets_go_of_its_sessions(shared, broker, monkeypatch):
    with holding(shared, broker.options()) as (held, _):
        settle(held)
        held.give_way()
        assert held.first
        monkeypatch.setattr(broker_sessions, "GRACE_S", 0)
        held.give_way()
        assert not held.first
        monkeypatch.undo()
        settle(held)
