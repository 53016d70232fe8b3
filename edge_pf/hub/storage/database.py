"""The hub's SQLite file: one writer at a time, and any number of readers who never wait for it."""

import fcntl
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.resources import files
from pathlib import Path

from edge_pf.errors import EdgePfError, InputError

FORMAT_VERSION = 1
OLDEST_SQLITE = (3, 35)
APPLICATION_ID = int.from_bytes(b"EPFH")
WRITER_CACHE_KIB = 64 * 1024  # reports arrive for all channels in turn, so each channel keeps a page in use


class Database:
    """Creates the file if need be, and refuses one that is another program's, a later release's, or in use."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._turn = threading.Lock()
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise EdgePfError(f"the hub needs SQLite 3.35 or later, and this Python has {sqlite3.sqlite_version}")
        if path.is_dir():
            raise InputError(f"cannot keep a database at {path}: it is a folder; name a file in it")
        with ExitStack() as opened:
            try:
                lock = opened.enter_context(path.with_name(f"{path.name}.lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._writer = opened.enter_context(closing(self._connect()))
                self._prepare()
                self.hub_id: str = self._writer.execute("SELECT id FROM hub").fetchone()[0]
            except BlockingIOError:
                raise EdgePfError(f"{path} is in use by another hub; give each hub its own --db") from None
            except OSError as error:
                raise InputError(f"cannot keep a database at {path}: {error.strerror}") from error
            except sqlite3.Error as error:
                raise InputError(f"cannot use {path} as the hub's database: {error}") from error
            self._opened = opened.pop_all()

    def close(self) -> None:
        with self._turn:
            self._opened.close()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """A transaction that is on the disk when the block ends."""
        with self._turn, self._writer:
            self._writer.execute("BEGIN IMMEDIATE")
            yield self._writer

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A consistent snapshot."""
        with closing(self._connect()) as reader:
            reader.execute("BEGIN")
            yield reader

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
        connection.row_factory = sqlite3.Row
        return connection

    def _prepare(self) -> None:
        execute = self._writer.execute
        is_new = not execute("SELECT 1 FROM sqlite_master").fetchone()
        if not is_new and execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{self._path} is not a hub's database; give --db another file")
        version = execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(f"{self._path} has format {version}, from a later release; upgrade edge-pf")
        execute("PRAGMA journal_mode = WAL")
        execute("PRAGMA synchronous = FULL")  # the broker forgets a message once it is acknowledged
        execute(f"PRAGMA cache_size = -{WRITER_CACHE_KIB}")
        if is_new:
            schema = files(__package__).joinpath("schema.sql").read_text()
            self._writer.executescript(
                f"BEGIN; {schema} PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
            )


def count(db: sqlite3.Connection, name: str, amount: int = 1) -> None:
    """Add to a counter that outlives the process."""
    db.execute(
        "INSERT INTO counters VALUES (?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count", (name, amount)
    )
