"""The hub's database, in an SQLite file or on a PostgreSQL server: writers take turns, and readers never wait."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from edge_pf.errors import InputError, needs_extra
from edge_pf.hub.storage import schema
from edge_pf.hub.storage.sql import Connection, DatabaseError, Engine
from edge_pf.hub.storage.sqlite import SqliteFile

log = logging.getLogger(__name__)


class Database:
    """Creates or upgrades the tables, and refuses a database that is another program's or a later release's.

    The location is a file's path, or as text a postgresql:// URL. A file serves one hub at a time, but a command may
    open it `beside_hub`.
    """

    def __init__(
        self, location: Path | str, password: str | None = None, *, beside_hub: bool = False, create: bool = True
    ) -> None:
        self.is_shared = not isinstance(location, Path)
        with ExitStack() as opened:
            self._engine = opened.enter_context(closing(_open(location, password)))
            self.name = self._engine.name
            if not beside_hub:
                self._engine.reserve()
            with self.writing() as db:
                self._upgrade(db, create)
                self.hub_id: str = db.execute("SELECT id FROM hub").fetchone()[0]
            opened.pop_all()

    def close(self) -> None:
        self._engine.close()

    @contextmanager
    def writing(self, part: int | None = None) -> Iterator[Connection]:
        """A transaction that is on the disk when the block ends, and during which no other hub or thread writes.

        One that keeps to a `part` of the rows may give its number. Other hubs can then write other parts meanwhile.
        """
        with self._reporting_faults(), self._engine.writing(part) as db:
            yield db

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A consistent snapshot. Keep it brief: neither database can reuse space while one is open."""
        with self._reporting_faults(), self._engine.reading() as db:
            yield db

    def leads(self, job: str) -> bool:
        """Whether this hub is the one to do a job. It stays so until it ends or loses the database."""
        with self._reporting_faults():
            return self._engine.leads(job)

    def members(self, group: str, *, join: bool) -> tuple[int | None, int]:
        """Joins or leaves a group of hubs. Returns this one's place from 0, on which all agree, and the group's size.

        A hub drops out when it ends, or has not called this or `leads` for half a minute.
        """
        with self._reporting_faults():
            return self._engine.members(group, join)

    @contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        try:
            yield
        except self._engine.errors as error:
            raise DatabaseError(" ".join(str(error).split())) from error

    def _upgrade(self, db: Connection, create: bool) -> None:
        version = self._engine.format_version(db)
        schema.require_known(version, self.name)
        if not (version or create):
            raise InputError(f"{self.name} is empty: no hub has used it")
        if version == schema.FORMAT_VERSION:
            return
        self._engine.reserve()  # an earlier release may be running on it
        for statement in schema.upgrade(version, is_sqlite=not self.is_shared):
            db.execute(statement)
        self._engine.set_format_version(db, schema.FORMAT_VERSION)
        if version:
            log.info("upgraded %s from format %d to %d", self.name, version, schema.FORMAT_VERSION)
        else:
            db.execute("INSERT INTO hub (id) VALUES (?)", (secrets.token_hex(8),))


@dataclass(frozen=True, slots=True)
class DatabaseOptions:
    location: Path | str
    password: str | None = field(default=None, repr=False)

    def open(self, *, beside_hub: bool = False, create: bool = True) -> AbstractContextManager[Database]:
        return closing(Database(self.location, self.password, beside_hub=beside_hub, create=create))


def _open(location: Path | str, password: str | None) -> Engine:
    if isinstance(location, Path):
        return SqliteFile(location)
    with needs_extra("postgres"):
        from edge_pf.hub.storage.postgres import PostgresServer
    return PostgresServer(location, password)


def count(db: Connection, name: str, amount: int = 1) -> None:
    """Add to a counter that outlives the process."""
    db.execute(
        "INSERT INTO counters VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET count = counters.count + excluded.count",
        (name, amount),
    )
