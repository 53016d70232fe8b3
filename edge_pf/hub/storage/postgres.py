"""The database on a PostgreSQL server, which any number of hubs share. Advisory locks give them their turns."""

import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.adapt import Buffer, Loader
from psycopg.conninfo import conninfo_to_dict

from edge_pf.errors import InputError
from edge_pf.hub.storage.postgres_dialect import Translator
from edge_pf.hub.storage.sql import Connection

OLDEST_SERVER = 14

# The kinds of lock. They are far from the small numbers that another program on the database might use.
_WRITING, _PART, _JOB, _GROUP = (int.from_bytes(name) for name in (b"EPFW", b"EPFP", b"EPFJ", b"EPFG"))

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
    SET lock_timeout = '60s'; -- so that a hub which waits for another program can say so, and is not killed for it
    SET random_page_cost = 1.1; -- the default is for spinning disks, and reads a whole table for 4 % of its rows
    SET jit = off -- compiling takes longer than any of these queries"""

_Session = psycopg.Connection[Any]


class PostgresServer:
    errors: type[Exception] = psycopg.Error

    def __init__(self, url: str, password: str | None) -> None:
        try:
            given = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):  # its text may quote a password
            raise InputError("the database's URL must be like postgresql://USER@HOST:PORT/NAME") from None
        self.name = f"the database {given.get('dbname', '')} at {given.get('host', 'this computer')}"
        self._settings: dict[str, Any] = _CONNECTION_DEFAULTS | given | ({"password": password} if password else {})
        self._idle: list[_Session] = []
        self._holder_turn = threading.Lock()
        self._holder: _Session | None = None  # of the locks that outlast a transaction
        self._locks: set[tuple[int, int]] = set()

    def close(self) -> None:
        with self._holder_turn:
            self._let_go()
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def writing(self, part: int | None) -> Iterator[Connection]:
        locks = f"SELECT pg_advisory_xact_lock({_WRITING}, 0)"
        if part is not None:
            locks = f"""SELECT pg_advisory_xact_lock_shared({_WRITING}, 0), pg_advisory_xact_lock({_PART}, {part:d});
                        SET LOCAL enable_seqscan = off -- a plan made while a table was small outlives its growth"""
        with self._transaction(f"BEGIN ISOLATION LEVEL READ COMMITTED; {locks}") as session:
            yield Translator(session, prepare=True)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") as session:
            yield Translator(session, prepare=False)

    def reserve(self) -> None:
        """Does nothing, since any number of hubs may share the database."""

    def leads(self, job: str) -> bool:
        lock = (_JOB, _key(job))
        with self._lasting() as session:
            if lock not in self._locks and (True,) in session.execute("SELECT pg_try_advisory_lock(%s, %s)", lock):
                self._locks.add(lock)
            return lock in self._locks

    def members(self, group: str, join: bool) -> tuple[int | None, int]:
        lock = (_GROUP, _key(group))
        with self._lasting() as session:
            if join != (lock in self._locks):
                session.execute(f"SELECT pg_advisory_{'lock' if join else 'unlock'}_shared(%s, %s)", lock)
                self._locks ^= {lock}
            holders = session.execute(
                """SELECT pid = pg_backend_pid() FROM pg_locks JOIN pg_database d ON d.oid = database
                   WHERE locktype = 'advisory' AND datname = current_database() AND classid = %s AND objid = %s
                   ORDER BY pid""",
                lock,
            ).fetchall()
        return holders.index((True,)) if join else None, len(holders)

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
        db.execute("CREATE TABLE IF NOT EXISTS edge_pf_format (version BIGINT NOT NULL)")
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
        """Begins a transaction.

        Idle connections die when the server restarts, so only a new one's failure is raised.
        """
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
        if session.info.server_version < OLDEST_SERVER * 10_000:
            session.close()
            raise InputError(f"the hub needs PostgreSQL {OLDEST_SERVER} or later, and {self.name} is on an older one")
        session.adapters.register_loader("numeric", _NumberLoader)
        session.execute(_SESSION_SETTINGS)
        return session

    @contextmanager
    def _lasting(self) -> Iterator[_Session]:
        """Gives the connection that holds the lasting locks, after testing it.

        A hub that hangs loses it and its locks.
        """
        renewal = "SET idle_session_timeout = '30s'"
        with self._holder_turn:
            try:
                if self._holder:
                    self._holder.execute(renewal)
            except psycopg.Error:
                self._let_go()
            if self._holder is None:
                self._holder = self._connect()
                self._holder.execute(renewal)
            yield self._holder

    def _let_go(self) -> None:
        if self._holder:
            self._holder.close()
        self._holder, self._locks = None, set()


class _NumberLoader(Loader):
    """Loads a sum of integers as an integer, as SQLite does, and not as a Decimal."""

    def load(self, data: Buffer) -> float:
        text = bytes(data)
        return float(text) if b"." in text else int(text)


def _key(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1
