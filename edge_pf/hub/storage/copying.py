"""Backups. One is a single SQLite file, whichever database it was taken from or is restored to."""

import itertools
import sqlite3
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from edge_pf.disk import put_in_place
from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.storage import schema, sqlite
from edge_pf.hub.storage.database import DatabaseOptions
from edge_pf.hub.storage.sql import Connection, Row

ROWS_AT_ONCE = 200


def back_up(source: DatabaseOptions, path: Path) -> None:
    """Write the database as it is at one moment. Its hubs carry on, and the file appears only when it is whole."""
    if path.exists():
        raise InputError(f"{path} exists; give the backup a new name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no such folder")
    with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
        draft = Path(folder, "draft")
        if isinstance(source.location, Path):
            _snapshot(source.location, draft)
        else:
            _download(source, draft)
        draft.chmod(0o600)  # it holds the users' password hashes
        put_in_place(draft, path)


def restore(path: Path, target: DatabaseOptions) -> dict[str, int]:
    """Fill a new database from a backup or a stopped hub's file: wholly, or not at all. Returns each table's rows."""
    if sqlite.is_reserved(path):
        raise EdgePfError(f"{path} is in use by a hub; stop it, or what it stores from now on is left behind")
    with _in_present_format(path) as source, target.open() as database, database.writing() as db:
        tables = _tables(source)
        if any(db.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchone() for table in tables if table != "hub"):
            raise InputError(f"{database.name} already holds a hub's data; give --db a new file or an empty database")
        counts = _copy(tables, source.execute, db)
        if database.is_shared:
            _continue_ids(db)
    return counts


@contextmanager
def _in_present_format(path: Path) -> Iterator[Connection]:
    """Opens a file in the present format. An earlier release's is upgraded in a copy, so that it can still open it."""
    with sqlite.looking_at(path) as db:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        schema.require_known(version, str(path))
        if version == schema.FORMAT_VERSION:
            db.execute("BEGIN")
            yield db
            return
    with tempfile.TemporaryDirectory() as folder:
        _snapshot(path, copy := Path(folder, path.name))
        with DatabaseOptions(copy).open() as database, database.reading() as upgraded:
            yield upgraded


def _snapshot(path: Path, copy: Path) -> None:
    with sqlite.looking_at(path) as db:
        db.execute("VACUUM INTO ?", (str(copy.absolute()),))


def _download(source: DatabaseOptions, copy: Path) -> None:
    with (
        source.open(create=False) as server,
        DatabaseOptions(copy).open() as file,
        file.writing() as target,
        server.reading() as db,
    ):

        def rows(query: str) -> Iterator[Row]:
            db.execute(f"DECLARE rest CURSOR FOR {query}")
            while batch := db.execute(f"FETCH {ROWS_AT_ONCE} FROM rest").fetchall():
                yield from batch
            db.execute("CLOSE rest")

        _copy(_tables(target), rows, target)
    with closing(sqlite3.connect(copy)) as finished:
        finished.execute("PRAGMA journal_mode = DELETE")  # so that reading it needs no files beside it


def _tables(file: Connection) -> dict[str, list[str]]:
    """Each table's columns."""
    names = file.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'").fetchall()
    return {name: [column["name"] for column in file.execute(f"PRAGMA table_info({name})")] for (name,) in names}


def _copy(tables: dict[str, list[str]], rows_of: Callable[[str], Iterable[Row]], target: Connection) -> dict[str, int]:
    target.execute("DELETE FROM hub")  # the copy keeps the hub's identity
    counts = dict.fromkeys(tables, 0)
    for table, columns in tables.items():
        names, marks = ", ".join(columns), f"({', '.join('?' * len(columns))})"
        rows = iter(rows_of(f"SELECT {names} FROM {table}"))
        while batch := list(itertools.islice(rows, ROWS_AT_ONCE)):
            statement = f"INSERT INTO {table} ({names}) VALUES {', '.join([marks] * len(batch))}"
            counts[table] += target.execute(statement, [value for row in batch for value in row]).rowcount
    return counts


def _continue_ids(db: Connection) -> None:
    """Moves PostgreSQL's id counters past the copied ids, which it does not do by itself."""
    for (table,) in db.execute(
        "SELECT table_name FROM information_schema.columns WHERE table_schema = current_schema AND is_identity = 'YES'"
    ).fetchall():
        db.execute(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
    db.execute("ANALYZE")
