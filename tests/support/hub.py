"""The real `edge-pf hub` as a process, a hub's database without a broker, and messages for both."""

import csv
import io
import json
import select
import sqlite3
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import closing, contextmanager
from pathlib import Path

from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.watch import GatewayWatch
from edge_pf.hub.receiving import incoming
from edge_pf.hub.receiving.recorder import record
from edge_pf.hub.storage import fleet, sqlite
from edge_pf.hub.storage.database import Database, DatabaseOptions
from edge_pf.times import DAY_S, iso_time
from edge_pf.wire.messages import ROOT
from tests.support.waiting import wait_until

START_S = 1_767_225_600.0
EDGE_PF = [sys.executable, "-m", "edge_pf"]

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

_SHORT_WAITS = {
    "hub.alarms.watch.RESTART_S": 1.5,
    "hub.alarms.faults.LASTING_S": 1,
    "hub.alarms.faults.MENDED_S": 1,
    "hub.receiving.receiver.CHORES_EVERY_S": 0.2,
    "hub.receiving.receiver.STALLED_S": 1.5,
    "hub.notify.outages.LASTING_S": 1.5,
    "hub.notify.outages.OVER_S": 0.7,
    "hub.notify.outages.LOOK_S": 0.1,
    "hub.notify.sender.LOOK_S": 0.1,
    "hub.notify.retries.LONGEST_RETRY_S": 0.5,
    "hub.notify.heartbeat.EVERY_S": 0.1,
    "hub.notify.heartbeat.LOOK_S": 0.1,
    "wire.mqtt.LONGEST_RETRY_S": 0.5,
}
_HURRIED = """
import pkgutil, sys, edge_pf.cli
for name, value in {!r}.items():
    module, _, constant = f"edge_pf.{{name}}".rpartition(".")
    assert hasattr(module := pkgutil.resolve_name(module), constant), name
    setattr(module, constant, value)
sys.exit(edge_pf.cli.main())"""


def hurried(constants=None):
    """The command `edge-pf`, with waits of seconds in place of minutes, and with these other constants."""
    return [sys.executable, "-c", _HURRIED.format(_SHORT_WAITS | (constants or {}))]


def notify_flags(folder, settings="gather_s = 0", **urls):
    routes = "".join(f'[route.{name}]\nurl = "{url}"\n{settings}\n' for name, url in urls.items())
    (folder / "notify.toml").write_text(f'page_url = "https://hub.example.com"\n{routes}')
    return "--notify-file", folder / "notify.toml"


@contextmanager
def database_down(storage, request):
    """PostgreSQL crashes, and another program locks a file."""
    if storage.password is None:
        with closing(sqlite3.connect(storage.location, timeout=60)) as intruder:
            intruder.execute("BEGIN IMMEDIATE")
            yield
        return
    postgres = request.getfixturevalue("postgres")
    postgres.crash()
    try:
        yield
    finally:
        postgres.start()


def _numbered(at, seq, stream):
    site, turbine, channel = at.split("/")
    time = iso_time(START_S + 600 * seq)
    return {"site": site, "turbine": turbine, "channel": channel, "stream": stream, "seq": seq, "time": time}


def report(seq, at="north/t07/hss", stream="a", rul_days=None, **changes):
    """A topic and a message, as are `alarm`, `status` and `resent`."""
    rul_s = rul_days and {"p05": rul_days * DAY_S / 2, "p50": rul_days * DAY_S, "p95": rul_days * DAY_S * 2}
    fields = {"value": 2.1, "estimate": 2.0, "threshold": 8.0, "health": "degrading" if rul_s else "healthy"}
    return f"{ROOT}/{at}/rul", _numbered(at, seq, stream) | fields | {"rul_s": rul_s, "skipped": None} | changes


def alarm(seq, state="raised", at="north/t07/hss", stream="a", kind="onset", **changes):
    fields = {"kind": kind, "state": state, "severity": "warning", "text": "Inspect the bearing."}
    return f"{ROOT}/{at}/alarm/{kind}", _numbered(at, seq, stream) | fields | changes


def status(at="north/t07", stream="a", **changes):
    fields = {"online": True, "stream": stream, "time": iso_time(START_S), "heartbeat_s": 60, "sent_seq": 0}
    return f"{ROOT}/{at}/status", fields | changes


def resent(*messages, at="north/t07", stream="a", gone=()):
    return f"{ROOT}/{at}/resent", {"stream": stream, "messages": [fields for _, fields in messages], "gone": gone}


def publish(client, *messages, retain=False):
    for topic, fields in messages:
        client.publish(topic, json.dumps(fields).encode(), retain=retain)


class Desk:
    """A hub's database that messages are handed to directly, at a time that the test sets."""

    def __init__(self, location, password=None):
        self.database = Database(location, password)
        self.now_s = START_S
        self._watch = GatewayWatch()

    def receive(self, *messages, retained=False):
        items = [
            item for topic, fields in messages for item in incoming.read(topic, json.dumps(fields).encode(), retained)
        ]
        with self.database.writing() as db:
            return record(db, items, self.now_s)

    def listen(self, for_s, was_interrupted=False):
        """Let this much time pass with the hub listening, then check the gateways. Returns the open alarms' kinds."""
        self.now_s += for_s
        with self.database.writing() as db:
            self._watch.check(db, self.now_s, for_s, was_interrupted=was_interrupted)
        return [alarm["kind"] for alarm in self.open_alarms()]

    def acknowledge(self, alarm_id=None, note="crew booked"):
        with self.database.writing() as db:
            AlarmBook(db, self.now_s).acknowledge(alarm_id or self.open_alarms()[0]["id"], "", note)

    def view(self, function, *arguments):
        with self.database.reading() as db:
            return function(db, fleet.Scope(), *arguments)

    def rows(self, query):
        with self.database.reading() as db:
            return [tuple(row) for row in db.execute(query)]

    def replace_bearing(self, seq, failed):
        """Of the only channel, after the report with this number."""
        with self.database.writing() as db:
            db.execute(
                """INSERT INTO replacements (channel_id, time_s, failed, given_s, name, note)
                   VALUES ((SELECT id FROM channels), ?, ?, ?, '', '')""",
                (START_S + 600 * seq, failed, self.now_s),
            )

    def open_alarms(self):
        return self.view(fleet.open_alarms)

    def gaps(self):
        return [(gap["first_seq"], gap["last_seq"], gap["lost"]) for gap in self.view(fleet.gaps)]


def storage_flags(storage, folder):
    if storage.password is None:
        return ["--db", str(storage.location)]
    (password_file := Path(folder) / "db-password").write_text(storage.password)
    return ["--db", storage.location, "--db-password-file", str(password_file)]


class HubProcess:
    """Starts on entering, and is then subscribed. `url` is its page. Its `storage` is by default a file, `db`."""

    def __init__(self, folder, broker_port, *flags, token=None, storage=None, program=EDGE_PF):
        Path(folder).mkdir(exist_ok=True)
        self.db, self._log = Path(folder) / "hub.db", Path(folder) / "hub.log"
        self.storage = storage or DatabaseOptions(self.db)
        self._command = [*program, "hub", "--broker", f"127.0.0.1:{broker_port}", *flags]
        self._command += storage_flags(self.storage, folder)
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.process = self.url = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def launch(self):
        with self._log.open("a") as log:
            command = [*self._command, "--listen", "127.0.0.1:0"]
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)

    def start(self, wait_for_broker=True):
        self.launch()
        self.wait_until_ready(wait_for_broker)

    def wait_until_ready(self, wait_for_broker=True):
        with self.process.stdout:
            assert select.select([self.process.stdout], [], [], 120)[0], self.log  # it may wait for its database
            self.url = self.process.stdout.readline().removeprefix("Fleet page: ").strip()
        assert self.url, self.log
        if wait_for_broker:
            wait_until(lambda: self.fetch("/healthz?only=receiving")[0] == 200, "the hub to subscribe")

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def fetch(self, route, body=None):
        """The status and the text of the answer. With a body, it is a POST."""
        data = None if body is None else json.dumps(body).encode()
        headers = self._headers | {"Content-Type": "application/json"}
        try:
            response = _direct.open(urllib.request.Request(self.url + route.lstrip("/"), data, headers), timeout=60)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.read().decode("utf-8-sig")

    def get(self, route):
        code, text = self.fetch(route)
        assert code == 200, text
        return list(csv.DictReader(io.StringIO(text))) if ".csv" in route else json.loads(text)

    def stored(self):
        """The stream and seq of every report and alarm from a gateway, in order. Works while the hub is down too."""
        return self.rows(
            """SELECT name, seq
               FROM (SELECT stream_id, seq FROM reports UNION ALL SELECT stream_id, seq FROM alarms) AS messages
               JOIN streams ON id = stream_id ORDER BY name, seq"""
        )

    def rows(self, query):
        with self._looking() as db:
            return [tuple(row) for row in db.execute(query)]

    @contextmanager
    def _looking(self):
        """A file is not opened as a hub would: that waits for its writer, and upgrades an earlier release's."""
        if self.storage.password is None:
            with sqlite.looking_at(self.storage.location) as db:
                yield db
        else:
            with self.storage.open() as database, database.reading() as db:
                yield db
