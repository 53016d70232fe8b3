"""Asks gateways for the messages in the ledger's gaps, newest first, and gently."""

import sqlite3
from dataclasses import dataclass

from edge_pf.wire.messages import MAX_RESEND_RANGES, ResendRequest, Topic
from edge_pf.wire.mqtt import back_off_s

MOST_MESSAGES = 5_000  # in one request
MOST_REQUESTS = 4  # at a time, so that the answers fit into a broker's queue
FIRST_PATIENCE_S = 30.0
LONGEST_PATIENCE_S = 3600.0


@dataclass(frozen=True, slots=True)
class _Asked:
    first_seq: int
    last_seq: int
    missing: int  # in the whole stream, at the time
    unanswered: int  # earlier requests in a row that brought nothing
    again_s: float


class Resender:
    """A gateway has one request under way: the next follows when that is answered, or patience runs out."""

    def __init__(self) -> None:
        self._asked: dict[int, _Asked] = {}

    def requests(self, db: sqlite3.Connection, now_s: float) -> list[tuple[Topic, ResendRequest]]:
        # Alarms overtake waiting reports, so only a gap below the status's `sent_seq` is really missing.
        streams = db.execute(
            """SELECT s.id, s.name, site, turbine, json_extract(status, '$.sent_seq') AS sent_seq,
                      sum(min(last_seq, json_extract(status, '$.sent_seq')) - first_seq + 1) AS missing
               FROM gateways g JOIN streams s ON s.id = g.stream_id JOIN gaps ON gaps.stream_id = s.id
               WHERE offline_s IS NULL AND NOT gone AND first_seq <= sent_seq
                     AND s.name = json_extract(status, '$.stream')
               GROUP BY s.id"""
        ).fetchall()
        self._asked = {stream["id"]: self._asked[stream["id"]] for stream in streams if stream["id"] in self._asked}
        due = [stream for stream in streams if self._is_due(db, stream["id"], now_s)]
        return [self._ask(db, stream, now_s) for stream in due[:MOST_REQUESTS]]

    def _is_due(self, db: sqlite3.Connection, stream_id: int, now_s: float) -> bool:
        asked = self._asked.get(stream_id)
        if asked is None or now_s >= asked.again_s:
            return True
        return not db.execute(
            "SELECT 1 FROM gaps WHERE stream_id = ? AND NOT gone AND first_seq <= ? AND last_seq >= ?",
            (stream_id, asked.last_seq, asked.first_seq),
        ).fetchone()

    def _ask(self, db: sqlite3.Connection, stream: sqlite3.Row, now_s: float) -> tuple[Topic, ResendRequest]:
        ranges: list[tuple[int, int]] = []
        room = MOST_MESSAGES
        for first_seq, last_seq in db.execute(
            """SELECT first_seq, min(last_seq, :sent_seq) FROM gaps
               WHERE stream_id = :id AND NOT gone AND first_seq <= :sent_seq ORDER BY first_seq DESC LIMIT :most""",
            dict(stream) | {"most": MAX_RESEND_RANGES},
        ):
            if room > 0:
                ranges.insert(0, (max(first_seq, last_seq - room + 1), last_seq))
                room -= last_seq - first_seq + 1
        before = self._asked.get(stream["id"])
        unanswered = before.unanswered + 1 if before and stream["missing"] >= before.missing else 0
        again_s = now_s + FIRST_PATIENCE_S + back_off_s(unanswered, FIRST_PATIENCE_S, LONGEST_PATIENCE_S)
        self._asked[stream["id"]] = _Asked(ranges[0][0], ranges[-1][1], stream["missing"], unanswered, again_s)
        return Topic(stream["site"], stream["turbine"], "resend"), ResendRequest(stream["name"], tuple(ranges))
