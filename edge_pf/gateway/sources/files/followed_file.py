"""Reads a file from the top and then follows it, through rotation and truncation, also across restarts.

A file is known by its content, since inode numbers are reused and do not survive a copy: it is the same file while
its first bytes, and the bytes just before the place reached, are unchanged. A file that takes its place is read from
the top, unless it holds the last row read, as a repeated export does: then it is read from the row after that.
"""

import hashlib
import logging
import os
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Generic, Protocol, TypeVar

from edge_pf.errors import InputError
from edge_pf.readings import Reading

FINGERPRINT_BYTES = 1024
LONGEST_EXPORT_S = 600.0  # a new file of old rows gets this long to reach the last row read
_DIGESTED = ("time_s", "value", "rpm", "power", "defect", "problem")

log = logging.getLogger(__name__)


class TimedRow(Protocol):
    @property
    def time_s(self) -> float | None: ...


Row = TypeVar("Row", bound=TimedRow)
Row_co = TypeVar("Row_co", covariant=True)


class Follower(Protocol[Row_co]):
    """The part of `edge_pf.readers` that turns the bytes into rows."""

    is_waiting: bool

    @property
    def offset(self) -> int: ...

    def read(self, file: BinaryIO, *, ended: bool = False) -> Iterator[Row_co]: ...

    def save(self) -> dict[str, Any]: ...

    def restart(self) -> None: ...


class FollowedFile(Generic[Row]):
    """Reads a growing file's new rows.

    No file is held open between reads, so a deleted one frees its space and a share can be unmounted.
    """

    def __init__(self, path: Path, follower: Callable[[dict[str, Any] | None], Follower[Row]], position: Any) -> None:
        self._path = path
        self._make_follower = follower
        self._follower = follower(position and position["follower"])
        self._fingerprint: str | None = position and position["fingerprint"]
        self._inode: int | None = position and position["inode"]
        self._first_row: str | None = position and position["first_row"]
        self._last_row: str | None = position and position["last_row"]
        self._last_s: float = position["last_s"] if position else 0.0
        self._exhausted: tuple[int, ...] | None = None  # the file's stamp when it last had nothing more
        self._unfinished: tuple[float, tuple[int, ...]] | None = None  # when a new file was first seen; its last stamp

    @property
    def follower(self) -> Follower[Row]:
        return self._follower

    @property
    def position(self) -> dict[str, Any]:
        return {
            "follower": self._follower.save(),
            "fingerprint": self._fingerprint,
            "inode": self._inode,
            "first_row": self._first_row,
            "last_row": self._last_row,
            "last_s": self._last_s,
        }

    def read(self, most: int) -> list[Row]:
        """Up to `most` of the rows that are complete now."""
        try:
            found = self._path.stat()
        except FileNotFoundError:
            if rows := self._read_rotated(most, ended=False):
                return rows
            raise
        if not stat.S_ISREG(found.st_mode):
            raise InputError(f"{self._path} is not an ordinary file")
        stamp = (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
        if stamp == self._exhausted:
            return []
        with self._path.open("rb") as file:
            if self._continues(file):
                rows = self._take(file, most)
            elif not found.st_size:
                return self._read_rotated(most, ended=False)  # its writer may not have changed over yet
            elif not (rows := self._read_rotated(most, ended=True)):
                if not self._change_over(file, stamp):
                    return []
                rows = self._take(file, most)
        self._exhausted, self._unfinished = None if rows or self._follower.is_waiting else stamp, None
        return rows

    def _change_over(self, file: BinaryIO, stamp: tuple[int, ...]) -> bool:
        """Moves on to a file that has replaced the old one.

        False while the file may be an export that has yet to get as far as the last row read.
        """
        trial = self._make_follower(self._follower.save())
        trial.restart()
        first_row, has_news, repeated = None, False, False
        try:
            for row in (row for row in trial.read(file) if row.time_s is not None):
                first_row, has_news = first_row or _digest(row), has_news or (row.time_s or 0.0) > self._last_s
                if repeated := _digest(row) == self._last_row:
                    break
        except InputError:  # reading it in earnest will report that
            has_news = True
        if not (repeated or has_news) and self._may_be_unfinished(stamp, first_row in (None, self._first_row)):
            return False
        if repeated:
            self._follower = trial
        else:
            self._follower.restart()
        self._fingerprint, self._first_row = None, first_row
        log.info("%s was replaced; reading %s", self._path, "its new rows" if repeated else "it from the top")
        return True

    def _may_be_unfinished(self, stamp: tuple[int, ...], begins_alike: bool) -> bool:
        """Whether the new file may still be being written.

        One that begins like the old file may have stalled. Another must be growing, or its clock was set back.
        """
        since_s, last_stamp = self._unfinished or (time.monotonic(), None)
        self._unfinished = since_s, stamp
        return (begins_alike or stamp != last_stamp) and time.monotonic() - since_s < LONGEST_EXPORT_S

    def _take(self, file: BinaryIO, most: int, *, ended: bool = False) -> list[Row]:
        rows: list[Row] = []
        try:
            for row in islice(self._follower.read(file, ended=ended), most):
                rows.append(row)
        except (OSError, InputError):
            if not rows:  # otherwise the follower is past these rows, so hand them over; the error will come again
                raise
        finally:
            self._fingerprint, self._inode = self._fingerprint_of(file), os.fstat(file.fileno()).st_ino
        if timed := [row for row in rows if row.time_s is not None]:
            self._first_row = self._first_row or _digest(timed[0])
            self._last_row, self._last_s = _digest(timed[-1]), timed[-1].time_s or 0.0
        return rows

    def _read_rotated(self, most: int, *, ended: bool) -> list[Row]:
        """The rows that were added to the file before it was renamed or copied within its folder."""
        if not self._follower.offset:
            return []
        for path in self._rotated_candidates():
            with suppress(OSError), path.open("rb") as file:
                if self._continues(file) and (rows := self._take(file, most, ended=ended)):
                    return rows
        return []

    def _rotated_candidates(self) -> list[Path]:
        with suppress(OSError), os.scandir(self._path.parent) as entries:
            return [
                Path(entry)
                for entry in entries
                if entry.name != self._path.name
                and (entry.inode() == self._inode or entry.name.startswith(self._path.stem))
                and entry.is_file()
            ]
        return []

    def _continues(self, file: BinaryIO) -> bool:
        return self._fingerprint in (None, self._fingerprint_of(file))

    def _fingerprint_of(self, file: BinaryIO) -> str:
        offset = self._follower.offset
        length = min(offset, FINGERPRINT_BYTES)
        return content_digest(os.pread(file.fileno(), length, 0) + os.pread(file.fileno(), length, offset - length))


def _digest(row: TimedRow) -> str:
    """A row's checksum. Stored positions hold it, so it must not change as a reading gains fields."""
    text = repr(row)
    if isinstance(row, Reading):
        text = f"Reading({', '.join(f'{name}={getattr(row, name)!r}' for name in _DIGESTED)})"
    return content_digest(text.encode())


def content_digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()
