"""The database on a PostgreSQL server, which any number of hubs share. Advisory locks give them their turns."""

import threading
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.adapt import Buffer, Loader
from psycopg.conninfo import conninfo_to_dict

from edge_pf.errors import InputError
from edge_pf.hub.storage.postgres_dialect import Translator
from edge_pf.hub.storage.sql import Connection

# The kinds of lock. They are far from the small numbers that another program on the database might use.
_WRITING, _GATEWAY, _JOB = (int.from_bytes(b"EPF" + kind) for kind in (b"W", b"G", b"J"))

_GATEWAY_LOCKS = 1024  # gateways share them, because the server has room for only a few thousand

# A machine that loses its power closes no connection. Each end gives the other up after about 30 s.
_CONNECTION_DEFAULTS = {
    "application_name": "edge-pf",
    "client_encoding": "UTF8",
    "connect_timeout": 10,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
_SESSION_SETTINGS = """
    SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 30000;
    SET idle_in_transaction_session_timeout = '30s'; -- a hub that hangs must not keep the others from writing
    SET jit = off -- compiling takes longer than any of these queries"""

_Session = psycopg.Connection[Any]


class PostgresServer:
    errors: type[Exception] = psycopg.Error

    def __init__(self, url: str, password: str | None) -> None:
        try:
            given: dict[str, Any] = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):  # its text may quote a password
            raise InputError("the database's URL must be like postgresql://USER@HOST:PORT/NAME") from None
        self.name = f"the database {given.get('dbname', '')} at {given.get('host', 'this computer')}"
        self._settings = _CONNECTION_DEFAULTS | given | ({"password": password} if password else {})
        self._idle: list[_Session] = []
        self._leading = threading.Lock()
        self._leader: _Session | None = None  # holds the locks of the jobs
        self._jobs: set[str] = set()

    def close(self) -> None:
        with self._leading:
            self._resign()
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def writing(self, gateways: Collection[str] | None) -> Iterator[Connection]:
        if gateways is None:
            locks = f"SELECT pg_advisory_xact_lock({_WRITING}, 0)"
        else:  # in one order everywhere, so that no two hubs wait for each other
            keys = sorted({_key(gateway) % _GATEWAY_LOCKS for gateway in gateways})
            locks = f"""SELECT pg_advisory_xact_lock_shared({_WRITING}, 0);
                        SELECT pg_advisory_xact_lock({_GATEWAY}, key) FROM unnest(ARRAY{keys}::integer[]) AS key"""
        with self._transaction(f"BEGIN ISOLATION LEVEL READ COMMITTED; {locks}") as session:
            yield Translator(session, prepare=True)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") as session:
            yield Translator(session, prepare=False)

    def reserve(self) -> None:
        """There is room for any number of hubs."""

    def leads(self, job: str) -> bool:
        with self._leading:
            try:
                self._leader = self._leader or self._connect()
                if job in self._jobs:
                    self._leader.execute("SELECT 1")  # the lock lasts as long as the connection
                elif self._leader.execute(f"SELECT pg_try_advisory_lock({_JOB}, {_key(job)})").fetchone() == (True,):
                    self._jobs.add(job)
            except psycopg.Error:
                self._resign()
                raise
            return job in self._jobs

    def format_version(self, db: Connection) -> int:
        tables = {name for (name,) in db.execute("SELECT tablename FROM pg_tables WHERE schemaname = current_schema")}
        if "edge_pf_format" in tables:
            return int(db.execute("SELECT version FROM edge_pf_format").fetchone()[0])
        if tables:
            raise InputError(f"{self.name} has another program's tables; give the hub a database of its own")
        if db.execute("SHOW server_encoding").fetchone()[0] != "UTF8":
            raise InputError(f"{self.name} cannot hold all languages; create it with --encoding UTF8")
        return 0

    def set_format_version(self, db: Connection, version: int) -> None:
        db.execute("CREATE TABLE IF NOT EXISTS edge_pf_format (version INTEGER NOT NULL)")
        db.execute("DELETE FROM edge_pf_format")
        db.execute("INSERT INTO edge_pf_format VALUES (?)", (version,))

    @contextmanager
    def _transaction(self, opening: str) -> Iterator[_Session]:
        session = self._begin(opening)
        try:
            yield session
            session.commit()
        finally:
            with suppress(psycopg.Error):
                session.rollback()
            if not session.closed:
                self._idle.append(session)

    def _begin(self, opening: str) -> _Session:
        """Idle connections do not outlive a restart of the server, so only a new one's failure counts."""
        while True:
            try:
                session, is_new = self._idle.pop(), False
            except IndexError:
                session, is_new = self._connect(), True
            try:
                session.execute(opening, prepare=False)
            except psycopg.Error:
                session.close()
                if is_new:
                    raise
            else:
                return session

    def _connect(self) -> _Session:
        session = psycopg.connect(autocommit=True, **self._settings)
        session.adapters.register_loader("numeric", _NumberLoader)
        session.execute(_SESSION_SETTINGS)
        return session

    def _resign(self) -> None:
        if self._leader:
            self._leader.close()
        self._leader, self._jobs = None, set()


class _NumberLoader(Loader):
    """A sum of integers is an integer, as in SQLite, and not a Decimal."""

    def load(self, data: Buffer) -> float:
        text = bytes(data)
        return float(text) if b"." in text else int(text)


def _key(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1
