"""Who changed what. An entry is made in the transaction of the change itself."""

from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import iso_time
from edge_pf.wire.messages import MAX_SEQ


def record(
    db: Connection, now_s: float, who: str, action: str, subject: str, detail: str = "", token: str | None = None
) -> None:
    """Adds an entry. `token` is the label of the user's API token, if they acted through one."""
    db.execute(
        "INSERT INTO audit (time_s, who, action, subject, detail, token) VALUES (?, ?, ?, ?, ?, ?)",
        (now_s, who, action, subject, detail, token),
    )


def entries(db: Connection, limit: int, before_id: int | None = None) -> list[Json]:
    """Returns entries, newest first."""
    rows = db.execute("SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?", (before_id or MAX_SEQ, limit))
    return [
        {"id": row["id"], "time": iso_time(int(row["time_s"]))}
        | {name: row[name] for name in ("who", "token", "action", "subject", "detail")}
        for row in rows
    ]
