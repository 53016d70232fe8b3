"""When bearings were replaced. Each replacement ends one life in a channel's reports."""

from edge_pf.errors import InputError
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import iso_time

CHANNEL_ID = """(SELECT c.id FROM gateways g JOIN channels c ON c.gateway_id = g.id
                 WHERE site = :site AND turbine = :turbine AND c.name = :channel)"""


def record(db: Connection, scope: Scope, stopped_s: float, failed: bool, now_s: float, name: str, note: str) -> None:
    """The old bearing's life ends with its last report up to `stopped_s`."""
    last = db.execute(
        f"""SELECT channel_id, time_s FROM reports
            WHERE channel_id = {CHANNEL_ID} AND time_s <= :stopped_s AND value IS NOT NULL
            ORDER BY time_s DESC LIMIT 1""",
        scope._asdict() | {"stopped_s": stopped_s},
    ).fetchone()
    if last is None:
        raise InputError(f"{scope.channel} has no reading of the old bearing")
    if db.execute("SELECT 1 FROM replacements WHERE channel_id = ? AND time_s >= ?", tuple(last)).fetchone():
        raise InputError(f"{scope.channel} has no reading since the last replacement that was recorded")
    db.execute(
        "INSERT INTO replacements (channel_id, time_s, failed, given_s, name, note) VALUES (?, ?, ?, ?, ?, ?)",
        (*last, failed, now_s, name, note),
    )


def listing(db: Connection, scope: Scope) -> list[Json]:
    """One channel's, newest first."""
    return [
        {
            "last_reading": iso_time(row["time_s"]),
            "failed": bool(row["failed"]),
            "time": iso_time(int(row["given_s"])),
            "name": row["name"],
            "note": row["note"],
        }
        for row in db.execute(
            f"SELECT * FROM replacements WHERE channel_id = {CHANNEL_ID} ORDER BY time_s DESC", scope._asdict()
        )
    ]
