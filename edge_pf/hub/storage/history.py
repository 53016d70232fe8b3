"""What has happened so far: a channel's trend for its chart, and reports and alarm changes row by row."""

import json
import math
import sqlite3
from collections.abc import Iterator

from edge_pf.hub.storage.fleet import Json, Scope, acknowledgement
from edge_pf.times import iso_time

MOST_POINTS = 1_000
TREND_COLUMNS = ("time_s", "value", "estimate", "threshold", "p05_s", "p50_s", "p95_s")

_IN_SCOPE = "site = coalesce(:site, site) AND turbine = coalesce(:turbine, turbine)"


def trend(db: sqlite3.Connection, scope: Scope, span_s: float | None) -> dict[str, list[float | None]]:
    """One channel's reports as columns, back from its latest. Where they are too many, each stretch gives its peak."""
    latest = db.execute(
        f"""SELECT channel_id, time_s
            FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN latest_reports r ON r.channel_id = c.id
            JOIN streams s ON s.id = r.stream_id
            WHERE {_IN_SCOPE} AND c.name = :channel ORDER BY rank DESC, s.id DESC""",
        scope._asdict(),
    ).fetchone()
    rows = []
    if latest:
        since_s = latest["time_s"] - (span_s or math.inf)
        window = "FROM reports WHERE channel_id = :channel_id AND time_s BETWEEN :since_s AND :time_s"
        bounds = dict(latest) | {"since_s": since_s}
        # Stretches of equal count, not of equal time: one report with a wrong date must not flatten the rest.
        # The last report is a stretch by itself, so that the trend meets the forecast.
        rows = db.execute(
            f"""SELECT {", ".join(TREND_COLUMNS)}, max(value) FROM (
                    SELECT *, row_number() OVER (ORDER BY time_s) AS place {window}
                ) GROUP BY place * {MOST_POINTS - 1} / (SELECT count(*) {window}) ORDER BY time_s""",
            bounds,
        ).fetchall()
    return {name: [row[name] for row in rows] for name in TREND_COLUMNS}


def reports(db: sqlite3.Connection, scope: Scope) -> Iterator[Json]:
    """Channel by channel, oldest first."""
    for channel in db.execute(
        f"""SELECT c.id, site, turbine, name AS channel FROM gateways g JOIN channels c ON c.gateway_id = g.id
            WHERE {_IN_SCOPE} AND name = coalesce(:channel, name) ORDER BY site, turbine, name""",
        scope._asdict(),
    ).fetchall():
        for row in db.execute(
            """SELECT r.*, name AS stream FROM reports r JOIN streams s ON s.id = r.stream_id
               WHERE channel_id = ? ORDER BY time_s, stream_id, seq""",
            (channel["id"],),
        ):
            yield {**channel, **row, "time": iso_time(row["time_s"])}


def alarm_changes(db: sqlite3.Connection, scope: Scope, limit: int | None = None) -> Iterator[Json]:
    """Newest first. A channel's include those about its gateway."""
    for row in db.execute(
        f"""SELECT message, given_s, name, note
            FROM gateways g JOIN alarms a ON a.gateway_id = g.id LEFT JOIN acknowledgements ON alarm_id = a.id
            WHERE {_IN_SCOPE} AND channel IN (coalesce(:channel, channel), '')
            ORDER BY time_s DESC, seq DESC LIMIT :limit""",
        scope._asdict() | {"limit": limit or -1},
    ):
        yield json.loads(row["message"]) | {"acknowledged": acknowledgement(row)}
