"""Enters alarm changes and acknowledgements, and works out which alarms are open.

An alarm's state is worked out afresh from its changes in the gateway's order, so the order of arrival never matters.
"""

import json
from typing import Any, NamedTuple, get_args

from edge_pf.alarms import Severity
from edge_pf.errors import InputError
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import iso_time

SEVERITIES: tuple[str, ...] = get_args(Severity)
WARNING, CRITICAL = SEVERITIES.index("warning"), SEVERITIES.index("critical")


class AlarmKey(NamedTuple):
    gateway_id: int
    channel: str
    kind: str


class OutdatedError(InputError):
    """The operator was looking at an alarm that has since changed."""


def severity_rank(name: str) -> int:
    """A severity that a later gateway invents counts as a warning."""
    return SEVERITIES.index(name) if name in SEVERITIES else WARNING


class AlarmBook:
    """Lasts for one transaction. An open alarm's change is queued for each route and, with `announce`, the webhook."""

    def __init__(self, db: Connection, now_s: float, announce: bool) -> None:
        self._db = db
        self._now_s = now_s
        self._announce = announce

    def enter(self, key: AlarmKey, stream_id: int | None, time_s: float | None, message: dict[str, Any]) -> None:
        severity = severity_rank(message["severity"])
        self._db.execute(
            """INSERT INTO alarms (gateway_id, channel, kind, stream_id, seq, state, severity, time_s, received_s,
                                   message) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)""",
            (*key, stream_id, message["seq"], message["state"], severity, time_s, self._now_s, json.dumps(message)),
        )
        self.settle(key)

    def acknowledge(self, alarm_id: int, name: str, note: str) -> None:
        """Also closes an alarm of an earlier installation, which no gateway remembers and so none will clear."""
        alarm = self._db.execute(
            """SELECT a.*, a.stream_id != g.stream_id AS orphaned, o.acknowledged_id
               FROM alarms a JOIN open_alarms o USING (gateway_id, channel, kind) JOIN gateways g ON g.id = a.gateway_id
               WHERE a.id = ? AND o.alarm_id = a.id""",
            (alarm_id,),
        ).fetchone()
        if alarm is None:
            raise OutdatedError("this alarm has changed or cleared in the meantime")
        key = AlarmKey(alarm["gateway_id"], alarm["channel"], alarm["kind"])
        if alarm["orphaned"]:
            text = "Closed by an operator: the gateway that raised this alarm has been reinstalled."
            closing = json.loads(alarm["message"]) | {"state": "cleared", "time": iso_time(self._now_s), "text": text}
            self.enter(key, alarm["stream_id"], self._now_s, closing)
            alarm_id = self._db.execute("SELECT max(id) FROM alarms").fetchone()[0]
        elif alarm["acknowledged_id"] is not None:
            raise OutdatedError("this alarm has been acknowledged in the meantime")
        self._db.execute(
            "INSERT INTO acknowledgements (alarm_id, given_s, name, note) VALUES (?, ?, ?, ?)",
            (alarm_id, self._now_s, name, note),
        )
        self.settle(key)

    def settle(self, key: AlarmKey) -> None:
        where = "gateway_id = ? AND channel = ? AND kind = ?"
        before = self._db.execute(
            f"SELECT id, severity FROM alarms WHERE id = (SELECT alarm_id FROM open_alarms WHERE {where})", key
        ).fetchone()
        newest, acknowledged_id = self._present_state(key)
        if newest["state"] == "raised":
            self._db.execute(
                """INSERT INTO open_alarms (gateway_id, channel, kind, alarm_id, acknowledged_id) VALUES (?, ?, ?, ?, ?)
                   ON CONFLICT (gateway_id, channel, kind)
                   DO UPDATE SET alarm_id = excluded.alarm_id, acknowledged_id = excluded.acknowledged_id""",
                (*key, newest["id"], acknowledged_id),
            )
            changed = before is None or before["id"] != newest["id"]
        else:
            self._db.execute(f"DELETE FROM open_alarms WHERE {where}", key)
            changed = before is not None
        if changed and self._announce:
            self._db.execute("INSERT INTO webhook_queue (alarm_id) VALUES (?)", (newest["id"],))
        if changed:
            self._queue_notices(before, newest)

    def _queue_notices(self, before: Row | None, newest: Row) -> None:
        """New words for an alarm that is as severe as before are no reason to ring a phone."""
        was = before["severity"] if before else -1
        now = newest["severity"] if newest["state"] == "raised" else -1
        if now != was:
            self._db.execute(
                """INSERT INTO notices (route, alarm_id, severity, queued_s)
                   SELECT name, CAST(? AS BIGINT), CAST(? AS BIGINT), CAST(? AS DOUBLE PRECISION) FROM routes""",
                (newest["id"], max(was, now), self._now_s),
            )

    def _present_state(self, key: AlarmKey) -> tuple[Row, int | None]:
        """The newest change, and the acknowledgement that still holds: one lapses when the alarm clears or worsens."""
        stream = self._db.execute(
            """SELECT id FROM streams s WHERE gateway_id = :gateway_id AND EXISTS (
                   SELECT 1 FROM alarms
                   WHERE gateway_id = :gateway_id AND channel = :channel AND kind = :kind AND stream_id = s.id
               ) ORDER BY rank DESC, id DESC""",
            key._asdict(),
        ).fetchone()
        changes = self._db.execute(
            """SELECT id, state, severity, k.alarm_id IS NOT NULL AS acknowledged
               FROM alarms LEFT JOIN acknowledgements k ON k.alarm_id = id
               WHERE gateway_id = ? AND channel = ? AND kind = ? AND coalesce(stream_id, 0) = ?
               ORDER BY seq DESC, id DESC""",
            (*key, stream["id"] if stream else 0),
        )
        newest = change = changes.fetchone()
        severity = newest["severity"]
        while change and change["state"] == "raised" and change["severity"] >= severity:
            if change["acknowledged"]:
                return newest, change["id"]
            severity, change = change["severity"], changes.fetchone()
        return newest, None
