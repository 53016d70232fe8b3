"""Asks gateways for the messages in the ledger's gaps, at a limited rate: open alarms first, then the newest."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from edge_pf.hub.receiving.streams import gateways_name_for
from edge_pf.hub.storage.sql import Connection
from edge_pf.wire.messages import MAX_RESEND_RANGES, ResendRequest, Topic
from edge_pf.wire.mqtt import back_off_s

MOST_MESSAGES = 5_000  # in one request
MOST_REQUESTS = 4  # at a time, so that the answers fit into a broker's queue
FIRST_PATIENCE_S = 30.0
LONGEST_PATIENCE_S = 3600.0

Ranges = tuple[tuple[int, int], ...]


class _Stream(NamedTuple):
    id: int
    name: str
    topic: Topic
    sent_seq: int
    alarm_seqs: list[int]


@dataclass(frozen=True, slots=True)
class _Asked:
    ranges: Ranges
    missing: int  # in the whole stream, at the time
    unanswered: int  # earlier requests in a row that brought nothing
    again_s: float


class Resender:
    """Makes one request at a time to each gateway. The next follows when that is answered or has timed out."""

    def __init__(self, sites: Collection[str] = ()) -> None:
        self._sites = sites
        self._asked: dict[int, _Asked] = {}

    def requests(self, db: Connection, now_s: float) -> list[tuple[Topic, ResendRequest]]:
        streams = [each for each in _streams_with_gaps(db) if not self._sites or each.topic.site in self._sites]
        self._asked = {stream.id: self._asked[stream.id] for stream in streams if stream.id in self._asked}
        due = [stream for stream in streams if self._is_due(db, stream.id, now_s)]
        return [self._ask(db, stream, now_s) for stream in due[:MOST_REQUESTS]]

    def _is_due(self, db: Connection, stream_id: int, now_s: float) -> bool:
        asked = self._asked.get(stream_id)
        if asked is None or now_s >= asked.again_s:
            return True
        return not any(_is_missing(db, stream_id, *asked_range) for asked_range in asked.ranges)

    def _ask(self, db: Connection, stream: _Stream, now_s: float) -> tuple[Topic, ResendRequest]:
        missing = db.execute(
            """SELECT sum(least(last_seq, :sent_seq) - first_seq + 1) FROM gaps
               WHERE stream_id = :id AND gone = 0 AND first_seq <= :sent_seq""",
            {"id": stream.id, "sent_seq": stream.sent_seq},
        ).fetchone()[0]
        before = self._asked.get(stream.id)
        unanswered = before.unanswered + 1 if before and missing >= before.missing else 0
        ranges = _open_alarms(db, stream) or _newest(db, stream)
        again_s = now_s + FIRST_PATIENCE_S + back_off_s(unanswered, FIRST_PATIENCE_S, LONGEST_PATIENCE_S)
        self._asked[stream.id] = _Asked(ranges, missing, unanswered, again_s)
        return stream.topic, ResendRequest(stream.name, ranges)


def _streams_with_gaps(db: Connection) -> list[_Stream]:
    """Returns the streams that lack messages. Alarms overtake reports, so only a gap below `sent_seq` counts."""
    streams = []
    for stream_id, name, site, turbine, text, first_seq in db.execute(
        """SELECT s.id, s.name, site, turbine, status, first_seq
           FROM (SELECT stream_id, min(first_seq) AS first_seq FROM gaps WHERE gone = 0 GROUP BY stream_id) AS gap
           JOIN streams s ON s.id = gap.stream_id JOIN gateways g ON g.id = s.gateway_id AND g.stream_id = s.id
           WHERE offline_s IS NULL ORDER BY s.id"""
    ):
        status = json.loads(text)
        sent_seq, alarm_seqs = status.get("sent_seq") or 0, status.get("alarm_seqs") or []
        if first_seq <= sent_seq and status.get("stream") == gateways_name_for(name):
            streams.append(_Stream(stream_id, status["stream"], Topic(site, turbine, "resend"), sent_seq, alarm_seqs))
    return streams


def _is_missing(db: Connection, stream_id: int, first_seq: int, last_seq: int) -> bool:
    query = "SELECT 1 FROM gaps WHERE stream_id = ? AND gone = 0 AND first_seq <= ? AND last_seq >= ? LIMIT 1"
    return db.execute(query, (stream_id, last_seq, first_seq)).fetchone() is not None


def _open_alarms(db: Connection, stream: _Stream) -> Ranges:
    """Returns the numbers of open alarms that the hub lacks.

    They are asked for first: some brokers give a wildcard no retained messages, and an alarm must not wait behind weeks
    of reports.
    """
    seqs = [seq for seq in stream.alarm_seqs if seq <= stream.sent_seq and _is_missing(db, stream.id, seq, seq)]
    return tuple((seq, seq) for seq in sorted(seqs)[:MAX_RESEND_RANGES])


def _newest(db: Connection, stream: _Stream) -> Ranges:
    ranges: list[tuple[int, int]] = []
    room = MOST_MESSAGES
    for first_seq, last_seq in db.execute(
        """SELECT first_seq, least(last_seq, :sent_seq) FROM gaps
           WHERE stream_id = :id AND gone = 0 AND first_seq <= :sent_seq ORDER BY first_seq DESC LIMIT :most""",
        {"id": stream.id, "sent_seq": stream.sent_seq, "most": MAX_RESEND_RANGES},
    ):
        if room > 0:
            ranges.insert(0, (max(first_seq, last_seq - room + 1), last_seq))
            room -= last_seq - first_seq + 1
    return tuple(ranges)
