"""Thins old routine reports to one a day for each channel. Alarms stay, and so does what may teach a model."""

from edge_pf.hub.storage.database import count
from edge_pf.hub.storage.failures import OF_OLD_BEARING, Life, lives
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import DAY_S, HOUR_S

PAUSE_BETWEEN_ROUNDS_S = 12 * HOUR_S
CLOCK_ERROR_S = 3 * DAY_S


class Retention:
    """Thins one channel at each step, so that receiving never waits long."""

    def __init__(self, keep_days: float) -> None:
        self._keep_s = keep_days * DAY_S
        self._channel_id = 0
        self._next_round_s = 0.0

    def step(self, db: Connection, now_s: float) -> None:
        if now_s < self._next_round_s:
            return
        following = db.execute("SELECT min(id) FROM channels WHERE id > ?", (self._channel_id,)).fetchone()[0]
        self._channel_id = following or 0
        if following is None:
            self._next_round_s = now_s + PAUSE_BETWEEN_ROUNDS_S
            return
        # Age is counted from arrival: a gateway with a wrong clock must not lose its reports at once.
        before_s = now_s - self._keep_s
        found, confirmed = lives(db, following), _confirmed_lives(db, following)
        routine = [
            life
            for end, life in found.items()
            if not (life.failed or end in confirmed or (end is None and _has_alarm(db, following, life, before_s)))
        ]
        # Most of a channel's reports are recent by their own dates, and reading those would be most of the work.
        spans = [(life.after_s, min(life.until_s, before_s + CLOCK_ERROR_S)) for life in routine]
        spans += [(max(life.after_s, now_s), life.until_s) for life in routine]
        if thinned := sum(_thin(db, following, *span, before_s) for span in spans):
            count(db, "thinned", thinned)


def _confirmed_lives(db: Connection, channel_id: int) -> set[int | None]:
    """Returns the lives with an alarm that is marked as confirmed, by the replacement that ended each."""
    rows = db.execute(
        f"""SELECT (SELECT r.id FROM replacements r WHERE r.channel_id = c.id AND {OF_OLD_BEARING}
                    ORDER BY r.time_s, r.id LIMIT 1)
            FROM channels c JOIN alarms a ON a.gateway_id = c.gateway_id AND a.channel = c.name
            JOIN marks m ON m.alarm_id = a.id WHERE c.id = ? AND verdict = ?""",
        (channel_id, "confirmed"),
    )
    return {replacement_id for (replacement_id,) in rows}


def _has_alarm(db: Connection, channel_id: int, life: Life, before_s: float) -> bool:
    """Whether the life has an open or recent alarm. Its failure may be recorded only weeks after a reset."""
    return bool(
        db.execute(
            """SELECT 1 FROM channels c JOIN alarms a ON a.gateway_id = c.gateway_id AND a.channel = c.name
               LEFT JOIN open_alarms o ON o.gateway_id = a.gateway_id AND o.channel = a.channel AND o.alarm_id = a.id
               WHERE c.id = ? AND a.time_s > ? AND (o.alarm_id IS NOT NULL OR a.received_s >= ?) LIMIT 1""",
            (channel_id, life.after_s, before_s),
        ).fetchone()
    )


def _thin(db: Connection, channel_id: int, after_s: float, until_s: float, before_s: float) -> int:
    """Deletes old reports but each day's highest estimate.

    It goes by the estimate because single values have spikes.
    """
    return db.execute(
        """DELETE FROM reports WHERE channel_id = :channel AND (time_s, stream_id, seq) IN (
               SELECT time_s, stream_id, seq FROM (
                   SELECT time_s, stream_id, seq, row_number() OVER (
                       PARTITION BY floor(time_s / :day_s) ORDER BY estimate DESC NULLS LAST, time_s DESC
                   ) AS place
                   FROM reports
                   WHERE channel_id = :channel AND time_s > :after_s AND time_s <= :until_s AND received_s < :before_s
               ) AS old WHERE place > 1
           )""",
        {"channel": channel_id, "after_s": after_s, "until_s": until_s, "day_s": DAY_S, "before_s": before_s},
    ).rowcount
