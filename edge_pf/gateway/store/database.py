"""The store's SQLite file: creating it, owning it, finding it damaged and setting it aside."""

import fcntl
import os
import shutil
import sqlite3
import time
from importlib import resources
from itertools import pairwise
from pathlib import Path

from edge_pf.disk import put_in_place
from edge_pf.errors import EdgePfError, InputError

FILE_NAME = "gateway.db"
FORMAT = 3  # raise it with any channel's state format too, so that an older release refuses rather than relearns
LOG_PAGES = 1000  # the write-ahead log is folded back at this length
LOCK_PATIENCE_S = 2.0  # `edge-pf reset` may hold the lock for a moment
DAMAGED_COPIES = 3
_INDEX_BYTES = 65_536
_PARTS = ("-wal", "-shm", "")


def lock_folder(folder: Path) -> int:
    """Returns the descriptor that holds the lock. The kernel drops it with the process, so it is never stale."""
    try:
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"cannot use state_dir {folder}: {error.strerror}") from None
    deadline_s = time.monotonic() + LOCK_PATIENCE_S
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline_s:
                os.close(descriptor)
                raise EdgePfError(f"another edge-pf is already using the store in {folder}") from None
            time.sleep(0.05)
        else:
            return descriptor


def is_damage(error: sqlite3.Error) -> bool:
    """Whether the error means a damaged file. A full or failing disk, or a lock, does not."""
    if isinstance(error, sqlite3.ProgrammingError | sqlite3.InterfaceError):
        return False
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF  # none for text that is not UTF-8
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT)


def connect(folder: Path, *, upgrade: bool = True) -> sqlite3.Connection:
    """Opens the store, or creates it. If it is damaged, raises an sqlite3.Error for which `is_damage` holds."""
    path = folder / FILE_NAME
    if not path.exists():
        _create(path)
    connection = sqlite3.connect(path, isolation_level=None, timeout=1.0)
    try:
        if shutil.disk_usage(folder).free < _INDEX_BYTES:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # needs no -shm file, so it opens on a full disk
        [version] = connection.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise InputError(f"{path} is from a newer edge-pf (format {version}); upgrade, or use another state_dir")
        if version < 1 or connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it failed its integrity check")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # with less, a power cut can undo a commit
        connection.execute(f"PRAGMA wal_autocheckpoint = {LOG_PAGES}")
        connection.execute("PRAGMA secure_delete = OFF")  # Debian's default writes every freed page again
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.execute("PRAGMA cache_size = -512")
        if upgrade:
            connection.executescript(_upgrade_script(version))
    except BaseException:
        connection.close()
        raise
    return connection


def set_aside(folder: Path) -> Path:
    """Renames a damaged store, and returns its new path. The last few are kept, the newest as number 1."""
    names = [FILE_NAME, *(f"damaged-{number}.db" for number in range(1, DAMAGED_COPIES + 1))]
    for source, target in reversed(list(pairwise(names))):
        move(folder, source, target)
    return folder / names[1]


def move(folder: Path, source: str, target: str) -> None:
    for part in _PARTS:
        (folder / (target + part)).unlink(missing_ok=True)
        if (folder / (source + part)).exists():
            (folder / (source + part)).rename(folder / (target + part))


def _script(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text()


def _upgrade_script(version: int) -> str:
    return "".join(_script(f"format_{later}.sql") for later in range(version + 1, FORMAT + 1))


def _create(path: Path) -> None:
    """Creates a store under another name, then renames it. So a store that is empty or cut short is always damaged."""
    draft = path.with_suffix(".new")
    for leftover in (draft, Path(f"{path}-wal"), Path(f"{path}-shm")):
        leftover.unlink(missing_ok=True)
    connection = sqlite3.connect(draft, isolation_level=None)
    try:
        connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF")
        connection.executescript(_script("schema.sql") + _upgrade_script(1))
    finally:
        connection.close()
    put_in_place(draft, path)
