"""Enters alarm changes and acknowledgements, and works out which alarms are open.

An alarm's state is worked out afresh from its changes in the gateway's order, so the order of arrival never matters.
"""

import json
from collections.abc import Iterator
from typing import Any

from edge_pf.errors import InputError
from edge_pf.hub.alarms.changes import (
    CLEARED,
    CRITICAL,
    OF_KEY,
    AlarmKey,
    Change,
    assign_episode,
    newest_first,
    severity_rank,
)
from edge_pf.hub.alarms.news import News
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import iso_time


class OutdatedError(InputError):
    """The operator was looking at an alarm that has since changed."""


class AlarmBook:
    """Changes alarms within one transaction, and queues the notices for the routes in it."""

    def __init__(self, db: Connection, now_s: float) -> None:
        self._db = db
        self._now_s = now_s

    def enter(
        self,
        key: AlarmKey,
        stream_id: int | None,
        time_s: float | None,
        message: dict[str, Any],
        *,
        is_history: bool = False,
    ) -> None:
        """Stores an alarm change.

        One that `is_history` is from before the hub knew its gateway, and is told only if open.
        """
        severity = severity_rank(message["severity"])
        [alarm_id] = self._db.execute(
            """INSERT INTO alarms (gateway_id, channel, kind, stream_id, seq, state, severity, time_s, received_s,
                                   message) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id""",
            (*key, stream_id, message["seq"], message["state"], severity, time_s, self._now_s, json.dumps(message)),
        ).fetchone()
        assign_episode(self._db, key, stream_id, message["seq"], alarm_id)
        if self.settle(key).id != alarm_id and not is_history:
            News(self._db, key, self._now_s).arrived_late(alarm_id)

    def acknowledge(self, alarm_id: int, name: str, note: str) -> None:
        """Acknowledges an open alarm. One of an earlier installation is closed too, since no gateway will clear it."""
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

    def settle(self, key: AlarmKey) -> Change:
        """Bring the table of open alarms up to date. Returns the alarm's present change."""
        row = self._db.execute(
            f"""SELECT id, stream_id, severity FROM alarms
                WHERE id = (SELECT alarm_id FROM open_alarms WHERE {OF_KEY})""",
            key,
        ).fetchone()
        before = Change(*row) if row else None
        changes = newest_first(self._db, key)
        present = next(changes)
        if present.level == CLEARED:
            self._db.execute(f"DELETE FROM open_alarms WHERE {OF_KEY}", key)
            has_changed = before is not None
        else:
            # The hub raises an alarm of its own again only for a further fault, which nobody has seen yet.
            acknowledged_id = _acknowledgement(present, changes if key.channel else iter(()))
            self._db.execute(
                """INSERT INTO open_alarms (gateway_id, channel, kind, alarm_id, acknowledged_id) VALUES (?, ?, ?, ?, ?)
                   ON CONFLICT (gateway_id, channel, kind)
                   DO UPDATE SET alarm_id = excluded.alarm_id, acknowledged_id = excluded.acknowledged_id""",
                (*key, present.id, acknowledged_id),
            )
            has_changed = before is None or before.id != present.id
        if has_changed:
            News(self._db, key, self._now_s).present_changed(before, present)
            if present.level == CRITICAL:  # it came late, and must not be hidden
                self._db.execute("UPDATE gateways SET retired = 0 WHERE id = ? AND retired = 1", (key.gateway_id,))
        return present


def _acknowledgement(present: Change, earlier: Iterator[Change]) -> int | None:
    """The id of the acknowledged change, if that still holds: it lapses when the alarm clears or worsens."""
    change: Change | None = present
    level = present.level
    while change and change.level >= level:
        if change.is_acknowledged:
            return change.id
        level, change = change.level, next(earlier, None)
    return None
