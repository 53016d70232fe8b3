"""When bearings were replaced. Each replacement ends one life in a channel's reports."""

from edge_pf.errors import InputError
from edge_pf.hub.storage.fleet import Json, Scope, latest_report
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import iso_time, parse_iso_time

CHANNEL_ID = """(SELECT c.id FROM gateways g JOIN channels c ON c.gateway_id = g.id
                 WHERE site = :site AND turbine = :turbine AND c.name = :channel)"""


def record(
    db: Connection, scope: Scope, stopped_s: float | None, failed: bool, now_s: float, name: str, note: str
) -> float:
    """The old bearing's life ends at `stopped_s`, so it gains what is still on its way; or with its last reading.

    Returns the time after which every reading is surely the new bearing's.
    """
    report = latest_report(db, scope)
    if report is None:
        raise InputError(f"{scope.site}/{scope.turbine}/{scope.channel} has no reports")
    latest_s = parse_iso_time(report["time"])
    until_s = latest_s if stopped_s is None else min(stopped_s, max(latest_s, now_s))
    last = db.execute(
        f"""SELECT channel_id, time_s FROM reports
            WHERE channel_id = {CHANNEL_ID} AND time_s <= :until_s AND value IS NOT NULL
            ORDER BY time_s DESC LIMIT 1""",
        scope._asdict() | {"until_s": until_s},
    ).fetchone()
    if last is None:
        raise InputError(f"{scope.channel} has no reading of the old bearing")
    if db.execute("SELECT 1 FROM replacements WHERE channel_id = ? AND time_s >= ?", tuple(last)).fetchone():
        raise InputError(f"{scope.channel} has no reading since the last replacement that was recorded")
    db.execute(
        "INSERT INTO replacements (channel_id, time_s, failed, given_s, name, note) VALUES (?, ?, ?, ?, ?, ?)",
        (last["channel_id"], last["time_s"] if stopped_s is None else until_s, failed, now_s, name, note),
    )
    return max(latest_s, now_s) if stopped_s is None else until_s


def listing(db: Connection, scope: Scope) -> list[Json]:
    """One channel's, newest first."""
    return [
        {
            "stopped": iso_time(row["time_s"]),
            "failed": bool(row["failed"]),
            "time": iso_time(int(row["given_s"])),
            "name": row["name"],
            "note": row["note"],
        }
        for row in db.execute(
            f"SELECT * FROM replacements WHERE channel_id = {CHANNEL_ID} ORDER BY time_s DESC", scope._asdict()
        )
    ]
