"""The lives of bearings that were replaced and found damaged. They are what a model learns from."""

import math
from typing import NamedTuple

from edge_pf.hub.storage.fleet import IN_SCOPE, Scope, chosen
from edge_pf.hub.storage.sql import Connection

# Whether the alarm change `a` is about the bearing that the replacement `r` took out, or about an earlier one. An alarm
# may be dated after the last reading that the hub has, since alarms overtake reports.
OF_OLD_BEARING = """(a.time_s <= r.time_s OR (a.received_s <= r.given_s AND NOT EXISTS (
    SELECT 1 FROM reports
    WHERE channel_id = r.channel_id AND time_s > r.time_s AND time_s <= a.time_s AND received_s <= r.given_s)))"""


class Life(NamedTuple):
    """The reports of a channel that lie between two replacements, by the gateway's clock."""

    after_s: float
    until_s: float
    failed: bool


class Failure(NamedTuple):
    id: int  # of the replacement
    channel_id: int
    site: str
    turbine: str
    channel: str
    quantity: str
    first_s: float
    last_s: float
    reports: int


def lives(db: Connection, channel_id: int) -> dict[int | None, Life]:
    """Returns a channel's lives, by the replacement that ended each. The present one comes last, under None."""
    found: dict[int | None, Life] = {}
    after_s = -math.inf
    for replacement_id, time_s, failed in db.execute(
        "SELECT id, time_s, failed FROM replacements WHERE channel_id = ? ORDER BY time_s, failed DESC, id",
        (channel_id,),
    ):
        found[replacement_id], after_s = Life(after_s, time_s, bool(failed)), time_s
    return found | {None: Life(after_s, math.inf, failed=False)}


def failures(db: Connection, scope: Scope) -> list[Failure]:
    """Returns the lives that ended in damage and have readings."""
    found = []
    for row in db.execute(
        f"""SELECT r.id, channel_id, site, turbine, c.name,
                   (SELECT coalesce(max(quantity), 'vibration') FROM latest_reports WHERE channel_id = c.id)
            FROM replacements r JOIN channels c ON c.id = r.channel_id JOIN gateways g ON g.id = c.gateway_id
            WHERE failed = 1 AND {IN_SCOPE} AND {chosen("c.name", "channel")}
            ORDER BY site, turbine, c.name, time_s""",
        scope._asdict(),
    ).fetchall():
        life = lives(db, row["channel_id"])[row["id"]]
        extent = db.execute(
            """SELECT min(time_s), max(time_s), count(*) FROM reports
               WHERE channel_id = ? AND time_s > ? AND time_s <= ? AND value IS NOT NULL""",
            (row["channel_id"], life.after_s, life.until_s),
        ).fetchone()
        found.append(Failure(*row, *extent))
    return [failure for failure in found if failure.reports]
