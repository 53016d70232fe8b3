"""Thins old routine reports to one a day for each channel. Alarms are never touched."""

import sqlite3

from edge_pf.hub.storage.database import count
from edge_pf.times import DAY_S, HOUR_S

PAUSE_BETWEEN_ROUNDS_S = 12 * HOUR_S


class Retention:
    """Takes one channel at each step, so that receiving never waits long."""

    def __init__(self, keep_days: float) -> None:
        self._keep_s = keep_days * DAY_S
        self._channel_id = 0
        self._next_round_s = 0.0

    def step(self, db: sqlite3.Connection, now_s: float) -> None:
        if now_s < self._next_round_s:
            return
        following = db.execute("SELECT min(id) FROM channels WHERE id > ?", (self._channel_id,)).fetchone()[0]
        self._channel_id = following or 0
        if following is None:
            self._next_round_s = now_s + PAUSE_BETWEEN_ROUNDS_S
            return
        # Age is counted from arrival: a gateway with a wrong clock must not lose its reports at once.
        # The day's highest estimate stays, because single values have spikes.
        thinned = db.execute(
            """DELETE FROM reports WHERE channel_id = :channel AND (time_s, stream_id, seq) IN (
                   SELECT time_s, stream_id, seq FROM (
                       SELECT time_s, stream_id, seq, row_number() OVER (
                           PARTITION BY CAST(time_s / :day_s AS INTEGER) ORDER BY estimate DESC, time_s DESC
                       ) AS place
                       FROM reports WHERE channel_id = :channel AND received_s < :before_s
                   ) WHERE place > 1
               )""",
            {"channel": following, "day_s": DAY_S, "before_s": now_s - self._keep_s},
        ).rowcount
        if thinned:
            count(db, "thinned", thinned)
