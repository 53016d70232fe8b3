"""Real hubs, from an alarm at the broker to a mail server and a chat."""

import subprocess
from pathlib import Path

import pytest

from tests.support.broker import Subscriber
from tests.support.hub import EDGE_PF, HubProcess, alarm, publish
from tests.support.recipients import MailServer, web_server
from tests.support.waiting import wait_until


@pytest.fixture
def publisher(broker):
    with Subscriber(broker.options()) as client:
        yield client


def notify_flags(folder, **urls):
    routes = "".join(f'[route.{name}]\nurl = "{url}"\ngather_s = 0\n' for name, url in urls.items())
    (folder / "notify.toml").write_text(f'page_url = "https://hub.example.com"\n{routes}')
    return "--notify-file", folder / "notify.toml"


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
