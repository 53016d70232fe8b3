"""A real PostgreSQL server on a free loopback port, which demands a password."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.broker import free_port
from tests.support.waiting import wait_until

USER, PASSWORD = "edge_pf", "s3cret p@ss:word/of-the-tests"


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
        self._process = None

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
        """Returns its URL."""
        name = next(self._names)
        self._administer(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def drop_database(self, url):
        self._administer(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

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
