"""The fleet as it stands: open alarms, gateways and gaps, ready to be sent as JSON.

Nothing here reads the table of reports, so the cost follows the number of channels and not the years of history.
"""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from edge_pf.hub.alarms.changes import FAULT, RESTARTING, SILENT
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import iso_time

Json = dict[str, Any]


class Scope(NamedTuple):
    """A part of the fleet. Whatever is None selects everything."""

    site: str | None = None
    turbine: str | None = None
    channel: str | None = None
    search: str | None = None  # parts of SITE/TURBINE/CHANNEL in that order, in either case

    def parameters(self) -> Json:
        """Returns the scope as query parameters, with the search as a LIKE pattern.

        Spaces around a slash are ignored.
        """
        literal = re.sub("[!%_]", r"!\g<0>", self.search or "")
        words = re.sub(r"\s*/\s*", "/", literal).split()
        return self._asdict() | {"search": f"%{'%'.join(words)}%" if words else None}


def chosen(column: str, parameter: str) -> str:
    """Returns SQL that tests a column against a parameter, and is true if that is None.

    PostgreSQL drops such a test when it plans. With `coalesce` it would plan for a handful of rows.
    """
    return f"(CAST(:{parameter} AS TEXT) IS NULL OR {column} = :{parameter})"


def among(column: str, ids: Iterable[int]) -> str:
    return f"{column} IN ({', '.join(f'{each:d}' for each in ids) or 'NULL'})"


def matches(channel_column: str) -> str:
    """Returns SQL that tests a scope's search, for use with its `parameters`."""
    name = f"site || '/' || turbine || '/' || {channel_column}"
    return f"(CAST(:search AS TEXT) IS NULL OR lower({name}) LIKE lower(:search) ESCAPE '!')"


IN_SCOPE = f"{chosen('site', 'site')} AND {chosen('turbine', 'turbine')}"

GATEWAYS = f"""
    SELECT id, site, turbine, stream_id, contact_s, status, problems, channel_count, reported_count,
           CASE WHEN offline_s IS NOT NULL OR id IN (
               SELECT gateway_id FROM open_alarms WHERE channel = '' AND kind = '{SILENT}') THEN 1 ELSE 0 END AS quiet
    FROM gateways WHERE retired = 0 AND {IN_SCOPE}"""

_UNRELIABLE = f"g.id IN (SELECT gateway_id FROM open_alarms WHERE channel = '' AND kind IN ('{FAULT}', '{RESTARTING}'))"

LATEST_STREAM = """(
    SELECT s.id FROM latest_reports l JOIN streams s ON s.id = l.stream_id
    WHERE l.channel_id = c.id ORDER BY rank DESC, s.id DESC LIMIT 1)"""
LATEST = f"channel_id = c.id AND r.stream_id = {LATEST_STREAM}"  # joins a channel `c` to its latest report `r`

# What a replaced installation did not send, nobody has any more.
_GAPS = f"""
    SELECT g.id AS gateway_id, site, turbine, s.name AS stream, rank, first_seq, last_seq, noticed_s,
           CASE WHEN gone = 1 OR s.id != g.stream_id THEN 1 ELSE 0 END AS lost
    FROM ({GATEWAYS}) g JOIN streams s ON s.gateway_id = g.id JOIN gaps ON gaps.stream_id = s.id"""


def latest_report(db: Connection, scope: Scope) -> Json | None:
    """Returns the whole latest report of the one channel in the scope."""
    row = db.execute(
        f"""SELECT message FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN latest_reports r ON {LATEST}
            WHERE site = :site AND turbine = :turbine AND c.name = :channel""",
        scope._asdict(),
    ).fetchone()
    return json.loads(row["message"]) if row else None


def sites(db: Connection) -> list[str]:
    return [site for (site,) in db.execute("SELECT DISTINCT site FROM gateways WHERE retired = 0 ORDER BY site")]


def open_alarms(db: Connection, scope: Scope) -> list[Json]:
    """Alarm messages as they came, the most severe first, with what the hub knows about each."""
    return [open_alarm(row) for row in open_alarm_rows(db, scope)]


def gateways(db: Connection, scope: Scope, *, troubled_only: bool = False) -> list[Json]:
    """Returns the scope's gateways. The quiet ones come first, starting with the one that has been quiet longest."""
    rows = db.execute(
        f"""SELECT g.*, coalesce(missing, 0) AS missing, coalesce(lost, 0) AS lost, {_UNRELIABLE} AS unreliable
            FROM ({GATEWAYS}) g LEFT JOIN (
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
    gateway = db.execute(f"SELECT id FROM ({GATEWAYS}) g WHERE quiet = 1", scope._asdict()).fetchone()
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


def open_alarm_rows(db: Connection, scope: Scope, gateway_ids: Iterable[int] | None = None) -> list[Row]:
    gateway = "" if gateway_ids is None else f"AND {among('g.id', gateway_ids)}"
    return db.execute(
        f"""SELECT a.id, site, turbine, o.channel, message, a.stream_id != g.stream_id AS orphaned, given_s, name, note
            FROM ({GATEWAYS}) g JOIN open_alarms o ON o.gateway_id = g.id JOIN alarms a ON a.id = o.alarm_id
            LEFT JOIN acknowledgements k ON k.alarm_id = o.acknowledged_id
            WHERE (o.channel = '' OR {chosen("o.channel", "channel")}) {gateway}
            ORDER BY severity DESC, time_s DESC, a.id DESC""",
        scope._asdict(),
    ).fetchall()


def open_alarm(row: Row) -> Json:
    message: Json = json.loads(row["message"])
    return message | {"id": row["id"], "acknowledged": acknowledgement(row), "orphaned": bool(row["orphaned"])}


def brief(alarm: Json) -> Json:
    """Returns an alarm without its spectrum, which only the channel's own page shows."""
    return {name: value for name, value in alarm.items() if name != "evidence"}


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
