"""Puts checked messages into the database, once each, whatever their order.

A reinstalled gateway starts a new stream. Streams are ranked by installation, and a later one's word wins.
"""

import json
import logging
import math
from collections import Counter
from collections.abc import Iterable, Mapping

from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.changes import AlarmKey
from edge_pf.hub.alarms.watch import silence_limit_s
from edge_pf.hub.receiving.incoming import Dropped, Fields, Message, is_watched_rise
from edge_pf.hub.receiving.ledger import Ledger
from edge_pf.hub.receiving.presence import RECENT_S, STEADY_S, Evidence, Presence, sender_of
from edge_pf.hub.receiving.streams import Streams
from edge_pf.hub.storage.database import count
from edge_pf.hub.storage.sql import Connection, Row, placeholders
from edge_pf.prognosis.report import Quantiles

MOST_ROWS = {"gateways": 20_000, "channels": 100_000}
MOST_SHARED_ROWS = {"gateways": 200_000, "channels": 1_000_000}

Limits = Mapping[str, int]

# `_report` gives the values in the order of these columns. Binding them by name is slower.
_LEVELS = ("value", "estimate", "threshold", "healthy_level", "expected", "departure", "rpm", "power", "ambient")
_VERDICT = ("seq", "time_s", "health", "p05_s", "p50_s", "p95_s", "defect", "watching", "unit")
_LATEST = (*_VERDICT, "not_growing", "cooling", "quantity", "message")


def _insert(table: str, *columns: str) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({placeholders(columns)})"


_ADD_REPORT = _insert("reports", "channel_id", "stream_id", *_VERDICT, "received_s", *_LEVELS)
_KEEP_LATEST = f"""{_insert("latest_reports", "channel_id", "stream_id", *_LATEST)}
    ON CONFLICT (channel_id, stream_id) DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in _LATEST)}
    WHERE excluded.seq > latest_reports.seq"""

log = logging.getLogger(__name__)


class _OverLimitError(Exception):
    pass


def record(
    db: Connection, items: Iterable[Message | Dropped], now_s: float, most_rows: Limits = MOST_ROWS
) -> list[Dropped]:
    """Stores the messages. Returns those that were dropped, for the log."""
    [now_at_s] = db.execute("SELECT listened_s FROM hub").fetchone()
    tally: Counter[str] = Counter()
    dropped = []
    for item in items:
        if isinstance(item, Dropped):
            dropped.append(item)
            continue
        try:
            tally[_Entry(db, item, now_s, now_at_s, most_rows).make()] += 1
        except _OverLimitError as error:
            dropped.append(Dropped("over_limit", f"{item.topic}: {error}"))
    tally.update(f"dropped_{item.reason}" for item in dropped)
    for name, amount in sorted(tally.items()):  # in one order, so that no two hubs wait for each other
        count(db, name, amount)
    return dropped


class _Entry:
    """One message on its way in. `now_at_s` is the time on the listening clock."""

    def __init__(self, db: Connection, message: Message, now_s: float, now_at_s: float, most_rows: Limits) -> None:
        self._db, self._book, self._message = db, AlarmBook(db, now_s), message
        self._now_s, self._now_at_s = now_s, now_at_s
        self._fields, self._most_rows = message.fields, most_rows
        self._gateway = self._find_gateway()
        self._current_id: int | None = self._gateway["stream_id"]
        self._changes: Fields = {}  # to the gateway's row, which is written once

    def make(self) -> str:
        """Stores the message. Returns the name of the counter that it falls under."""
        match self._message.topic.leaf:
            case "status":
                self._status()
                return "statuses"
            case "resent":
                self._gone()
                return "resend_answers"
            case _:
                return "stored" if self._numbered() else "duplicates"

    def _numbered(self) -> bool:
        channel_id = self._gateway["channel_id"] or self._channel_id(self._fields["channel"])
        stream = self._streams().of_message(self._fields.get("run") or "", self._fields["seq"])
        if stream.is_new and self._is_reinstallation():
            self._make_current(stream.id)
        if not Ledger(self._db, stream.id, self._now_s).admit(self._fields["seq"]):
            return False
        if self._message.topic.leaf == "rul":
            self._report(channel_id, stream.id)
        else:
            key = AlarmKey(self._gateway["id"], self._fields["channel"], self._fields["kind"])
            is_history = not self._message.live and self._fields["seq"] <= self._gateway["joined_seq"]
            self._book.enter(key, stream.id, self._message.time_s, self._fields, is_history=is_history)
        if stream.id == self._current_id:
            self._note_sign_of_life()
        self._save_gateway()
        return True

    def _report(self, channel_id: int, stream_id: int) -> None:
        fields = self._fields
        rul_s, flags = fields.get("rul_s") or {}, fields.get("flags") or ()
        verdict = (
            *(channel_id, stream_id, fields["seq"], self._message.time_s, fields["health"]),
            *map(rul_s.get, Quantiles._fields),
            *(fields.get("defect"), int(is_watched_rise(fields)), fields.get("unit")),
        )
        levels = [None if level is None else float(level) for level in map(fields.get, _LEVELS)]
        latest = int("not_growing" in flags), int("cooling" in flags), fields.get("quantity"), self._message.text
        self._db.execute(_ADD_REPORT, (*verdict, self._now_s, *levels))
        self._db.execute(_KEEP_LATEST, (*verdict, *latest))
        if self._gateway["channel_id"] is None:
            self._db.execute("UPDATE channels SET reported = 1 WHERE id = ?", (channel_id,))
            self._count_channels()

    def _status(self) -> None:
        fields, stream_id = self._fields, self._current_id
        if fields.get("stream") is not None:
            for stream, sent_seq in self._streams().of_status(fields):
                Ledger(self._db, stream.id, self._now_s).expect(sent_seq)
                stream_id = stream.id
        presence = Presence.load(self._gateway["presence"])
        is_news = self._heartbeat(presence) if fields["online"] else self._last_will(presence)
        if is_news and stream_id is not None and stream_id != self._current_id:
            self._make_current(stream_id)
        is_kept = is_news and (fields["online"] or self._gateway["status_time_s"] is None)  # a will's fields are old
        if is_kept:
            self._changes |= {"status": self._message.text, "status_time_s": self._message.time_s}
            self._changes |= {"heartbeat_s": fields.get("heartbeat_s"), "problems": len(fields.get("problems") or ())}
        self._save_gateway()
        if is_kept and fields.get("channels") is not None:
            self._configure(fields["channels"], fields.get("alarm_only") or [])

    def _heartbeat(self, presence: Presence) -> bool:
        """Handles a status that says `online`. Returns whether it is to replace the last one."""
        sender, time_s = sender_of(self._fields), self._message.time_s or self._now_s
        is_restart = self._is_restart(presence)
        evidence = presence.note(sender, time_s, self._now_s)
        if evidence:
            self._count_restarts(presence, time_s, is_restart)
        twins_until_s = presence.twins_until_s(silence_limit_s(self._fields.get("heartbeat_s")))
        self._changes |= {"presence": presence.save(), "twins_until_s": twins_until_s}
        if evidence == Evidence.LIVES or (evidence == Evidence.LIVED and not self._is_given_up()):
            self._heard()
        if evidence and self._now_s >= twins_until_s:
            return True
        is_later = bool(evidence) or time_s >= (self._gateway["status_time_s"] or time_s)
        return is_later and sender == sender_of(self._last_status())  # or the page would flit between twins

    def _is_restart(self, presence: Presence) -> bool:
        """Whether the status is the first of a new run.

        For the first release, which names none, any return after a will is.
        """
        if self._fields.get("runs"):
            return bool(presence.last_statuses) and sender_of(self._fields) not in presence.last_statuses
        return self._gateway["offline_s"] is not None

    def _count_restarts(self, presence: Presence, time_s: float, is_restart: bool) -> None:
        restarted_at_s = self._gateway["restarted_at_s"]
        if is_restart:
            if presence.note_restart(time_s, self._now_at_s) or restarted_at_s is not None:
                self._changes["restarted_at_s"] = self._now_at_s
        elif restarted_at_s is not None and self._now_at_s - restarted_at_s >= STEADY_S:
            self._changes["restarted_at_s"], presence.restarts = None, []

    def _last_will(self, presence: Presence) -> bool:
        """Marks the gateway offline. Returns False for a will that came late, after the gateway had connected again."""
        last, sender, offline_at_s = self._last_status(), sender_of(self._fields), self._now_at_s
        if sender != sender_of(last):
            if sender in presence.last_statuses:
                return False
        elif (connection := self._fields.get("connection")) is not None:
            if connection < (last.get("connection") or 0):
                return False
        elif (self._message.time_s or math.inf) < (self._gateway["status_time_s"] or 0):
            # Without the connection's number, only a missed heartbeat can tell.
            offline_at_s = max(offline_at_s, (self._gateway["heard_at_s"] or 0) + (self._gateway["heartbeat_s"] or 0))
        if self._gateway["offline_s"] is None:
            self._changes |= {"offline_s": self._now_s, "offline_at_s": offline_at_s}
        return True

    def _configure(self, names: list[str], alarm_only: list[str]) -> None:
        """Store which channels the gateway has. One that sends only alarms counts as reported once it is listed so."""
        query = "SELECT name, reported FROM channels WHERE gateway_id = ? AND configured = 1"
        reported = dict(self._db.execute(query, (self._gateway["id"],)).fetchall())
        changed = sorted(reported.keys() ^ set(names))
        for name in changed:
            self._db.execute("UPDATE channels SET configured = ? WHERE id = ?", (name in names, self._channel_id(name)))
        started = [name for name in alarm_only if name in names and not reported.get(name)]
        for name in started:
            self._db.execute("UPDATE channels SET reported = 1 WHERE id = ?", (self._channel_id(name),))
        if changed or started:
            self._count_channels()

    def _count_channels(self) -> None:
        self._db.execute(
            """UPDATE gateways SET (channel_count, reported_count) = (
                   SELECT count(*), coalesce(sum(reported), 0) FROM channels WHERE gateway_id = :id AND configured = 1)
               WHERE id = :id""",
            {"id": self._gateway["id"]},
        )

    def _gone(self) -> None:
        ledger = Ledger(self._db, self._streams().latest().id, self._now_s)
        for first_seq, last_seq in self._fields.get("gone") or ():
            ledger.give_up(first_seq, last_seq)

    def _is_reinstallation(self) -> bool:
        """Whether the first message of a stream is from a new installation, and not left over from an old one.

        A status settles the matter. Until one comes, the message's time is the best evidence.
        """
        last = self._last_status()
        if self._current_id is None or (self._message.live and not last.get("stream")):
            return True
        if last.get("runs") and last["runs"][-1] == self._fields.get("run"):
            return True
        newest_s = self._db.execute(
            """SELECT max(time_s) FROM (
                   SELECT time_s FROM latest_reports WHERE stream_id = :stream_id
                   UNION ALL SELECT time_s FROM alarms WHERE gateway_id = :id AND stream_id = :stream_id
                   UNION ALL SELECT CAST(:status_time_s AS DOUBLE PRECISION)) AS times""",
            dict(self._gateway),
        ).fetchone()[0]
        return newest_s is not None and bool(self._message.time_s >= newest_s)

    def _make_current(self, stream_id: int) -> None:
        gateway_id = self._gateway["id"]
        if self._current_id is not None:
            log.info("%s/%s has a new stream: reinstalled or restored", self._gateway["site"], self._gateway["turbine"])
            self._changes["joined_seq"] = 0
        self._current_id = stream_id
        self._db.execute("UPDATE gateways SET stream_id = ? WHERE id = ?", (stream_id, gateway_id))
        self._db.execute(
            "UPDATE streams SET rank = (SELECT max(rank) + 1 FROM streams WHERE gateway_id = ?) WHERE id = ?",
            (gateway_id, stream_id),
        )
        for key in self._db.execute(
            "SELECT DISTINCT gateway_id, channel, kind FROM alarms WHERE gateway_id = ? AND stream_id = ?",
            (gateway_id, stream_id),
        ).fetchall():
            self._book.settle(AlarmKey(*key))

    def _note_sign_of_life(self) -> None:
        """Updates the last contact. An old message shows only that the gateway was alive at the message's time."""
        is_recent = self._now_s - (self._message.time_s or 0) < RECENT_S
        if self._message.live and (is_recent or not self._gateway["heartbeat_s"] or not self._is_given_up()):
            self._heard()
        elif self._gateway["contact_s"] <= (self._message.time_s or 0) <= self._now_s:
            self._changes["contact_s"] = self._message.time_s

    def _is_given_up(self) -> bool:
        """Whether the gateway is retired or reported silent.

        Old messages, which a bridge may hold for days, do not end that.
        """
        return bool(self._gateway["retired"]) or self._gateway["heard_at_s"] is None

    def _heard(self) -> None:
        self._changes |= {"contact_s": self._now_s, "heard_at_s": self._now_at_s}
        self._changes |= {"offline_s": None, "offline_at_s": None, "retired": 0}

    def _save_gateway(self) -> None:
        if changes := {name: value for name, value in self._changes.items() if value != self._gateway[name]}:
            statement = f"UPDATE gateways SET {' = ?, '.join(changes)} = ? WHERE id = ?"
            self._db.execute(statement, (*changes.values(), self._gateway["id"]))

    def _find_gateway(self) -> Row:
        """Finds or adds the gateway's row. It includes the id of the message's channel, if that has reported before."""
        name = self._message.topic
        gateway: Row | None = self._db.execute(
            """SELECT g.*, (SELECT id FROM channels WHERE gateway_id = g.id AND name = ? AND reported = 1) AS channel_id
               FROM gateways g WHERE site = ? AND turbine = ?""",
            (name.channel, name.site, name.turbine),
        ).fetchone()
        if gateway is None:
            self._require_room("gateways")
            contact_s = min(self._now_s, self._message.time_s or self._now_s)
            joined_seq = 0 if name.leaf == "resent" else self._fields.get("seq" if name.channel else "sent_seq") or 0
            self._db.execute(
                "INSERT INTO gateways (site, turbine, contact_s, heard_at_s, joined_seq) VALUES (?, ?, ?, ?, ?)",
                (name.site, name.turbine, contact_s, self._now_at_s, joined_seq),
            )
            return self._find_gateway()
        return gateway

    def _channel_id(self, name: str) -> int:
        key = (self._gateway["id"], name)
        channel = self._db.execute("SELECT id FROM channels WHERE gateway_id = ? AND name = ?", key).fetchone()
        if channel is None:
            self._require_room("channels")
            channel = self._db.execute(
                "INSERT INTO channels (gateway_id, name) VALUES (?, ?) RETURNING id", key
            ).fetchone()
            self._count_channels()
        return int(channel["id"])

    def _streams(self) -> Streams:
        return Streams(self._db, self._book, self._gateway, self._fields["stream"])

    def _last_status(self) -> Fields:
        status: Fields = json.loads(self._gateway["status"])
        return status

    def _require_room(self, table: str) -> None:
        if (self._db.execute(f"SELECT max(id) FROM {table}").fetchone()[0] or 0) >= self._most_rows[table]:
            raise _OverLimitError(f"a hub holds at most {self._most_rows[table]:,} {table}")
