"""The gateway's one durable place. Channel states, source positions and new messages commit together or not at all.

The file always holds some free pages, so when other programs fill the disk the store carries on inside it, and
makes room by forgetting history.
"""

import json
import logging
import os
import shutil
import sqlite3
import time
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from edge_pf.errors import EdgePfError
from edge_pf.gateway.store import database
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.outbox import Capacity, Outbox
from edge_pf.gateway.store.salvage import salvage
from edge_pf.times import parse_iso_time
from edge_pf.wire.messages import encode

PAGE_BYTES = 1024
SPARE_BYTES = 512 * 1024  # far more than one commit adds
GROWTH_BYTES = 2 * database.LOG_PAGES * PAGE_BYTES  # written through the log, so it sizes the log too
LEAST_FREE_DISK_BYTES = 4 * GROWTH_BYTES
MOST_UNWRITTEN_ACKNOWLEDGEMENTS = 200
LONGEST_UNWRITTEN_S = 900.0
HISTORIES_AT_ONCE = 16  # so many channels can learn before a receiver has fetched the past of any

log = logging.getLogger(__name__)


class Store:
    """Opens and locks the store. After that, its methods raise sqlite3.Error or OSError if the disk fails."""

    def __init__(self, folder: Path, capacity: Capacity) -> None:
        self.folder, self.capacity = folder, capacity
        self.notice: str | None = None  # that it was replaced, and why
        self.has_lost_states = False  # what the channels had learned is gone, and they have yet to say so
        self._lock = database.lock_folder(folder)
        try:
            try:
                self._open()
            except (sqlite3.Error, UnicodeError) as error:
                if isinstance(error, sqlite3.Error) and not database.is_damage(error):
                    raise
                self._replace(error)
        except BaseException as error:
            os.close(self._lock)
            if isinstance(error, sqlite3.Error):
                raise EdgePfError(f"cannot open the store in {folder}: {error}") from None
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()
        os.close(self._lock)

    @property
    def disk_is_full(self) -> bool:
        return shutil.disk_usage(self.folder).free < LEAST_FREE_DISK_BYTES

    @property
    def wants_commit(self) -> bool:
        """Whether acknowledgements have waited long enough for a commit to come along."""
        count = len(self.outbox.acknowledged)
        waited_s = time.monotonic() - self.outbox.acknowledged_since_s
        return count >= MOST_UNWRITTEN_ACKNOWLEDGEMENTS or (count > 0 and waited_s > LONGEST_UNWRITTEN_S)

    def require_file(self) -> None:
        """Raises EdgePfError if the store was deleted.

        SQLite would go on writing to it, and a restart would lose all.
        """
        if not (self.folder / database.FILE_NAME).exists():
            raise EdgePfError(f"the store in {self.folder} was deleted while in use; a restart makes a new one")

    def state(self, name: str) -> bytes | None:
        row = self._db.execute("SELECT CAST(state AS BLOB) FROM channels WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def new_history(self, channel: str, reports: Sequence[dict[str, Any]]) -> list[bytes]:
        """The bodies of those reports on a channel's past that are worth storing, and that there is room for."""
        first_s, last_s = self.outbox.reported_span(channel)
        bodies = [encode(report) for report in reports if not first_s <= parse_iso_time(report["time"]) <= last_s]
        room_bytes = 0 if self.disk_is_full else self.capacity.history_bytes // HISTORIES_AT_ONCE
        while sum(map(len, bodies)) > room_bytes:
            bodies = bodies[1::2]
        return bodies

    def commit(self, changes: Changes) -> None:
        if changes.messages:
            self._make_room()
        with self._transaction():
            self._write(changes)
            self.outbox.trim(self.capacity)
        self.outbox.acknowledged.clear()
        self.positions |= changes.positions
        self.facts |= changes.facts

    def begin_stream(self, facts: dict[str, str]) -> None:
        """Go on under a new id. This replaces `outbox`."""
        with self._transaction():
            self._write(Changes(facts=facts))
            self.outbox.begin_stream()
        self.outbox: Outbox = Outbox(self._db)
        self.facts |= facts

    def start_empty(self, keep_as: str) -> Path:
        """Sets the store aside and starts an empty one. The sources' positions stay, so old rows are not read again."""
        positions = self.positions
        self._db.close()
        database.move(self.folder, database.FILE_NAME, keep_as)
        self._open()
        self.commit(Changes(positions=positions))
        return self.folder / keep_as

    def start_again(self, damage: sqlite3.Error) -> None:
        """Replace a store that was found damaged while in use."""
        self._db.close()
        self._replace(damage, self.outbox.acknowledged)

    def _open(self) -> None:
        """Opens the store and reads what the service needs.

        That finds damage inside values, which SQLite's check misses.
        """
        self._db = database.connect(self.folder)
        try:
            self.outbox = Outbox(self._db)
            for message in self.outbox.newest():
                message.fields()
            self.state("")
            self.positions: dict[str, str] = dict(self._db.execute("SELECT name, position FROM sources"))
            self.facts: dict[str, str] = dict(self._db.execute("SELECT name, CAST(value AS TEXT) FROM facts"))
            for position in self.positions.values():
                json.loads(position)
        except (sqlite3.Error, ValueError, TypeError) as error:
            self._db.close()
            raise (
                error if isinstance(error, sqlite3.Error) else sqlite3.DatabaseError("a position is garbled")
            ) from None
        self._log_is_sized = False

    def _replace(self, damage: Exception, acknowledged: Container[int] = ()) -> None:
        """Replaces a damaged store with what is readable in it. A new stream begins, as the last seq may be wrong."""
        saved = salvage(self.folder / database.FILE_NAME, acknowledged)
        kept = database.set_aside(self.folder)
        self._open()
        try:
            self.commit(saved)
        except (sqlite3.Error, OSError):
            saved = Changes()
        self.has_lost_states = not saved.states
        self.notice = (
            f"the store was damaged ({damage}); it was set aside as {kept} and a new stream began, "
            f"with {len(saved.states)} of its channel states and {len(saved.messages)} of its unsent messages"
        )
        log.error("%s", self.notice)

    def _write(self, changes: Changes) -> None:
        self.outbox.write_acknowledgements()
        for channel, body in changes.history:  # first, so that the newest report of a channel is not from its past
            self.outbox.add_to_history(channel, body)
        for message in changes.messages:
            self.outbox.add(*message)
        for table, column, rows in (
            ("channels", "state", changes.states),
            ("sources", "position", changes.positions),
            ("facts", "value", changes.facts),
        ):
            self._db.executemany(
                f"INSERT INTO {table} VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET {column} = excluded.{column}",
                rows.items(),
            )

    def _make_room(self) -> None:
        if self._log_is_sized and self._spare_bytes() >= SPARE_BYTES:
            return
        if not self.disk_is_full:
            with self._transaction():
                self._db.execute("INSERT INTO padding VALUES (zeroblob(?))", (GROWTH_BYTES,))
            with self._transaction():
                self._db.execute("DELETE FROM padding")
            self._db.execute("PRAGMA wal_checkpoint").fetchall()
            self._log_is_sized = True
            return
        while self._spare_bytes() < SPARE_BYTES:
            with self._transaction():
                self.outbox.write_acknowledgements()
                forgot = self.outbox.forget(SPARE_BYTES)
            self.outbox.acknowledged.clear()
            if not forgot:
                break
        if self._spare_bytes() < SPARE_BYTES / 4 and shutil.disk_usage(self.folder).free < GROWTH_BYTES:
            # The log would take this commit, but could never be folded back, and then nothing more could be deleted.
            raise OSError("the disk is full")

    def _spare_bytes(self) -> int:
        return int(self._db.execute("PRAGMA freelist_count").fetchone()[0]) * PAGE_BYTES

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):
                self._db.rollback()
                self._db.execute("PRAGMA wal_checkpoint").fetchall()  # so the next try reuses the log from its start
            raise
