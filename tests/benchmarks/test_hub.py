"""The real hub behind a real mosquitto, with 100,000 simulated channels, on both databases.

They have 2 million reports, 2,084 open alarms and 100,000 past ones.

Run it with `pytest tests/benchmarks/test_hub.py -s`. It takes ten minutes, and 2 GB of disk while it lasts. If
EDGE_PF_EARLIER names another release's `edge-pf`, that is measured as well, and intake must keep up with it.
"""

import os
import sqlite3
import statistics
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from edge_pf.prognosis.report import Quantiles, Report, Risk
from edge_pf.times import iso_time
from tests.support.broker import Broker, Subscriber
from tests.support.hub import EDGE_PF, START_S, HubProcess, alarm, publish, report, status
from tests.support.postgres import Postgres
from tests.support.waiting import wait_until

TURBINES = [f"site{site:03}/t{turbine:02}" for site in range(250) for turbine in range(50)]
CHANNELS = [f"bearing{number}" for number in range(8)]
REPORTS_EACH = 20
RUN = "1-5f0c1e7a"
TARGET_PAGE_S = 0.3
PROMETHEUS_TIMEOUT_S = 10
EARLIER = os.environ.get("EDGE_PF_EARLIER")
DATABASES = ["sqlite", "postgres"]
FARMS = [*(f"earlier {name}" for name in DATABASES if EARLIER), *DATABASES]

_rul = Quantiles(1e6, 3e6, 9e6)
WHOLE_REPORT = Report(START_S, 2.1, 8.0, "healthy", 2.0, 1.9, _rul, _rul, (Risk(604_800, 0.01),) * 3).as_dict()
WHOLE_REPORT |= {"run": RUN, "expected": 1.9, "departure": 1.05, "rpm": 1480.5, "power": 1210.5}

# For each channel a raising and its clearing, under ids far below those that the hub has given.
PAST_ALARMS = f"""
    INSERT INTO alarms (id, episode_id, gateway_id, channel, stream_id, seq, kind, state, severity, time_s, received_s,
                        message)
    SELECT step - 2 * c.id, -2 * c.id, c.gateway_id, c.name, g.stream_id, step - 2, 'jump', state, 1,
           {START_S} - 300 * c.id + step, {START_S}, (SELECT min(message) FROM alarms)
    FROM channels c JOIN gateways g ON g.id = c.gateway_id,
         (SELECT 0 AS step, 'raised' AS state UNION ALL SELECT 1, 'cleared') AS changes"""

rates = {}


class Farm:
    def __init__(self, name, broker, hub, server):
        self.name, self.broker, self.hub, self._server = name, broker, hub, server
        self.is_earlier = name.startswith("earlier")
        self._last_seq = Counter()
        self._db = server.connect(hub.storage.location) if server else sqlite3.connect(hub.db, isolation_level=None)

    def reports(self, channels):
        """No gateway twice in a row, which is the hardest order. One bearing in 50 is wearing."""
        for channel in channels:
            for number, turbine in enumerate(TURBINES):
                rul_days = None if (number + CHANNELS.index(channel)) % 50 else 1 + number % 97
                topic, fields = report(self._next_seq(turbine), f"{turbine}/{channel}", rul_days=rul_days)
                yield topic, WHOLE_REPORT | fields

    def statuses(self):
        fields = {"version": "1", "model": "default", "channels": CHANNELS, "runs": [RUN], "heartbeat_s": 1e6}
        for turbine in TURBINES:
            yield status(turbine, time=iso_time(int(time.time())), sent_seq=self._last_seq[turbine], **fields)

    def alarms(self):
        for turbine in TURBINES[::6]:
            yield alarm(self._next_seq(turbine), at=f"{turbine}/{CHANNELS[0]}", run=RUN)

    def catch_up(self, messages):
        """From when the hub is up until it has committed a backlog: the time, and the hub's and the server's work."""
        self.hub.stop()
        messages = [*messages]
        goal = self._taken() + Counter("stored" if "seq" in fields else "statuses" for _, fields in messages)
        with Subscriber(self.broker.options(), "sent") as client:
            for start in range(0, len(messages), 10_000):
                publish(client, *messages[start : start + 10_000], ("sent", {}))
                wait_until(lambda: client.messages and client.messages.pop(), "the broker to have them", 300)
        self.hub.start(wait_for_broker=False)
        before = self.clocks_s()
        wait_until(lambda: time.sleep(0.1) or self._taken() >= goal, "the hub to catch up", timeout_s=3600)
        return [(now - then) / len(messages) for now, then in zip(self.clocks_s(), before, strict=True)]

    def clocks_s(self):
        """Unlike the time on the wall, processor time hardly depends on what else the computer is doing."""
        return time.monotonic(), processor_s(self.hub.process.pid), processor_s(self._server.pid) if self._server else 0

    def add_history(self):
        """By SQL, which is quicker. Returns the bytes that a report takes."""
        self.hub.stop()
        columns = [column[0] for column in self._db.execute("SELECT * FROM reports LIMIT 0").description]
        changes = {"time_s": "time_s - 600 * turns", "seq": "-turns"}
        before = self._bytes()
        self._db.execute(
            f"""WITH RECURSIVE back(turns) AS (
                    SELECT 1 UNION ALL SELECT turns + 1 FROM back WHERE turns + 1 < {REPORTS_EACH})
                INSERT INTO reports SELECT {", ".join(changes.get(name, name) for name in columns)}
                FROM back, reports ORDER BY turns DESC"""
        )
        added = self._bytes() - before
        if not self.is_earlier:
            self._db.execute(PAST_ALARMS)
        if self._server:
            self._db.execute("VACUUM ANALYZE")
        channels = len(TURBINES) * len(CHANNELS)
        assert self._db.execute("SELECT count(*) FROM reports").fetchone() == (channels * REPORTS_EACH,)
        self.hub.start()
        return added / (channels * (REPORTS_EACH - 1))

    def _next_seq(self, turbine):
        self._last_seq[turbine] += 1
        return self._last_seq[turbine]

    def close(self):
        self._db.close()

    def _bytes(self):
        in_file = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return self._db.execute("SELECT pg_total_relation_size('reports')" if self._server else in_file).fetchone()[0]

    def _taken(self):
        """Apart, because a status that comes twice counts twice."""
        query = "SELECT name, count FROM counters WHERE name IN ('stored', 'statuses')"
        return Counter(dict(self._db.execute(query).fetchall()))


def processor_s(pid):
    """Of all its threads, and of its children."""
    ticks = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):  # it has just ended
            fields = path.read_text().rpartition(") ")[2].split()
            if str(pid) in (path.parent.name, fields[1]):
                ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


@pytest.fixture(scope="module", params=FARMS)
def farm(request, tmp_path_factory):
    folder, name = tmp_path_factory.mktemp("hub"), request.param
    with ExitStack() as running:
        server = running.enter_context(Postgres(["shared_buffers=512MB"])) if "postgres" in name else None
        broker = running.enter_context(Broker(folder, extra="max_queued_messages 0"))
        program = [EARLIER] if "earlier" in name else EDGE_PF
        hub = HubProcess(folder, broker.port, storage=server and server.new_database(), program=program)
        farm = running.enter_context(closing(Farm(name, broker, running.enter_context(hub), server)))
        farm.catch_up([*farm.statuses(), *farm.reports(CHANNELS), *farm.alarms()])
        print(f"\n{name}: {farm.add_history():.0f} bytes a report")
        yield farm
    for path in folder.glob("hub.db*"):
        path.unlink()


@pytest.mark.parametrize("kind", ["reports", "statuses"])
def test_messages_stored_each_second(farm, kind):
    backlogs = (farm.reports(CHANNELS[n : n + 2]) if kind == "reports" else farm.statuses() for n in (0, 2, 4))
    wall_s, hub_s, server_s = map(statistics.median, zip(*map(farm.catch_up, backlogs), strict=True))
    print(f"\n{farm.name}: {1 / wall_s:.0f} {kind} a second; {work(hub_s, server_s)} each")
    rates[farm.name, kind] = 1 / wall_s
    assert rates[farm.name, kind] >= rates.get((f"earlier {farm.name}", kind), 0)


@pytest.mark.parametrize(
    ("route", "target_s"),
    [
        ("/api/fleet?limit=100", TARGET_PAGE_S),  # as the page asks
        ("/api/fleet?limit=100&search=t07/bearing3", TARGET_PAGE_S),
        ("/api/fleet?limit=100&search=bearing", TARGET_PAGE_S),  # which all are
        ("/api/fleet?limit=100&order=risk_30_days", TARGET_PAGE_S),
        ("/api/fleet?limit=100&state=normal", TARGET_PAGE_S),
        ("/api/episodes?state=open", TARGET_PAGE_S),  # as the alarm page asks
        ("/api/episodes?state=past", TARGET_PAGE_S),
        ("/api/episodes?site=site007&acknowledged=no&mark=none", TARGET_PAGE_S),
        ("/api/episodes?mark=false", TARGET_PAGE_S),  # which none is
        ("/api/channels/site007/t07/bearing3", TARGET_PAGE_S),
        ("/api/fleet", PROMETHEUS_TIMEOUT_S),
        ("/metrics", PROMETHEUS_TIMEOUT_S),
    ],
)
def test_the_views(farm, route, target_s):
    if farm.is_earlier and "episodes" in route:
        pytest.skip("it has no alarm page")

    def fetch():
        before = farm.clocks_s()
        assert farm.hub.fetch(route)[0] == 200
        return [now - then for now, then in zip(farm.clocks_s(), before, strict=True)]

    wall_s, hub_s, server_s = map(statistics.median, zip(*(fetch() for _ in range(5)), strict=True))
    peak_kb = int(Path(f"/proc/{farm.hub.process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    print(f"\n{farm.name}: {route} takes {1e3 * wall_s:.0f} ms; {work(hub_s, server_s)}; {peak_kb / 1e3:.0f} MB so far")
    assert farm.is_earlier or wall_s <= target_s


def work(hub_s, server_s):
    return f"{1e3 * hub_s:.2f} ms of the hub's processor time and {1e3 * server_s:.2f} ms of the server's"
