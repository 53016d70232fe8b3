"""A real PostgreSQL server on a free loopback port, which demands a password."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from edge_pf.hub.storage.database import DatabaseOptions
from tests.support.broker import free_port
from tests.support.waiting import wait_until

USER, PASSWORD = "edge_pf", "s3cret p@ss:word/of-the-tests"
_EMPTYING = """
    DO $$ DECLARE name text; BEGIN
        FOR name IN SELECT relname FROM pg_stat_user_tables WHERE relname NOT IN ('hub', 'edge_pf_format') LOOP
            EXECUTE 'DELETE FROM ' || name;
        END LOOP;
        PERFORM setval(oid, 1, false) FROM pg_class WHERE relkind = 'S';
    END $$"""


def programs():
    """The folder of the server's programs, which Debian keeps off the PATH. None if there is no server here."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Postgres:
    """`settings` are lines of postgresql.conf. By default it does not wait for the disk."""

    def __init__(self, settings=("fsync=off", "shared_buffers=16MB")):
        self.port = free_port()
        self._settings = [f"port={self.port}", "listen_addresses=127.0.0.1", "unix_socket_directories=", *settings]
        self._names = (f"hub{number}" for number in itertools.count())
        # The server refuses to run as root, and nobody else can reach root's tmp_path.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._folder = Path(tempfile.mkdtemp(prefix="edge-pf-postgres-"))
        self.password_file = self._folder / "password"
        self._process = self._reused = None

    def __enter__(self):
        try:
            self.password_file.write_text(PASSWORD + "\n")
            if self._user:
                for path in (self._folder, self.password_file):
                    shutil.chown(path, self._user)
            login = ["--username", USER, "--pwfile", self.password_file, "--auth", "scram-sha-256"]
            assert self._run("initdb", *login, "--encoding", "UTF8", "--no-locale", "--no-sync").wait() == 0, self.log
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    @property
    def log(self):
        return (self._folder / "log").read_text()

    @property
    def pid(self):
        return self._process.pid

    def start(self):
        self._process = self._run("postgres", *(f"--{setting}" for setting in self._settings))
        wait_until(self._answers, "PostgreSQL to start")

    def crash(self):
        """Every connection breaks, and the next start recovers from the write-ahead log."""
        if self._process:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait()

    def url(self, name):
        return f"postgresql://{USER}@127.0.0.1:{self.port}/{name}"

    def connect(self, url):
        return psycopg.connect(url, password=PASSWORD, autocommit=True)

    def new_database(self, options=""):
        name = next(self._names)
        self._administer(f"CREATE DATABASE {name} {options}")
        return DatabaseOptions(self.url(name), PASSWORD)

    def emptied_database(self):
        """The same one each time, with its rows deleted. That is ten times quicker than making the tables anew."""
        self._reused = self._reused or self.new_database()
        with self.connect(self._reused.location) as db:
            db.execute(_EMPTYING)
        return self._reused

    def _administer(self, statement):
        with self.connect(self.url("postgres")) as db:
            db.execute(statement)

    def _answers(self):
        assert self._process.poll() is None, self.log
        try:
            self._administer("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def _run(self, program, *arguments):
        command = [programs() / program, "-D", self._folder / "data", *arguments]
        with (self._folder / "log").open("a") as log:
            return subprocess.Popen(command, stdout=log, stderr=log, user=self._user, cwd=self._folder)
