"""The real `edge-pf hub` as a process, a hub's database without a broker, and messages for both."""

import csv
import io
import json
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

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

    def receive(self, *messages, retained=False):
        items = [
            item for topic, fields in messages for item in incoming.read(topic, json.dumps(fields).encode(), retained)
        ]
        with self.database.writing() as db:
            return record(db, items, self.now_s, announce=True)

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

    def start(self, wait_for_broker=True):
        with self._log.open("a") as log:
            command = [*self._command, "--listen", "127.0.0.1:0"]
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        with self.process.stdout:
            self.url = self.process.stdout.readline().removeprefix("Fleet page: ").strip()
        assert self.url, self.log
        if wait_for_broker:
            wait_until(lambda: self.fetch("/healthz")[0] == 200, "the hub to subscribe")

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
        with self._looking() as db:
            rows = db.execute(
                """SELECT name, seq
                   FROM (SELECT stream_id, seq FROM reports UNION ALL SELECT stream_id, seq FROM alarms) AS messages
                   JOIN streams ON id = stream_id ORDER BY name, seq"""
            )
            return [tuple(row) for row in rows]

    @contextmanager
    def _looking(self):
        """A file is not opened as a hub would: that waits for its writer, and upgrades an earlier release's."""
        if self.storage.password is None:
            with sqlite.looking_at(self.storage.location) as db:
                yield db
        else:
            with self.storage.open() as database, database.reading() as db:
                yield db
