"""Operators' verdicts on alarms, and the rate of false alarms that follows from them.

An episode is a run of an alarm's changes from its raising to its clearing, however often it worsens in between. It
sends a crew at most once, so it is marked and counted once.
"""

from collections import Counter, defaultdict

from edge_pf.errors import InputError
from edge_pf.hub.storage.fleet import IN_SCOPE, Json, Scope, chosen
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import YEAR_S, iso_time

VERDICTS = ("confirmed", "false")

# Those of gateways' alarms. The hub's own, about a gateway, say nothing of how well bearings are judged.
_IS_RAISING = "state = 'raised' AND channel != ''"
_BEGINS = """coalesce((
    SELECT state FROM alarms b
    WHERE b.gateway_id = a.gateway_id AND b.channel = a.channel AND b.kind = a.kind AND b.stream_id = a.stream_id
          AND b.seq < a.seq
    ORDER BY b.seq DESC, b.id DESC LIMIT 1), 'cleared') = 'cleared'"""


def episodes(db: Connection, scope: Scope) -> dict[int, Json]:
    """For the id of each change that raises an alarm: its `episode`, which is the id of the first, and the `mark`."""
    found: dict[int, Json] = {}
    episode: Json = {}
    for row in db.execute(
        f"""SELECT a.id, {_BEGINS} AS begins, verdict, given_s, name, note
            FROM gateways g CROSS JOIN alarms a LEFT JOIN marks ON alarm_id = a.id
            WHERE a.gateway_id = g.id AND {_IS_RAISING} AND {IN_SCOPE} AND {chosen("channel", "channel")}
            ORDER BY channel, kind, a.stream_id, seq, a.id""",
        scope._asdict(),
    ):
        if row["begins"]:
            episode = {"episode": row["id"], "mark": None}
        if row["verdict"]:  # on a later change, if the first arrived after the mark was given
            given = {name: row[name] for name in ("verdict", "name", "note")}
            episode["mark"] = given | {"time": iso_time(int(row["given_s"]))}
        found[row["id"]] = episode
    return found


def place_of(db: Connection, alarm_id: int) -> tuple[Scope, str]:
    """An alarm's channel and kind."""
    row = db.execute(
        "SELECT site, turbine, channel, kind FROM alarms a JOIN gateways g ON g.id = gateway_id WHERE a.id = ?",
        (alarm_id,),
    ).fetchone()
    if row is None:
        raise InputError(f"there is no alarm {alarm_id}")
    return Scope(row["site"], row["turbine"], row["channel"]), row["kind"]


def mark(db: Connection, scope: Scope, alarm_id: int, verdict: str, now_s: float, name: str, note: str) -> None:
    """Replaces the episode's mark, or with an empty verdict removes it."""
    known = episodes(db, scope)
    if alarm_id not in known:
        raise InputError("only the raising of a channel's alarm can be marked")
    episode = known[alarm_id]
    db.executemany("DELETE FROM marks WHERE alarm_id = ?", [(id_,) for id_ in known if known[id_] is episode])
    if verdict:
        db.execute(
            "INSERT INTO marks (alarm_id, verdict, given_s, name, note) VALUES (?, ?, ?, ?, ?)",
            (episode["episode"], verdict, now_s, name, note),
        )


def site_rates(db: Connection, since_s: float, until_s: float) -> list[Json]:
    """Each site's episodes of this period by their marks, set against the time that its channels were watched."""
    period = {"since_s": since_s, "until_s": until_s}
    raised: Counter[str] = Counter()
    kinds: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for site, kind, verdict, changes, beginnings in db.execute(
        f"""SELECT site, kind, verdict, count(*), count(CASE WHEN {_BEGINS} THEN 1 END)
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
    """Each channel counts from its first report of the period to its last."""
    reports = "FROM reports WHERE channel_id = c.id AND time_s BETWEEN :since_s AND :until_s"
    rows = db.execute(
        f"""SELECT site, sum((SELECT max(time_s) {reports}) - (SELECT min(time_s) {reports}))
            FROM gateways g JOIN channels c ON c.gateway_id = g.id GROUP BY site ORDER BY site""",
        period,
    )
    return {site: watched_s or 0.0 for site, watched_s in rows}
