"""Decides which alarm changes are news, and queues a notice of each for every route that the database knows.

People hear when an alarm's level changes. The webhook also hears new words at the same level.
"""

from itertools import takewhile

from edge_pf.hub.alarms.changes import CLEARED, OF_KEY, AlarmKey, Change, newest_first
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import HOUR_S

WEBHOOK = "--webhook"  # its name among the routes, which no route of the notification file can have
FLAPPING_WINDOW_S = HOUR_S


class News:
    """Queues the notices about one alarm, within one transaction."""

    def __init__(self, db: Connection, key: AlarmKey, now_s: float) -> None:
        self._db, self._key, self._now_s = db, key, now_s

    def present_changed(self, before: Change | None, present: Change) -> None:
        """Queues notices of the alarm's new state. `before` is the change that was open until now."""
        self._queue(present, present.level, for_webhook=True)
        was = before.level if before else CLEARED
        # The hub raises its own alarms again only to add something. A new installation's alarm is a new one.
        is_new = not self._key.channel or (before is not None and before.stream_id != present.stream_id)
        if present.level != was or is_new:
            # Whoever heard of the episode at its worst also hears how it goes on, and its end.
            self._queue(present, max(was, present.level, self._earlier_peak(present)))

    def arrived_late(self, alarm_id: int) -> None:
        """Queues notices of a change older than the present one, if it adds a peak or splits an episode in two."""
        changes = [*newest_first(self._db, self._key)]
        ids = [change.id for change in changes]
        if alarm_id not in ids[1:]:
            return
        place = ids.index(alarm_id)
        later, late = changes[place - 1], changes[place]
        earlier = changes[place + 1] if place + 1 < len(changes) else late._replace(level=CLEARED)
        lower = min(later, earlier, key=lambda change: change.level)
        if late.level > max(earlier.level, later.level):
            self._queue(late, late.level)
            self._queue(later, late.level)
            for change in (late, changes[0]):  # a program that keeps the last post must end on the present state
                self._queue(change, late.level, for_webhook=True)
        elif late.level < lower.level:
            self._queue(late, lower.level)
            self._queue(lower, lower.level)

    def _earlier_peak(self, present: Change) -> int:
        earlier = (change.level for change in newest_first(self._db, self._key) if change.id != present.id)
        return max(takewhile(lambda level: level != CLEARED, earlier), default=CLEARED)

    def _queue(self, change: Change, severity: int, *, for_webhook: bool = False) -> None:
        [episodes] = self._db.execute(
            f"SELECT count(*) + 1 FROM alarms WHERE {OF_KEY} AND state = 'cleared' AND received_s > ? AND id != ?",
            (*self._key, self._now_s - FLAPPING_WINDOW_S, change.id),
        ).fetchone()
        self._db.execute(
            f"""INSERT INTO notices (route, alarm_id, severity, episodes, queued_s)
                SELECT name, CAST(? AS BIGINT), CAST(? AS BIGINT), CAST(? AS BIGINT), CAST(? AS DOUBLE PRECISION)
                FROM routes WHERE name {"=" if for_webhook else "!="} ?""",
            (change.id, severity, episodes, self._now_s, WEBHOOK),
        )
