"""Operators' verdicts on alarms, and the rate of false alarms that follows from them.

An episode is a run of an alarm's changes from its raising to its clearing, however often it worsens in between. It
sends a crew at most once, so it is marked and counted once.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from edge_pf.errors import InputError
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.sql import Connection, placeholders
from edge_pf.times import YEAR_S, iso_time

VERDICTS = ("confirmed", "false")

# Those of gateways' alarms. The hub's own, about a gateway, say nothing of how well bearings are judged.
_IS_RAISING = "state = 'raised' AND channel != ''"


def of_episodes(db: Connection, episode_ids: Sequence[int]) -> dict[int, Json]:
    """Returns the marks of these episodes. A mark is on a later change if the first arrived after it was given."""
    rows = db.execute(
        f"""SELECT episode_id, verdict, given_s, name, note FROM alarms JOIN marks ON alarm_id = id
            WHERE episode_id IN ({placeholders(episode_ids)}) ORDER BY seq, id""",
        episode_ids,
    )
    return {
        episode_id: {"verdict": verdict, "name": name, "note": note, "time": iso_time(int(given_s))}
        | {"version": repr(given_s)}
        for episode_id, verdict, given_s, name, note in rows
    }


def episodes(db: Connection, alarm_ids: Sequence[int]) -> dict[int, Json]:
    """For each of these changes that belongs to an episode of a channel: that `episode`, and its `mark`."""
    rows = db.execute(
        f"""SELECT id, episode_id FROM alarms
            WHERE id IN ({placeholders(alarm_ids)}) AND channel != '' AND episode_id IS NOT NULL""",
        alarm_ids,
    ).fetchall()
    given = of_episodes(db, [episode_id for _, episode_id in rows])
    return {alarm_id: {"episode": episode_id, "mark": given.get(episode_id)} for alarm_id, episode_id in rows}


def place_of(db: Connection, alarm_id: int) -> tuple[Scope, str]:
    """An alarm's channel and kind."""
    row = db.execute(
        "SELECT site, turbine, channel, kind FROM alarms a JOIN gateways g ON g.id = gateway_id WHERE a.id = ?",
        (alarm_id,),
    ).fetchone()
    if row is None:
        raise InputError(f"there is no alarm {alarm_id}")
    return Scope(row["site"], row["turbine"], row["channel"]), row["kind"]


def episode_to_mark(db: Connection, alarm_id: int) -> int:
    row = db.execute(f"SELECT episode_id FROM alarms WHERE id = ? AND {_IS_RAISING}", (alarm_id,)).fetchone()
    if row is None:
        raise InputError("only the raising of a channel's alarm can be marked")
    return int(row["episode_id"])


def mark(db: Connection, episode_id: int, verdict: str, now_s: float, name: str, note: str) -> None:
    """Replaces the episode's mark, or with an empty verdict removes it."""
    db.execute("DELETE FROM marks WHERE alarm_id IN (SELECT id FROM alarms WHERE episode_id = ?)", (episode_id,))
    if verdict:
        db.execute(
            "INSERT INTO marks (alarm_id, verdict, given_s, name, note) VALUES (?, ?, ?, ?, ?)",
            (episode_id, verdict, now_s, name, note),
        )


def site_rates(db: Connection, since_s: float, until_s: float) -> list[Json]:
    """Each site's episodes of this period by their marks, set against the time that its channels were watched."""
    period = {"since_s": since_s, "until_s": until_s}
    raised: Counter[str] = Counter()
    kinds: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for site, kind, verdict, changes, beginnings in db.execute(
        f"""SELECT site, kind, verdict, count(*), count(CASE WHEN episode_id = a.id THEN 1 END)
            FROM alarms a JOIN gateways g ON g.id = a.gateway_id LEFT JOIN marks ON alarm_id = a.id
            WHERE {_IS_RAISING} AND time_s BETWEEN :since_s AND :until_s GROUP BY site, kind, verdict""",
        period,
    ):
        raised[site] += beginnings
        kinds[site, verdict][kind] += changes
    rates = []
    for site, watched_s in _watched_s(db, period).items():
        confirmed, false = (kinds[site, verdict].total() for verdict in VERDICTS)
        rates.append(
            {
                "site": site,
                "confirmed": confirmed,
                "false": false,
                "unmarked": max(raised[site] - confirmed - false, 0),
                "false_kinds": dict(kinds[site, "false"].most_common()),
                "false_share": false / (confirmed + false) if confirmed + false else None,
                "channel_years": watched_s / YEAR_S,
                "false_per_channel_year": false * YEAR_S / watched_s if watched_s and confirmed + false else None,
            }
        )
    return rates


def _watched_s(db: Connection, period: Json) -> dict[str, float]:
    """Returns the channel time that each site was watched. A channel counts from its first report to its last."""
    reports = "FROM reports WHERE channel_id = c.id AND time_s BETWEEN :since_s AND :until_s"
    rows = db.execute(
        f"""SELECT site, sum((SELECT max(time_s) {reports}) - (SELECT min(time_s) {reports}))
            FROM gateways g JOIN channels c ON c.gateway_id = g.id GROUP BY site ORDER BY site""",
        period,
    )
    return {site: watched_s or 0.0 for site, watched_s in rows}
