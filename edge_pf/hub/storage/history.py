"""What has happened so far: a channel's trend for its chart, and reports and alarm changes row by row.

What takes a `Database` reads a page at a time, and holds no transaction while its caller waits for a slow client.
"""

import json
import math
import time
from collections.abc import Iterator, Sequence

from edge_pf.hub.storage import episodes, marks
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.fleet import IN_SCOPE, LATEST, Json, Scope, acknowledgement, chosen, matches
from edge_pf.hub.storage.period import Period
from edge_pf.hub.storage.replacements import CHANNEL_ID
from edge_pf.hub.storage.sql import Connection, Row, placeholders
from edge_pf.times import DAY_S

MOST_POINTS = 1_000
PAGE_ROWS = 900
TREND_COLUMNS = ("time_s", "value", "estimate", "threshold", "p05_s", "p50_s", "p95_s", "expected", "departure")


def last_days(db: Connection, scope: Scope, days: int | None) -> Period:
    """Returns the days before a channel's or turbine's latest report, so that a chart is not empty after an outage."""
    [latest_s] = db.execute(
        f"""SELECT max(time_s) FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN latest_reports r ON {LATEST}
            WHERE site = :site AND turbine = :turbine AND {chosen("c.name", "channel")}""",
        scope._asdict(),
    ).fetchone()
    to_s = time.time() if latest_s is None else latest_s
    return Period(to_s - days * DAY_S if days else -math.inf, to_s)


def trend(db: Connection, scope: Scope, period: Period) -> dict[str, list[float | None]]:
    """One channel's reports as columns. Where they are too many, each stretch gives its peak."""
    columns = ", ".join(TREND_COLUMNS)
    window = f"FROM reports WHERE channel_id = {CHANNEL_ID} AND time_s BETWEEN :from_s AND :to_s"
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
        scope._asdict() | period._asdict(),
    ).fetchall()
    return {name: [row[name] for row in rows] for name in TREND_COLUMNS}


def alarm_changes(db: Connection, scope: Scope, limit: int) -> list[Json]:
    """Returns the latest alarm changes, newest first. A channel's include those about its gateway."""
    return _changes(db, [alarm_id for alarm_id, _ in _change_ids(db, scope, f"LIMIT {limit:d}")])


def all_alarm_changes(database: Database, scope: Scope, wanted: episodes.Filter) -> Iterator[Json]:
    """The changes of the episodes that pass the filter. With no filter, also a clearing whose raising never came."""
    with database.reading() as db:
        found = _change_ids(db, scope)
        if wanted != episodes.Filter():
            passing = set(episodes.ids(db, scope, wanted))
            found = [row for row in found if row["episode_id"] in passing]
    for start in range(0, len(found), PAGE_ROWS):
        with database.reading() as db:
            page = _changes(db, [alarm_id for alarm_id, _ in found[start : start + PAGE_ROWS]])
        yield from page


def all_reports(database: Database, scope: Scope, period: Period) -> Iterator[Json]:
    """Yields reports channel by channel, oldest first. One stored without its unit gets the channel's present unit."""
    with database.reading() as db:
        channels = db.execute(
            f"""SELECT c.id, site, turbine, name AS channel, unit
                FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN latest_reports r ON {LATEST}
                WHERE {IN_SCOPE} AND {chosen("name", "channel")} AND {matches("name")} ORDER BY site, turbine, name""",
            scope.parameters(),
        ).fetchall()
    for channel in map(dict, channels):
        for row in reports_of(database, channel["id"], *period):
            yield {**channel, **row, "unit": row["unit"] or channel["unit"]}


def reports_of(
    database: Database, channel_id: int, first_s: float = -math.inf, last_s: float = math.inf
) -> Iterator[Row]:
    """Yields one channel's reports, oldest first."""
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


def _change_ids(db: Connection, scope: Scope, limit: str = "") -> list[Row]:
    """Returns the ids of alarm changes, newest first, each with its episode's id."""
    return db.execute(
        f"""SELECT a.id, episode_id FROM gateways g JOIN alarms a ON a.gateway_id = g.id
            WHERE {IN_SCOPE} AND (channel = '' OR {chosen("channel", "channel")}) AND {matches("channel")}
            ORDER BY time_s DESC, seq DESC, a.id DESC {limit}""",
        scope.parameters(),
    ).fetchall()


def _changes(db: Connection, ids: Sequence[int]) -> list[Json]:
    marked = marks.episodes(db, ids)
    rows = db.execute(
        f"""SELECT id, message, given_s, name, note FROM alarms LEFT JOIN acknowledgements ON alarm_id = id
            WHERE id IN ({placeholders(ids)}) ORDER BY time_s DESC, seq DESC, id DESC""",
        ids,
    )
    return [
        json.loads(row["message"]) | {"id": row["id"], "acknowledged": acknowledgement(row)} | marked.get(row["id"], {})
        for row in rows
    ]
