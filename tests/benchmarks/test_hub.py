"""The real hub behind a real mosquitto, with a fleet of 10,000 channels and 5 million reports already stored.

Run it with `pytest tests/benchmarks/test_hub.py -s`. The database takes about 400 MB while it lasts.
"""

import itertools
import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from edge_pf.prognosis.report import Quantiles, Report, Risk
from tests.support.broker import Broker, Subscriber
from tests.support.hub import START_S, Desk, HubProcess, alarm, publish, report, status
from tests.support.waiting import wait_until

TURBINES = [f"site{site:02}/t{turbine:02}" for site in range(25) for turbine in range(50)]
CHANNELS = [f"bearing{number}" for number in range(8)]
REPORTS_EACH = 500
TARGET_MESSAGES_PER_S = 2_000
TARGET_FLEET_VIEW_S = 0.3
PROMETHEUS_TIMEOUT_S = 10

_rul = Quantiles(1e6, 3e6, 9e6)
WHOLE_REPORT = Report(START_S, 2.1, 8.0, "healthy", 2.0, 1.9, _rul, _rul, (Risk(604_800, 0.01),) * 3).as_dict()


def one_report_each(turn):
    """In the order in which a fleet sends them: no channel twice in a row. One bearing in 50 is wearing."""
    for number, (channel, turbine) in enumerate(itertools.product(CHANNELS, TURBINES)):
        seq = turn * len(CHANNELS) + CHANNELS.index(channel) + 1
        topic, fields = report(seq, f"{turbine}/{channel}", rul_days=None if number % 50 else 1 + number % 97)
        yield topic, WHOLE_REPORT | fields


def fill(path):
    """The latest reports go in by the hub's own code, and the history behind them by SQL, which is quicker."""
    desk = Desk(path)
    desk.receive(*(status(turbine, heartbeat_s=1e6, version="1", model="default") for turbine in TURBINES))
    desk.receive(*one_report_each(REPORTS_EACH - 1))
    desk.receive(*(alarm(1, at=f"{turbine}/{CHANNELS[0]}") for turbine in TURBINES[::3]))
    with desk.database.writing() as db:
        db.execute(
            """WITH RECURSIVE back(turns) AS (SELECT 1 UNION ALL SELECT turns + 1 FROM back WHERE turns + 1 < :each)
               INSERT INTO reports SELECT channel_id, time_s - 600 * turns, stream_id, seq - 8 * turns, :now_s,
                                          value + random() / 1e20, estimate + random() / 1e20,
                                          threshold, health, p05_s, p50_s, p95_s, defect
               FROM reports, back ORDER BY 1, 2""",
            {"each": REPORTS_EACH, "now_s": time.time()},
        )
        db.execute("DELETE FROM gaps")
    assert desk.rows("SELECT count(*), count(DISTINCT channel_id) FROM reports") == [(5_000_000, 10_000)]
    desk.database.close()


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hub")
    fill(folder / "hub.db")
    print(f"\n{(folder / 'hub.db').stat().st_size / 5e6:.0f} bytes a report")
    with Broker(folder, extra="max_queued_messages 0") as broker, HubProcess(folder, broker.port) as hub:
        yield broker, hub
    for path in folder.glob("hub.db*"):
        path.unlink()


def stored_count(hub):
    with closing(sqlite3.connect(hub.db)) as db:
        return db.execute("SELECT count FROM counters WHERE name = 'stored'").fetchone()[0]


def processor_s(hub):
    """Of all the hub's threads. Unlike the time on the clock, it hardly depends on what else the computer is doing."""
    user, system = Path(f"/proc/{hub.process.pid}/stat").read_text().rpartition(") ")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def test_messages_stored_each_second(benchmark, farm):
    """The time runs from when the hub is up until it has committed a backlog of three reports a channel."""
    broker, hub = farm
    turns, backlog = itertools.count(REPORTS_EACH), 3 * len(TURBINES) * len(CHANNELS)

    def pile_up():
        hub.stop()
        goal = stored_count(hub) + backlog
        with Subscriber(broker.options(), "sent") as client:
            for turn in itertools.islice(turns, 3):
                publish(client, *one_report_each(turn), ("sent", {}))
                wait_until(lambda: client.messages and client.messages.pop(), "the broker to have them")
        hub.start(wait_for_broker=False)
        return [goal], {}

    def catch_up(goal):
        before_s = processor_s(hub)
        wait_until(lambda: stored_count(hub) == goal, timeout_s=300)
        return processor_s(hub) - before_s

    used_s = benchmark.pedantic(catch_up, setup=pile_up, rounds=3)
    per_s = benchmark.extra_info["messages_per_s"] = round(backlog / benchmark.stats["median"])
    print(f"\n{per_s} messages stored a second; {1e3 * used_s / backlog:.2f} ms of processor time each")
    assert per_s >= TARGET_MESSAGES_PER_S


def median_s(benchmark, hub, route, rounds=15):
    before_s = processor_s(hub)
    code, _ = benchmark.pedantic(hub.fetch, [route], rounds=rounds)
    print(f"\n{route}: {1e3 * (processor_s(hub) - before_s) / rounds:.0f} ms of processor time")
    assert code == 200
    return benchmark.stats["median"]


@pytest.mark.parametrize("route", ["/api/fleet?limit=100", "/api/fleet", "/api/channels/site07/t07/bearing3"])
def test_the_views(benchmark, farm, route):
    """The page asks for its 100 most urgent channels; a script may ask for all."""
    assert median_s(benchmark, farm[1], route) <= TARGET_FLEET_VIEW_S


def test_the_metrics(benchmark, farm):
    assert median_s(benchmark, farm[1], "/metrics") <= PROMETHEUS_TIMEOUT_S
