"""Limits the guessing of passwords. The count is in the database, so it holds across hubs and restarts."""

from edge_pf.hub.storage.sql import Connection
from edge_pf.times import MINUTE_S

WINDOW_S = 15 * MINUTE_S

# The narrow limit comes first, so that one stranger cannot lock a user out, nor one colleague an office.
MOST_FAILURES = {"name = :name AND address = :address": 5, "address = :address": 30, "name = :name": 50}


def begin(db: Connection, name: str, address: str, now_s: float) -> float:
    """Returns the time to wait, or 0 if the attempt may go ahead.

    It then counts as a failure until it is forgiven, so that attempts made side by side are limited too.
    """
    attempt = {"name": name, "address": address, "time_s": now_s}
    db.execute("DELETE FROM login_attempts WHERE time_s <= ?", (now_s - WINDOW_S,))
    wait_s = 0.0
    for alike, most in MOST_FAILURES.items():
        failures, first_s = db.execute(
            f"SELECT count(*), min(time_s) FROM login_attempts WHERE {alike}", attempt
        ).fetchone()
        if failures >= most:
            wait_s = max(wait_s, first_s + WINDOW_S - now_s)
    if not wait_s:
        db.execute("INSERT INTO login_attempts (name, address, time_s) VALUES (:name, :address, :time_s)", attempt)
    return wait_s


def forgive(db: Connection, name: str, address: str | None = None) -> None:
    db.execute("DELETE FROM login_attempts WHERE name = ? AND address = coalesce(?, address)", (name, address))
