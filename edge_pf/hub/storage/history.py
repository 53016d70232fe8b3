"""What has happened so far: a channel's trend for its chart, and reports and alarm changes row by row.

What takes a `Database` reads a page at a time, and holds no transaction while its caller waits for a slow client.
"""

import json
import math
from collections.abc import Iterator, Sequence

from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.fleet import IN_SCOPE, Json, Scope, acknowledgement, chosen
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import iso_time

MOST_POINTS = 1_000
PAGE_ROWS = 900
TREND_COLUMNS = ("time_s", "value", "estimate", "threshold", "p05_s", "p50_s", "p95_s", "expected", "departure")


def trend(db: Connection, scope: Scope, span_s: float | None) -> dict[str, list[float | None]]:
    """One channel's reports as columns, back from its latest. Where they are too many, each stretch gives its peak."""
    latest = db.execute(
        """SELECT channel_id, time_s
            FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN latest_reports r ON r.channel_id = c.id
            JOIN streams s ON s.id = r.stream_id
            WHERE site = :site AND turbine = :turbine AND c.name = :channel ORDER BY rank DESC, s.id DESC""",
        scope._asdict(),
    ).fetchone()
    rows = []
    if latest:
        columns = ", ".join(TREND_COLUMNS)
        window = "FROM reports WHERE channel_id = :channel_id AND time_s BETWEEN :since_s AND :time_s"
        # Stretches of equal count, not of equal time: one report with a wrong date must not flatten the rest.
        # The last report is a stretch by itself, so that the trend meets the forecast.
        rows = db.execute(
            f"""WITH stretches AS (
                    SELECT {columns},
                           row_number() OVER (ORDER BY time_s) * {MOST_POINTS - 1} / (SELECT count(*) {window}) AS part
                    {window}),
                ranked AS (
                    SELECT *, row_number() OVER (PARTITION BY part ORDER BY value DESC NULLS LAST, time_s) AS place
                    FROM stretches)
                SELECT {columns} FROM ranked WHERE place = 1 ORDER BY part""",
            dict(latest) | {"since_s": latest["time_s"] - (span_s or math.inf)},
        ).fetchall()
    return {name: [row[name] for row in rows] for name in TREND_COLUMNS}


def alarm_changes(db: Connection, scope: Scope, limit: int) -> list[Json]:
    """Newest first. A channel's include those about its gateway."""
    return _changes(db, _change_ids(db, scope, f"LIMIT {limit:d}"))


def all_alarm_changes(database: Database, scope: Scope) -> Iterator[Json]:
    with database.reading() as db:
        ids = _change_ids(db, scope)
    for start in range(0, len(ids), PAGE_ROWS):
        with database.reading() as db:
            page = _changes(db, ids[start : start + PAGE_ROWS])
        yield from page


def all_reports(database: Database, scope: Scope) -> Iterator[Json]:
    """Channel by channel, oldest first."""
    with database.reading() as db:
        channels = db.execute(
            f"""SELECT c.id, site, turbine, name AS channel FROM gateways g JOIN channels c ON c.gateway_id = g.id
                WHERE {IN_SCOPE} AND {chosen("name", "channel")} ORDER BY site, turbine, name""",
            scope._asdict(),
        ).fetchall()
    for channel in map(dict, channels):
        for row in reports_of(database, channel["id"]):
            yield {**channel, **row, "time": iso_time(row["time_s"])}


def reports_of(
    database: Database, channel_id: int, first_s: float = -math.inf, last_s: float = math.inf
) -> Iterator[Row]:
    """Oldest first."""
    place = (first_s, 0, 0)
    while True:
        with database.reading() as db:
            page = db.execute(
                f"""SELECT r.*, (SELECT name FROM streams WHERE id = stream_id) AS stream FROM reports r
                    WHERE channel_id = ? AND (time_s, stream_id, seq) > (?, ?, ?) AND time_s <= ?
                    ORDER BY time_s, stream_id, seq LIMIT {PAGE_ROWS}""",
                (channel_id, *place, last_s),
            ).fetchall()
        yield from page
        if len(page) < PAGE_ROWS:
            return
        place = (page[-1]["time_s"], page[-1]["stream_id"], page[-1]["seq"])


def _change_ids(db: Connection, scope: Scope, limit: str = "") -> list[int]:
    rows = db.execute(
        f"""SELECT a.id FROM gateways g JOIN alarms a ON a.gateway_id = g.id
            WHERE {IN_SCOPE} AND (channel = '' OR {chosen("channel", "channel")})
            ORDER BY time_s DESC, seq DESC, a.id DESC {limit}""",
        scope._asdict(),
    )
    return [alarm_id for (alarm_id,) in rows]


def _changes(db: Connection, ids: Sequence[int]) -> list[Json]:
    rows = db.execute(
        f"""SELECT id, message, given_s, name, note FROM alarms LEFT JOIN acknowledgements ON alarm_id = id
            WHERE id IN ({", ".join("?" * len(ids)) or "NULL"}) ORDER BY time_s DESC, seq DESC, id DESC""",
        ids,
    )
    return [json.loads(row["message"]) | {"id": row["id"], "acknowledged": acknowledgement(row)} for row in rows]
