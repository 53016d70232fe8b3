"""The database as one SQLite file, which serves one hub."""

import fcntl
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.storage import schema
from edge_pf.hub.storage.sql import Connection, DatabaseError

OLDEST_SQLITE = (3, 35)
APPLICATION_ID = int.from_bytes(b"EPFH")
MOST_IDLE_WAL_BYTES = 16 * 2**20  # it grows during a backup, and shrinks to this afterwards
WRITER_CACHE_KIB = 64 * 1024  # reports arrive for all channels in turn, so each channel keeps a page in use


class SqliteFile:
    errors: type[Exception] = sqlite3.Error

    def __init__(self, path: Path) -> None:
        self.name, self._path = str(path), path
        self._turn = threading.Lock()
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise EdgePfError(f"the hub needs SQLite 3.35 or later, and this Python has {sqlite3.sqlite_version}")
        if path.is_dir():
            raise InputError(f"cannot keep a database at {path}: it is a folder; name a file in it")
        with ExitStack() as opened:
            try:
                self._lock = opened.enter_context(_lock_file(path).open("w"))
                self._writer = opened.enter_context(closing(self._connect()))
                self._prepare()
            except OSError as error:
                raise InputError(f"cannot keep a database at {path}: {error.strerror}") from error
            except sqlite3.Error as error:
                raise InputError(f"cannot use {path} as the hub's database: {error}") from error
            self._opened = opened.pop_all()

    def close(self) -> None:
        with self._turn:
            self._opened.close()

    @contextmanager
    def writing(self, part: int | None) -> Iterator[Connection]:
        with self._turn, self._writer:
            self._writer.execute("BEGIN IMMEDIATE")
            yield self._writer

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with closing(self._connect()) as reader:
            reader.execute("BEGIN")
            yield reader

    def reserve(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise EdgePfError(f"{self.name} is in use by another hub; stop that, or give another --db") from None

    def leads(self, job: str) -> bool:
        return True

    def members(self, group: str, join: bool) -> tuple[int | None, int]:
        return (0, 1) if join else (None, 0)

    def format_version(self, db: Connection) -> int:
        return int(db.execute("PRAGMA user_version").fetchone()[0])

    def set_format_version(self, db: Connection, version: int) -> None:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {version}")

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
        connection.row_factory = sqlite3.Row
        connection.create_function("greatest", -1, partial(_extreme, max), deterministic=True)
        connection.create_function("least", -1, partial(_extreme, min), deterministic=True)
        connection.create_function("floor", 1, _floor, deterministic=True)
        return connection

    def _prepare(self) -> None:
        execute = self._writer.execute
        is_new = not execute("SELECT 1 FROM sqlite_master").fetchone()
        if not is_new and execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{self._path} is not a hub's database; give --db another file")
        schema.require_known(self.format_version(self._writer), self.name)  # before anything is written
        execute("PRAGMA journal_mode = WAL")
        execute("PRAGMA synchronous = FULL")  # the broker forgets a message once it is acknowledged
        execute(f"PRAGMA journal_size_limit = {MOST_IDLE_WAL_BYTES}")
        execute(f"PRAGMA cache_size = -{WRITER_CACHE_KIB}")


@contextmanager
def looking_at(path: Path) -> Iterator[Connection]:
    """Read a hub's file of any format, without upgrading or creating it. Its hub may be running."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)) as db:
            db.row_factory = sqlite3.Row
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path} is not a hub's database")
            yield db
    except sqlite3.OperationalError as error:
        raise DatabaseError(f"cannot copy {path}: {error}") from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"cannot read {path}: {error}") from error


def is_reserved(path: Path) -> bool:
    """Whether a hub is running on the file."""
    try:
        with _lock_file(path).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock_file(path: Path) -> Path:
    return path.parent / f"{path.name}.lock"


def _extreme(choose: Callable[..., Any], *values: Any) -> Any:
    return choose((value for value in values if value is not None), default=None)


def _floor(value: float | None) -> float | None:
    return None if value is None else value // 1
