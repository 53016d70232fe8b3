"""The fleet as it stands: channels by urgency, open alarms, gateways and gaps, ready to be sent as JSON.

Nothing here reads the table of reports, so the cost follows the number of channels and not the years of history.
"""

import json
import re
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

from edge_pf.hub.alarms.changes import CRITICAL, FAULT, RESTARTING, SILENT, WARNING
from edge_pf.hub.storage.sql import Connection, Row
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


def chosen(column: str, parameter: str) -> str:
    """Where the parameter is None, PostgreSQL drops this test. With `coalesce` it would plan for a handful of rows."""
    return f"(CAST(:{parameter} AS TEXT) IS NULL OR {column} = :{parameter})"


IN_SCOPE = f"{chosen('site', 'site')} AND {chosen('turbine', 'turbine')}"

_GATEWAYS = f"""
    SELECT id, site, turbine, stream_id, contact_s,
           CASE WHEN offline_s IS NOT NULL OR id IN (
               SELECT gateway_id FROM open_alarms WHERE channel = '' AND kind = '{SILENT}') THEN 1 ELSE 0 END AS quiet
    FROM gateways WHERE retired = 0 AND {IN_SCOPE}"""

_UNRELIABLE = f"g.id IN (SELECT gateway_id FROM open_alarms WHERE channel = '' AND kind IN ('{FAULT}', '{RESTARTING}'))"

_CHOSEN = f"""{chosen("c.name", "channel")} AND (
    CAST(:search AS TEXT) IS NULL OR lower(site || '/' || turbine || '/' || c.name) LIKE lower(:search) ESCAPE '!')"""

# Most of a fleet has nothing to report, and is only counted. These are the channels that may differ from that.
_NOTABLE = """
    SELECT channel_id AS id FROM latest_reports
    WHERE health IN ('degrading', 'failed') OR p05_s IS NOT NULL OR p50_s IS NOT NULL OR watching = 1
    UNION SELECT c.id FROM open_alarms o JOIN channels c ON c.gateway_id = o.gateway_id AND c.name = o.channel"""

_CHANNELS = f"FROM ({_GATEWAYS}) g CROSS JOIN channels c WHERE c.gateway_id = g.id"  # CROSS: SQLite keeps this order
_ORDINARY = f"{_CHANNELS} AND configured = 1 AND {_CHOSEN}"

_LATEST = """channel_id = c.id AND r.stream_id = (
    SELECT s.id FROM latest_reports l JOIN streams s ON s.id = l.stream_id
    WHERE l.channel_id = c.id ORDER BY rank DESC, s.id DESC LIMIT 1)"""

# What a replaced installation did not send, nobody has any more.
_GAPS = f"""
    SELECT g.id AS gateway_id, site, turbine, s.name AS stream, rank, first_seq, last_seq, noticed_s,
           CASE WHEN gone = 1 OR s.id != g.stream_id THEN 1 ELSE 0 END AS lost
    FROM ({_GATEWAYS}) g JOIN streams s ON s.gateway_id = g.id JOIN gaps ON gaps.stream_id = s.id"""


def _ranking(ids: str) -> str:
    """The start of a query, in which `ranked` holds the channels with these ids and their urgencies."""
    return f"""
        WITH listed AS MATERIALIZED (
            SELECT site, turbine, c.name AS channel, configured, contact_s, quiet,
                   time_s, health, p05_s, p50_s, p95_s, defect, watching, not_growing, cooling, quantity, unit,
                   (SELECT max(severity) FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id
                    WHERE o.gateway_id = g.id AND o.channel = c.name) AS severity
            FROM channels c JOIN ({_GATEWAYS}) g ON g.id = c.gateway_id LEFT JOIN latest_reports r ON {_LATEST}
            WHERE c.id IN ({ids}) AND {_CHOSEN}),
        ranked AS (
            SELECT *, CASE WHEN severity = {CRITICAL} OR health = 'failed' THEN 0
                           WHEN severity = {WARNING} OR health = 'degrading' THEN 1
                           WHEN quiet = 1 THEN 2 ELSE 3 END AS urgency
            FROM listed WHERE configured = 1 OR severity IS NOT NULL)"""


def channels(db: Connection, scope: Scope, limit: int | None = None) -> list[Json]:
    """The most urgent first, and among equals the shortest remaining life."""
    alarms_of: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for row in _open_alarm_rows(db, scope):
        alarms_of[row["site"], row["turbine"], row["channel"]].append(row)
    ids, most = f"SELECT c.id {_CHANNELS}", ""
    if limit:
        most = f"LIMIT {limit:d}"
        ids = _NOTABLE
        for quiet in (1, 0):  # apart, each follows the indexes and stops early
            first = f"SELECT c.id {_ORDINARY} AND quiet = {quiet} ORDER BY site, turbine, name {most}"
            ids += f" UNION SELECT id FROM ({first}) AS first_ordinary"
    rows = db.execute(
        f"""{_ranking(ids)}
            SELECT site, turbine, channel, urgency, health, time_s, defect, contact_s, quiet, watching, quantity, unit,
                   not_growing, cooling, p05_s, p50_s, p95_s
            FROM ranked
            ORDER BY urgency, CASE WHEN health = 'failed' THEN 0 WHEN health = 'degrading' THEN 1
                                   WHEN watching = 1 THEN 2 ELSE 3 END,
                     p50_s NULLS LAST, p05_s NULLS LAST, severity DESC NULLS LAST, site, turbine, channel
            {most}""",
        _with_pattern(scope),
    )
    as_text = cache(iso_time)  # a gateway's channels mostly share their times
    found = []
    for site, turbine, channel, urgency, health, time_s, defect, contact_s, quiet, *more in rows:
        watching, quantity, unit, not_growing, cooling, *rul_s = more
        found.append(
            {
                "site": site,
                "turbine": turbine,
                "channel": channel,
                "urgency": URGENCIES[urgency],
                "health": health,
                "time": None if time_s is None else as_text(time_s),
                "rul_s": None if rul_s == [None] * 3 else Quantiles(*rul_s)._asdict(),
                "defect": defect,
                "watching": bool(watching),
                "not_growing": bool(not_growing),
                "cooling": bool(cooling),
                "quantity": quantity,
                "unit": unit,
                "last_contact": as_text(int(contact_s)),
                "quiet": bool(quiet),
                "alarms": [*map(_brief_alarm, alarms_of.get((site, turbine, channel), ()))],
            }
        )
    return found


def urgency_counts(db: Connection, scope: Scope) -> dict[str, int]:
    """Every channel is counted as quiet or normal, and the notable ones are then moved to where they belong."""
    counts = dict.fromkeys(URGENCIES, 0)
    for urgency, quiet, configured, number in db.execute(
        f"""{_ranking(_NOTABLE)}
            SELECT urgency, quiet, configured, count(*) FROM ranked GROUP BY urgency, quiet, configured
            UNION ALL SELECT 2, 1, 0, count(*) {_ORDINARY} AND quiet = 1
            UNION ALL SELECT 3, 0, 0, count(*) {_ORDINARY} AND quiet = 0""",
        _with_pattern(scope),
    ):
        counts[URGENCIES[urgency]] += number
        counts["quiet" if quiet else "normal"] -= number * configured
    return counts


def latest_report(db: Connection, scope: Scope) -> Json | None:
    """The whole message, of the one channel in the scope."""
    row = db.execute(
        f"""SELECT message FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN latest_reports r ON {_LATEST}
            WHERE site = :site AND turbine = :turbine AND c.name = :channel""",
        scope._asdict(),
    ).fetchone()
    return json.loads(row["message"]) if row else None


def sites(db: Connection) -> list[str]:
    return [site for (site,) in db.execute("SELECT DISTINCT site FROM gateways WHERE retired = 0 ORDER BY site")]


def open_alarms(db: Connection, scope: Scope) -> list[Json]:
    """Alarm messages as they came, the most severe first, with what the hub knows about each."""
    return [_open_alarm(row) for row in _open_alarm_rows(db, scope)]


def gateways(db: Connection, scope: Scope, *, troubled_only: bool = False) -> list[Json]:
    """The quiet ones first, and of those the one that has been quiet longest."""
    rows = db.execute(
        f"""SELECT g.*, status, coalesce(missing, 0) AS missing, coalesce(lost, 0) AS lost, {_UNRELIABLE} AS unreliable
            FROM ({_GATEWAYS}) g JOIN gateways USING (id) LEFT JOIN (
                SELECT gateway_id, sum((last_seq - first_seq + 1.0) * (1 - lost)) AS missing,
                       sum((last_seq - first_seq + 1.0) * lost) AS lost
                FROM ({_GAPS}) AS each_gap GROUP BY gateway_id) AS lacking ON gateway_id = g.id
            WHERE :troubled_only = 0 OR quiet = 1 OR problems > 0 OR gateway_id IS NOT NULL OR {_UNRELIABLE}
            ORDER BY quiet DESC, quiet * g.contact_s, g.site, g.turbine""",
        scope._asdict() | {"troubled_only": troubled_only},
    )
    return [_gateway(row) for row in rows]


def gaps(db: Connection, scope: Scope) -> list[Json]:
    return [
        {name: row[name] for name in ("site", "turbine", "stream", "first_seq", "last_seq")}
        | {"noticed": iso_time(int(row["noticed_s"])), "lost": bool(row["lost"])}
        for row in db.execute(f"{_GAPS} ORDER BY site, turbine, rank, first_seq", scope._asdict())
    ]


def retire(db: Connection, site: str, turbine: str) -> str | None:
    """Hide a quiet gateway, its channels and its alarms until it is heard again. If that is refused, returns why."""
    scope = Scope(site, turbine)
    gateway = db.execute(f"SELECT id FROM ({_GATEWAYS}) g WHERE quiet = 1", scope._asdict()).fetchone()
    if gateway is None:
        return f"{site}/{turbine} is not a quiet gateway of this hub"
    alarms = open_alarms(db, scope)
    critical = [alarm for alarm in alarms if alarm["severity"] == "critical"]
    if not all(alarm["acknowledged"] for alarm in critical):
        return f"{site}/{turbine} has a critical alarm, which retiring would hide; acknowledge that first"
    if critical and not any(alarm["kind"] == SILENT for alarm in alarms):
        return f"{site}/{turbine} has a critical alarm, and may only be restarting; wait until it is reported silent"
    db.execute("UPDATE gateways SET retired = 1 WHERE id = ?", (gateway["id"],))
    return None


def acknowledgement(row: Row) -> Json | None:
    if row["given_s"] is None:
        return None
    return {"time": iso_time(int(row["given_s"])), "name": row["name"], "note": row["note"]}


def _with_pattern(scope: Scope) -> Json:
    """The scope as parameters, with its search as LIKE takes it."""
    return scope._asdict() | {"search": scope.search and "%{}%".format(re.sub("[!%_]", r"!\g<0>", scope.search))}


def _open_alarm_rows(db: Connection, scope: Scope) -> list[Row]:
    return db.execute(
        f"""SELECT a.id, site, turbine, o.channel, message, a.stream_id != g.stream_id AS orphaned, given_s, name, note
            FROM ({_GATEWAYS}) g JOIN open_alarms o ON o.gateway_id = g.id JOIN alarms a ON a.id = o.alarm_id
            LEFT JOIN acknowledgements k ON k.alarm_id = o.acknowledged_id
            WHERE o.channel = '' OR {chosen("o.channel", "channel")}
            ORDER BY severity DESC, time_s DESC, a.id DESC""",
        scope._asdict(),
    ).fetchall()


def _open_alarm(row: Row) -> Json:
    message: Json = json.loads(row["message"])
    return message | {"id": row["id"], "acknowledged": acknowledgement(row), "orphaned": bool(row["orphaned"])}


def _brief_alarm(row: Row) -> Json:
    """Without the spectrum that comes with a defect, which is for the channel's own page."""
    alarm = _open_alarm(row)
    alarm.pop("evidence", None)
    return alarm


def _gateway(row: Row) -> Json:
    status = json.loads(row["status"])
    return {
        "site": row["site"],
        "turbine": row["turbine"],
        "quiet": bool(row["quiet"]),
        "unreliable": bool(row["unreliable"]),
        "last_contact": iso_time(int(row["contact_s"])),
        "missing": int(row["missing"]),
        "lost": int(row["lost"]),
        **{name: status.get(name) for name in ("version", "model", "queue_depth", "dropped")},
        "components": status.get("components") or {},
        "problems": status.get("problems") or [],
    }
