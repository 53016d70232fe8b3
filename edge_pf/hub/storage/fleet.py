"""The fleet as it stands: channels by urgency, open alarms, gateways and gaps, ready to be sent as JSON.

Nothing here reads the table of reports, so the cost follows the number of channels and not the years of history.
"""

import json
import sqlite3
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

from edge_pf.hub.alarms.alarm_book import CRITICAL, WARNING
from edge_pf.prognosis.report import Quantiles
from edge_pf.times import iso_time

URGENCIES = ("critical", "warning", "quiet", "normal")

Json = dict[str, Any]


class Scope(NamedTuple):
    """A part of the fleet. Whatever is None selects everything."""

    site: str | None = None
    turbine: str | None = None
    channel: str | None = None
    search: str | None = None  # a part of SITE/TURBINE/CHANNEL, in either case


_GATEWAYS = """
    SELECT *, offline_s IS NOT NULL OR EXISTS (
               SELECT 1 FROM open_alarms WHERE gateway_id = gateways.id AND channel = '') AS quiet
    FROM gateways WHERE NOT retired AND site = coalesce(:site, site) AND turbine = coalesce(:turbine, turbine)"""

_CHANNELS = f"""
    WITH g AS MATERIALIZED ({_GATEWAYS}),
    worst AS MATERIALIZED (
        SELECT o.gateway_id, o.channel, max(severity) AS severity
        FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id GROUP BY o.gateway_id, o.channel)
    SELECT site, turbine, c.name AS channel, contact_s, quiet, time_s, health, p05_s, p50_s, p95_s, defect,
           CASE WHEN severity = {CRITICAL} OR health = 'failed' THEN 0
                WHEN severity = {WARNING} OR health = 'degrading' THEN 1
                WHEN quiet THEN 2 ELSE 3 END AS urgency,
           severity, r.rowid AS report_id
    FROM g JOIN channels c ON c.gateway_id = g.id
    LEFT JOIN worst ON worst.gateway_id = g.id AND worst.channel = c.name
    LEFT JOIN latest_reports r ON r.rowid = (
        SELECT l.rowid FROM latest_reports l JOIN streams s ON s.id = l.stream_id
        WHERE l.channel_id = c.id ORDER BY rank DESC, s.id DESC)
    WHERE (configured OR severity IS NOT NULL) AND c.name = coalesce(:channel, c.name)
          AND (:search IS NULL OR instr(lower(site || '/' || turbine || '/' || c.name), lower(:search)))"""

# What a replaced installation did not send, nobody has any more.
_GAPS = f"""
    SELECT g.id AS gateway_id, site, turbine, s.name AS stream, first_seq, last_seq, noticed_s,
           gone OR s.id != g.stream_id AS lost
    FROM ({_GATEWAYS}) g JOIN streams s ON s.gateway_id = g.id JOIN gaps ON gaps.stream_id = s.id"""


def channels(db: sqlite3.Connection, scope: Scope, limit: int | None = None) -> list[Json]:
    """The most urgent first, and among equals the shortest remaining life."""
    alarms_of: dict[tuple[str, str, str], list[sqlite3.Row]] = defaultdict(list)
    for row in _open_alarm_rows(db, scope):
        alarms_of[row["site"], row["turbine"], row["channel"]].append(row)
    rows = db.execute(
        f"""SELECT site, turbine, channel, urgency, health, time_s, defect, contact_s, quiet, p05_s, p50_s, p95_s
            FROM ({_CHANNELS})
            ORDER BY urgency, health IS 'failed' DESC, health IS 'degrading' DESC, p50_s NULLS LAST, p05_s NULLS LAST,
                     severity DESC, site, turbine, channel
            LIMIT :limit""",
        scope._asdict() | {"limit": limit or -1},
    )
    as_text = cache(iso_time)  # a gateway's channels mostly share their times
    return [
        {
            "site": site,
            "turbine": turbine,
            "channel": channel,
            "urgency": URGENCIES[urgency],
            "health": health,
            "time": None if time_s is None else as_text(time_s),
            "rul_s": None if rul_s == [None] * 3 else Quantiles(*rul_s)._asdict(),
            "defect": defect,
            "last_contact": as_text(int(contact_s)),
            "quiet": bool(quiet),
            "alarms": [*map(_open_alarm, alarms_of.get((site, turbine, channel), ()))],
        }
        for site, turbine, channel, urgency, health, time_s, defect, contact_s, quiet, *rul_s in rows
    ]


def urgency_counts(db: sqlite3.Connection, scope: Scope) -> dict[str, int]:
    counts = dict(db.execute(f"SELECT urgency, count(*) FROM ({_CHANNELS}) GROUP BY urgency", scope._asdict()))
    return {name: counts.get(rank, 0) for rank, name in enumerate(URGENCIES)}


def latest_report(db: sqlite3.Connection, scope: Scope) -> Json | None:
    """The whole message, of the one channel in the scope."""
    row = db.execute(
        f"SELECT message FROM latest_reports WHERE rowid = (SELECT report_id FROM ({_CHANNELS}))", scope._asdict()
    ).fetchone()
    return json.loads(row["message"]) if row else None


def sites(db: sqlite3.Connection) -> list[str]:
    return [site for (site,) in db.execute("SELECT DISTINCT site FROM gateways WHERE NOT retired ORDER BY site")]


def open_alarms(db: sqlite3.Connection, scope: Scope) -> list[Json]:
    """Alarm messages as they came, the most severe first, with what the hub knows about each."""
    return [_open_alarm(row) for row in _open_alarm_rows(db, scope)]


def gateways(db: sqlite3.Connection, scope: Scope, *, troubled_only: bool = False) -> list[Json]:
    """The quiet ones first, and of those the one that has been quiet longest."""
    rows = db.execute(
        f"""SELECT g.*, coalesce(missing, 0) AS missing, coalesce(lost, 0) AS lost FROM ({_GATEWAYS}) g LEFT JOIN (
                SELECT gateway_id, total((last_seq - first_seq + 1) * (NOT lost)) AS missing,
                       total((last_seq - first_seq + 1) * lost) AS lost
                FROM ({_GAPS}) GROUP BY gateway_id) ON gateway_id = g.id
            WHERE NOT :troubled_only OR quiet OR missing OR lost OR json_array_length(status, '$.problems')
            ORDER BY quiet DESC, quiet * contact_s, site, turbine""",
        scope._asdict() | {"troubled_only": troubled_only},
    )
    return [_gateway(row) for row in rows]


def gaps(db: sqlite3.Connection, scope: Scope) -> list[Json]:
    return [
        {name: row[name] for name in ("site", "turbine", "stream", "first_seq", "last_seq")}
        | {"noticed": iso_time(int(row["noticed_s"])), "lost": bool(row["lost"])}
        for row in db.execute(f"{_GAPS} ORDER BY site, turbine, rank, first_seq", scope._asdict())
    ]


def retire(db: sqlite3.Connection, site: str, turbine: str) -> bool:
    """Hide a quiet gateway, its channels and its alarms until it is heard again. False if there is no such one."""
    query = f"UPDATE gateways SET retired = 1 WHERE id IN (SELECT id FROM ({_GATEWAYS}) WHERE quiet)"
    return db.execute(query, Scope(site, turbine)._asdict()).rowcount > 0


def acknowledgement(row: sqlite3.Row) -> Json | None:
    if row["given_s"] is None:
        return None
    return {"time": iso_time(int(row["given_s"])), "name": row["name"], "note": row["note"]}


def _open_alarm_rows(db: sqlite3.Connection, scope: Scope) -> list[sqlite3.Row]:
    return db.execute(
        f"""SELECT a.id, site, turbine, o.channel, message, a.stream_id != g.stream_id AS orphaned, given_s, name, note
            FROM ({_GATEWAYS}) g JOIN open_alarms o ON o.gateway_id = g.id JOIN alarms a ON a.id = o.alarm_id
            LEFT JOIN acknowledgements k ON k.alarm_id = o.acknowledged_id
            WHERE o.channel IN (coalesce(:channel, o.channel), '') ORDER BY severity DESC, time_s DESC, a.id DESC""",
        scope._asdict(),
    ).fetchall()


def _open_alarm(row: sqlite3.Row) -> Json:
    message: Json = json.loads(row["message"])
    return message | {"id": row["id"], "acknowledged": acknowledgement(row), "orphaned": bool(row["orphaned"])}


def _gateway(row: sqlite3.Row) -> Json:
    status = json.loads(row["status"])
    return {
        "site": row["site"],
        "turbine": row["turbine"],
        "quiet": bool(row["quiet"]),
        "last_contact": iso_time(int(row["contact_s"])),
        "missing": int(row["missing"]),
        "lost": int(row["lost"]),
        **{name: status.get(name) for name in ("version", "model", "queue_depth", "dropped")},
        "problems": status.get("problems") or [],
    }
