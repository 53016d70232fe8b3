"""When bearings were replaced. Each replacement ends one life in a channel's reports."""

import zlib

from edge_pf.errors import InputError
from edge_pf.hub.storage.fleet import Json, Scope, latest_report
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import MINUTE_S, iso_time, parse_iso_time, spoken_time

CLOCKS_DIFFER_S = 5 * MINUTE_S

CHANNEL_ID = """(SELECT c.id FROM gateways g JOIN channels c ON c.gateway_id = g.id
                 WHERE site = :site AND turbine = :turbine AND c.name = :channel)"""


def record(
    db: Connection, scope: Scope, stopped_s: float | None, failed: bool, now_s: float, name: str, note: str
) -> float:
    """Records a replacement. The old life ends at `stopped_s`, or without that at the last reading that the hub has.

    Returns the time after which every reading is surely the new bearing's.
    """
    present_s = _present_s(db, scope, now_s)
    until_s = present_s if stopped_s is None else _not_ahead(stopped_s, present_s)
    last = _last_reading(db, scope, _latest_s(db, scope) if stopped_s is None else until_s)
    if db.execute("SELECT 1 FROM replacements WHERE channel_id = ? AND time_s >= ?", tuple(last)).fetchone():
        raise InputError(f"{scope.channel} has no reading since the last replacement that was recorded")
    db.execute(
        "INSERT INTO replacements (channel_id, time_s, failed, given_s, name, note) VALUES (?, ?, ?, ?, ?, ?)",
        (last["channel_id"], last["time_s"] if stopped_s is None else until_s, failed, now_s, name, note),
    )
    return until_s


def recorded_with(db: Connection, replacement_id: int) -> list[Row]:
    """Returns a replacement, and those recorded with it for the bearing's other channels.

    Empty if it does not exist.
    """
    return db.execute(
        """SELECT r.*, site, turbine, c.name AS channel,
                  r.given_s = (SELECT max(given_s) FROM replacements WHERE channel_id = c.id) AS is_latest
           FROM replacements one JOIN channels own ON own.id = one.channel_id JOIN gateways g ON g.id = own.gateway_id
           JOIN channels c ON c.gateway_id = g.id JOIN replacements r ON r.channel_id = c.id AND r.given_s = one.given_s
           WHERE one.id = ? ORDER BY r.id != one.id, r.id""",
        (replacement_id,),
    ).fetchall()


def place_of(replacement: Row) -> Scope:
    return Scope(replacement["site"], replacement["turbine"], replacement["channel"])


def correct(db: Connection, replacement: Row, stopped_s: float | None, failed: bool, now_s: float, note: str) -> None:
    """Corrects a replacement. Without `stopped_s` its time stays. A new time must leave a reading in both lives."""
    scope, time_s = place_of(replacement), replacement["time_s"]
    if stopped_s is not None:
        time_s = _not_ahead(stopped_s, _present_s(db, scope, now_s))
        reading_s = _last_reading(db, scope, time_s)["time_s"]
        if db.execute(
            """SELECT 1 FROM replacements WHERE channel_id = :channel_id AND id != :id
                   AND time_s BETWEEN :earliest_s AND :latest_s""",
            dict(replacement)
            | {"earliest_s": min(reading_s, replacement["time_s"]), "latest_s": max(time_s, replacement["time_s"])},
        ).fetchone():
            raise InputError(f"that time would reach or pass another replacement of {scope.channel}")
    db.execute(
        "UPDATE replacements SET time_s = ?, failed = ?, note = ? WHERE id = ?",
        (time_s, failed, note, replacement["id"]),
    )


def withdraw(db: Connection, replacement: Row) -> None:
    """Deletes a replacement, so that the lives before and after it become one again."""
    db.execute("DELETE FROM replacements WHERE id = ?", (replacement["id"],))


def version(replacement: Row) -> str:
    """Returns a text that changes with every correction."""
    return str(zlib.crc32(repr([replacement[name] for name in ("id", "time_s", "failed", "note")]).encode()))


def listing(db: Connection, scope: Scope) -> list[Json]:
    """Returns a channel's or a turbine's replacements, newest first."""
    rows = db.execute(
        """SELECT r.*, c.name AS channel
            FROM gateways g JOIN channels c ON c.gateway_id = g.id JOIN replacements r ON r.channel_id = c.id
            WHERE site = :site AND turbine = :turbine ORDER BY time_s DESC, r.id""",
        scope._asdict(),
    ).fetchall()
    return [
        {
            "id": row["id"],
            "channel": row["channel"],
            "also": [other["channel"] for other in rows if other["given_s"] == row["given_s"] and other is not row],
            "stopped": iso_time(row["time_s"]),
            "failed": bool(row["failed"]),
            "time": iso_time(int(row["given_s"])),
            "name": row["name"],
            "note": row["note"],
            "version": version(row),
        }
        for row in rows
        if scope.channel in (None, row["channel"])
    ]


def _latest_s(db: Connection, scope: Scope) -> float:
    report = latest_report(db, scope)
    if report is None:
        raise InputError(f"{scope.site}/{scope.turbine}/{scope.channel} has no reports")
    return parse_iso_time(report["time"])


def _present_s(db: Connection, scope: Scope, now_s: float) -> float:
    """Returns the present time, or that of the last reading if the logger's clock is ahead."""
    return max(_latest_s(db, scope), now_s)


def _not_ahead(stopped_s: float, present_s: float) -> float:
    if stopped_s > present_s + CLOCKS_DIFFER_S:
        raise InputError(f"the time when the bearing last ran is in the future: it is {spoken_time(present_s)} now")
    return min(stopped_s, present_s)


def _last_reading(db: Connection, scope: Scope, until_s: float) -> Row:
    last: Row | None = db.execute(
        f"""SELECT channel_id, time_s FROM reports
            WHERE channel_id = {CHANNEL_ID} AND time_s <= :until_s AND value IS NOT NULL
            ORDER BY time_s DESC LIMIT 1""",
        scope._asdict() | {"until_s": until_s},
    ).fetchone()
    if last is None:
        raise InputError(f"{scope.channel} has no reading of the old bearing")
    return last
