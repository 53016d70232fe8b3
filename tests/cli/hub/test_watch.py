import json
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.broker import Broker, Subscriber, free_port
from tests.support.hub import EDGE_PF, alarm, publish, report, status
from tests.support.waiting import wait_until


@pytest.fixture
def watching(tmp_path):
    """Yields a client to publish with, and a function that waits for so many lines and returns all there are."""

    @contextmanager
    def watching(*flags, retained=()):
        out, err = tmp_path / "out", tmp_path / "err"
        with Broker(tmp_path) as broker, Subscriber(broker.options()) as client:
            publish(client, *retained, retain=True)
            wait_until(lambda: len(client.messages) == len(retained))
            with out.open("w") as stdout, err.open("w") as stderr:
                command = [*EDGE_PF, "watch", "--broker", f"127.0.0.1:{broker.port}", *flags]
                process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
            try:
                wait_until(lambda: "Listening" in err.read_text())
                yield (
                    client,
                    lambda n: wait_until(lambda: out.read_text().count("\n") >= n and out.read_text().splitlines()),
                )
            finally:
                process.terminate()
                process.wait()
            assert "Traceback" not in err.read_text()

    return watching


def test_it_shows_the_present_state_and_then_only_news(watching):
    with watching(retained=[alarm(1), alarm(2, "cleared", kind="jump")]) as (client, lines):
        client.publish(report(1)[0], b"not JSON")
        publish(client, status(), status(), alarm(1), report(3, rul_days=10), alarm(4, "cleared", text="Fine."))
        publish(client, status(online=False))
        assert [" ".join(line.split()) for line in lines(5)] == [
            "2026-01-01T00:10:00Z north/t07/hss ALARM warning onset: Inspect the bearing.",
            "2026-01-01T00:00:00Z north/t07 gateway online",
            "2026-01-01T00:30:00Z north/t07/hss degrading level 2 of 8 RUL 10 days (5 days to 20 days)",
            "2026-01-01T00:40:00Z north/t07/hss cleared onset: Fine.",
            "north/t07 gateway OFFLINE",
        ]


def test_a_message_cannot_command_the_terminal(watching):
    with watching() as (client, lines):
        publish(client, alarm(1, text="a\x1b[2J\nb\u202e"))
        [line] = lines(1)
        assert line.endswith(r"a\x1b[2J\nb\u202e")


def test_it_filters_and_prints_json(watching):
    with watching("--site", "north", "--turbine", "t07", "--alarms", "--json") as (client, lines):
        publish(client, alarm(1, at="south/t07/hss"), alarm(1, at="north/t08/hss"), report(1), alarm(2))
        topic, fields = alarm(2)
        assert list(map(json.loads, lines(1))) == [fields | {"topic": topic}]


def test_a_broker_that_is_not_there_ends_it_with_one_line():
    command = [*EDGE_PF, "watch", "--broker", f"127.0.0.1:{free_port()}"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert "cannot connect" in line
