"""The messages in the store: those waiting for the broker, and a history of sent ones for receivers that missed them.

Methods that write belong inside one of the `Store`'s transactions.
"""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from edge_pf.times import parse_iso_time
from edge_pf.wire.messages import MAX_RESEND_RANGES, MAX_RUNS, Topic, decode, first_seq_of, new_run

ROWS_AT_ONCE = 100
ROUNDS_PER_COMMIT = 10  # keeps each commit small, even after a limit is lowered


class SendQueue(IntEnum):
    """Where a message waits. The store's column `lane` holds this number."""

    SENT = 0
    ALARM = 1
    REPORT = 2


@dataclass(frozen=True, slots=True)
class Capacity:
    outbox_bytes: int
    history_bytes: int


class Totals(NamedTuple):
    stream: str
    last_seq: int
    dropped: int
    thinned_to: int
    waiting: int
    waiting_bytes: int
    history_bytes: int


class Message(NamedTuple):
    seq: int
    queue: int
    channel: str
    kind: str  # of an alarm; empty for a report
    body: bytes
    newest: bool  # on its topic

    def topic(self, site: str, turbine: str) -> str:
        return str(Topic(site, turbine, "alarm" if self.kind else "rul", self.channel, self.kind or None))

    def fields(self) -> dict[str, Any]:
        """Returns the fields that are sent. A report's `references` are stored only for a late reset to learn from."""
        fields = self.stored_fields()
        fields.pop("references", None)
        return fields

    def stored_fields(self) -> dict[str, Any]:
        try:
            return decode(self.body)
        except (ValueError, AttributeError):
            raise sqlite3.DatabaseError(f"message {self.seq} is garbled") from None


_SELECT = """SELECT messages.seq, lane, channel, kind, body, messages.seq = newest.seq
             FROM messages LEFT JOIN newest USING (channel, kind)"""
_IN_QUEUE = "FROM messages WHERE lane = ? AND seq > ? AND seq NOT IN (SELECT seq FROM newest) ORDER BY seq LIMIT ?"
_READINGS = """SELECT seq, json_extract(text, '$.time'), json_extract(text, '$.history')
               FROM (SELECT seq, CAST(body AS TEXT) AS text FROM messages WHERE channel = ? AND kind = '')
               WHERE CASE WHEN json_valid(text) THEN json_extract(text, '$.value') IS NOT NULL END ORDER BY seq DESC"""


class Outbox:
    """Reads and writes the stored messages.

    Acknowledgements are written with the next commit. That saves writes to the card; at worst a message is sent twice.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self.stream, last_seq, *_ = self.totals()
        self.run = new_run(last_seq + 1)
        self.acknowledged: set[int] = set()
        self.acknowledged_since_s = 0.0

    def totals(self) -> Totals:
        row = self._db.execute("SELECT * FROM stream").fetchone()
        if row is None or [type(value) for value in row] != [str, *[int] * 6]:
            raise sqlite3.DatabaseError("its totals are garbled")
        return Totals(*row)

    def progress(self) -> dict[str, Any]:
        """The outbox's part of the status message."""
        totals = self.totals()
        firsts = (next(self.waiting(queue, after=0), None) for queue in (SendQueue.ALARM, SendQueue.REPORT))
        return {
            "stream": totals.stream,
            "last_seq": totals.last_seq,
            "sent_seq": min((first.seq - 1 for first in firsts if first), default=totals.last_seq),
            "queue_depth": totals.waiting - len(self.acknowledged),
            "dropped": totals.dropped,
        }

    def runs(self) -> list[str]:
        """Returns the names of the last few runs, ending with this one."""
        query = "SELECT name FROM runs WHERE name != ? ORDER BY first_seq DESC LIMIT ?"
        return [*(name for (name,) in self._db.execute(query, (self.run, MAX_RUNS - 1)).fetchall()[::-1]), self.run]

    def open_alarm_seqs(self) -> list[int]:
        alarms = self._select("messages.seq IN (SELECT seq FROM newest WHERE kind != '') ORDER BY messages.seq")
        return [alarm.seq for alarm in alarms if alarm.fields().get("state") == "raised"][:MAX_RESEND_RANGES]

    def addressed(self, message: Message, site: str, turbine: str) -> dict[str, Any]:
        """Returns the message with its sender's names.

        They are added late, so a corrected name reaches waiting messages.
        """
        sender = {"site": site, "turbine": turbine, "channel": message.channel, "stream": self.stream}
        query = "SELECT name FROM runs WHERE first_seq <= ? ORDER BY first_seq DESC LIMIT 1"
        if run := self._db.execute(query, (message.seq,)).fetchone():
            sender["run"] = run[0]
        return sender | {"seq": message.seq} | message.fields()

    def waiting(self, queue: SendQueue, after: int) -> Iterator[Message]:
        """Yields the unacknowledged messages of a queue, oldest first. It holds no cursor open between items."""
        while rows := self._select("lane = ? AND messages.seq > ? ORDER BY messages.seq LIMIT 20", queue, after):
            yield from (row for row in rows if row.seq not in self.acknowledged)
            after = rows[-1].seq

    def newest(self) -> list[Message]:
        """The newest message of each topic, alarms first."""
        return self._select("messages.seq IN (SELECT seq FROM newest) ORDER BY kind = '', messages.seq")

    def between(self, first: int, last: int, most: int) -> list[Message]:
        return self._select("messages.seq BETWEEN ? AND ? ORDER BY messages.seq LIMIT ?", first, last, most)

    def reports_since(self, channel: str, since_s: float, most: int) -> list[dict[str, Any]]:
        """The reports on a channel's live readings after this time, oldest first, evenly thinned to `most`."""
        seqs = []
        with closing(self._db.execute(_READINGS, (channel,))) as rows:
            for seq, time_text, is_history in rows:
                if is_history:
                    continue
                if parse_iso_time(time_text) <= since_s:
                    break
                seqs.append(seq)
        kept = seqs[:: math.ceil(len(seqs) / most) or 1]
        return [message.stored_fields() for seq in reversed(kept) for message in self.between(seq, seq, 1)]

    def alarm_messages(self, channel: str) -> list[dict[str, Any]]:
        """Returns the stored changes of a channel's alarms, oldest first."""
        return [each.fields() for each in self._select("channel = ? AND kind != '' ORDER BY messages.seq", channel)]

    def reported_span(self, channel: str) -> tuple[float, float]:
        """The first and last time of the readings that a channel's stored reports are on."""
        times_s = [parse_iso_time(text) for _, text, _ in self._db.execute(_READINGS, (channel,))]
        return min(times_s, default=math.inf), max(times_s, default=-math.inf)

    def acknowledge(self, seq: int) -> None:
        if not self._select("messages.seq = ? AND lane != 0", seq):
            return  # it was sent twice, or thinned away while in flight
        if not self.acknowledged:
            self.acknowledged_since_s = time.monotonic()
        self.acknowledged.add(seq)

    def add(self, channel: str, kind: str, body: bytes) -> None:
        self._db.execute("INSERT OR IGNORE INTO runs VALUES (?, ?)", (first_seq_of(self.run), self.run))
        self._db.execute(
            "INSERT INTO messages SELECT last_seq + 1, ?, ?, ?, ? FROM stream",
            (SendQueue.ALARM if kind else SendQueue.REPORT, channel, kind, body),
        )

    def add_to_history(self, channel: str, body: bytes) -> None:
        """Stores a report as if it had been sent. A receiver finds its number missing, and asks for it."""
        self.add(channel, "", body)
        self._db.execute("UPDATE messages SET lane = ? WHERE seq = (SELECT last_seq FROM stream)", (SendQueue.SENT,))

    def begin_stream(self) -> None:
        """Numbers the waiting messages from 1 under a new id, and deletes older ones.

        Make a new `Outbox` afterwards.
        """
        shift = {"by": self.progress()["sent_seq"]}
        for table in ("messages", "newest"):
            self._db.execute(f"DELETE FROM {table} WHERE seq <= :by", shift)
            self._db.execute(f"UPDATE {table} SET seq = seq - :by", shift)
        self._db.execute("DELETE FROM runs")
        self._db.execute(
            "UPDATE stream SET id = lower(hex(randomblob(8))), last_seq = last_seq - :by, dropped = 0, thinned_to = 0",
            shift,
        )

    def write_acknowledgements(self) -> None:
        self._db.executemany(
            "UPDATE messages SET lane = 0 WHERE seq = ?", [(seq,) for seq in sorted(self.acknowledged)]
        )

    def trim(self, capacity: Capacity) -> None:
        for _ in range(ROUNDS_PER_COMMIT):
            totals = self.totals()
            forgot = self.forget(totals.history_bytes - capacity.history_bytes)
            thinned = totals.waiting_bytes > capacity.outbox_bytes and self._thin(totals)
            if not forgot and not thinned:
                return

    def forget(self, size_bytes: int) -> bool:
        """Delete up to about this much of the oldest history. False if nothing went."""
        if size_bytes <= 0:
            return False
        doomed = []
        for seq, size in self._db.execute(
            f"SELECT seq, length(body) {_IN_QUEUE}", (SendQueue.SENT, 0, ROWS_AT_ONCE)
        ).fetchall():
            if size_bytes > 0:
                doomed.append(seq)
            size_bytes -= size
        return self._delete(doomed)

    def _thin(self, totals: Totals) -> bool:
        """Drop every other report of each channel, in a sweep that starts again before it reaches the newest half.

        So the older a stretch of the outage is, the sparser its reports become.
        """
        reached_newest_half = totals.thinned_to > totals.last_seq - totals.waiting // 2
        count = max(2, min(ROWS_AT_ONCE, totals.waiting // 4))
        for after in (0,) if reached_newest_half else (totals.thinned_to, 0):
            rows = self._db.execute(f"SELECT seq, channel {_IN_QUEUE}", (SendQueue.REPORT, after, count)).fetchall()
            if rows:
                by_channel: dict[str, list[int]] = {}
                for seq, channel in rows:
                    by_channel.setdefault(channel, []).append(seq)
                self._db.execute("UPDATE stream SET thinned_to = ?", (rows[-1][0],))
                alternate = [seq for seqs in by_channel.values() for seq in seqs[1::2]]
                return self._delete(alternate or [seq for seq, _ in rows[::2]])
        return False

    def _delete(self, seqs: list[int]) -> bool:
        self._db.executemany("DELETE FROM messages WHERE seq = ?", [(seq,) for seq in seqs])
        return bool(seqs)

    def _select(self, where: str, *values: object) -> list[Message]:
        return [Message(*row) for row in self._db.execute(f"{_SELECT} WHERE {where}", values)]
