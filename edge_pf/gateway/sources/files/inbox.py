"""A folder that files arrive in: which is next, when it is complete, and which have been taken.

It works in a folder that it may only read. It remembers the last files taken by name, and all before them by one mark,
so its position stays small however many files pile up.
"""

import heapq
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from edge_pf.errors import InputError
from edge_pf.readers.waveforms.file_times import natural_order

POSITION_VERSION = 1
REMEMBERED_FILES = 100
PATIENCE = 12  # times `settle_s`: how long a file that looks unfinished may rest before it is taken as it is
PROCESSED, REJECTED = "processed", "rejected"  # subfolders

_QUEUED_FILES = 256
_SCAN_SHARE = 0.001  # of the time, at most, goes to listing a folder that seems not to have changed


class Entry(NamedTuple):
    time_s: float  # from the name, or else when it was last written
    name: str
    size: int
    written_ns: int
    changed_ns: int  # also by a move or a change of owner
    reason: str | None = None  # why it was rejected

    @property
    def order(self) -> tuple[float, str]:
        return self.time_s, natural_order(self.name)


@dataclass(slots=True)
class _Arrival:
    entry: Entry
    seen_s: float
    still_since_s: float
    looks_unfinished: bool = False


class Inbox:
    def __init__(
        self,
        folder: Path,
        position: Any,
        *,
        wants: Callable[[str], bool],
        time_in_name: Callable[[str], float | None],
        settle_s: float,
    ) -> None:
        if position and position.get("version") != POSITION_VERSION:
            raise InputError(f"its saved position has format {position.get('version')}, which needs a newer edge-pf")
        self._folder, self._wants, self._time_in_name, self._settle_s = folder, wants, time_in_name, settle_s
        self._taken = {entry[1]: Entry(*entry) for entry in position["taken"]} if position else {}
        self._forgotten = Entry(*position["forgotten"]) if position and position["forgotten"] else None
        self._arrivals: dict[str, _Arrival] = {}
        self._folder_changed_ns, self._next_scan_s, self._last_size = 0, 0.0, 0

    @property
    def position(self) -> dict[str, Any]:
        return {"version": POSITION_VERSION, "taken": list(self._taken.values()), "forgotten": self._forgotten}

    def next(self) -> Entry | None:
        """The oldest file that has stopped growing. One that has not holds up the later ones, but not for ever."""
        now_s = time.monotonic()
        self._look(now_s)
        for arrival in sorted(self._arrivals.values(), key=lambda arrival: arrival.entry.order):
            is_suspect = arrival.looks_unfinished or arrival.entry.size < 0.9 * self._last_size
            if now_s - arrival.still_since_s >= self._settle_s * (PATIENCE if is_suspect else 1):
                return arrival.entry
            if now_s - arrival.seen_s < 2 * PATIENCE * self._settle_s:
                break
        return None

    def wait_longer(self, entry: Entry) -> bool:
        """Gives a file that looks unfinished more time. False if it has had that already."""
        arrival = self._arrivals[entry.name]
        arrival.looks_unfinished = True
        return time.monotonic() - arrival.still_since_s < PATIENCE * self._settle_s

    def take(self, entry: Entry, reason: str | None = None) -> bool:
        """Mark the file as done, or as rejected for a reason. False if it changed while it was being read."""
        if self._describe(entry.name) != entry:
            return False
        del self._arrivals[entry.name]
        self._taken[entry.name] = entry._replace(reason=reason)
        self._last_size = self._last_size if reason else entry.size
        if len(self._taken) > REMEMBERED_FILES:
            oldest = self._taken.pop(min(self._taken.values(), key=lambda entry: entry.order).name)
            marks = [oldest, self._forgotten or oldest]
            written_ns = max(mark.written_ns for mark in marks)
            self._forgotten = max(marks, key=lambda mark: mark.order)._replace(written_ns=written_ns, reason=None)
        return True

    def tidy(self, processed: str) -> None:
        """Set rejected files aside, and `move` or `delete` good ones. Raises OSError, after doing what it can."""
        failure = None
        for entry in self._taken.values():
            if (entry.reason or processed != "keep") and self._describe(entry.name) == entry._replace(reason=None):
                try:
                    self._put_away(entry, delete=processed == "delete")
                except OSError as error:
                    failure = error
        if failure:
            raise failure

    def _put_away(self, entry: Entry, *, delete: bool) -> None:
        path = self._folder / entry.name
        if delete and not entry.reason:
            path.unlink()
            return
        home = self._folder / (REJECTED if entry.reason else PROCESSED)
        home.mkdir(exist_ok=True)
        names = (f"{path.stem}({number}){path.suffix}" if number else path.name for number in count())
        target = next(home / name for name in names if not os.path.lexists(home / name))
        path.rename(target)
        if entry.reason:
            Path(f"{target}.reason.txt").write_text(entry.reason + "\n", encoding="utf-8", errors="replace")

    def _look(self, now_s: float) -> None:
        changed_ns = self._folder.stat().st_mtime_ns
        is_due = changed_ns != self._folder_changed_ns or now_s >= self._next_scan_s
        if is_due and len(self._arrivals) <= _QUEUED_FILES // 2:
            started_s = time.thread_time()
            entries = heapq.nsmallest(_QUEUED_FILES, self._new_entries(), key=lambda entry: entry.order)
            pause_s = 0 if len(entries) == _QUEUED_FILES else (time.thread_time() - started_s) / _SCAN_SHARE
            self._folder_changed_ns, self._next_scan_s = changed_ns, now_s + pause_s
        else:
            entries = list(filter(None, map(self._describe, self._arrivals)))
        before, self._arrivals = self._arrivals, {}
        for entry in entries:
            arrival = before.get(entry.name) or _Arrival(entry, now_s, now_s)
            self._arrivals[entry.name] = arrival if arrival.entry == entry else _Arrival(entry, arrival.seen_s, now_s)

    def _new_entries(self) -> Iterator[Entry]:
        with os.scandir(self._folder) as listing:
            for found in listing:
                if found.is_file() and self._wants(found.name):
                    entry = self._describe(found.name)
                    if entry and not self._is_taken(entry):
                        yield entry

    def _is_taken(self, entry: Entry) -> bool:
        if (known := self._taken.get(entry.name)) is None:
            mark = self._forgotten  # a file written since is new, even if a wrong clock named it
            return mark is not None and entry.order <= mark.order and entry.written_ns <= mark.written_ns
        if known.reason:  # it gets another try if it is replaced or put back
            return entry == known._replace(reason=None)
        return entry.time_s == known.time_s  # so a name with no time may be used again

    def _describe(self, name: str) -> Entry | None:
        try:
            status = (self._folder / name).stat()
        except FileNotFoundError:
            return None
        time_s = self._time_in_name(name) or status.st_mtime
        return Entry(time_s, name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
