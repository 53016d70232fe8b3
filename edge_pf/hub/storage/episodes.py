"""The fleet's alarms as people count them: one episode from each raising to its clearing, open or past."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from edge_pf.hub.alarms.changes import SEVERITIES
from edge_pf.hub.storage import fleet, marks
from edge_pf.hub.storage.fleet import IN_SCOPE, Json, Scope, chosen, matches
from edge_pf.hub.storage.period import Period
from edge_pf.hub.storage.sql import Connection, Row, placeholders
from edge_pf.times import iso_time

STATES = ("open", "past")
ANSWERS = ("yes", "no")
MARKS = (*marks.VERDICTS, "none")
EPISODES_AT_ONCE = 900

# In these, `a` is an episode's first change and `o` is its row among the open alarms.
_MARKED = "SELECT episode_id FROM marks JOIN alarms m ON m.id = marks.alarm_id"
_ACKNOWLEDGED = "SELECT episode_id FROM acknowledgements k JOIN alarms m ON m.id = k.alarm_id"
_MARK_TESTS = {
    "none": f"a.channel != '' AND NOT EXISTS ({_MARKED} WHERE m.episode_id = a.id)",
    **{verdict: f"a.id IN ({_MARKED} WHERE verdict = '{verdict}')" for verdict in marks.VERDICTS},
}
_ACKNOWLEDGEMENT_TESTS = {
    ("open", "yes"): "o.acknowledged_id IS NOT NULL",
    ("open", "no"): "o.acknowledged_id IS NULL",
    ("past", "yes"): f"a.id IN ({_ACKNOWLEDGED})",
    ("past", "no"): f"NOT EXISTS ({_ACKNOWLEDGED} WHERE m.episode_id = a.id)",
}
_QUERIES = {
    "open": """
        SELECT a.id FROM open_alarms o CROSS JOIN alarms present CROSS JOIN alarms a CROSS JOIN gateways g
        WHERE present.id = o.alarm_id AND a.id = present.episode_id AND g.id = o.gateway_id AND retired = 0 AND {tests}
        ORDER BY present.severity DESC, a.time_s DESC, a.id DESC""",
    "past": """
        SELECT a.id FROM alarms a JOIN gateways g ON g.id = a.gateway_id
        WHERE a.state = 'raised' AND a.episode_id = a.id AND {tests} AND NOT EXISTS (
            SELECT 1 FROM open_alarms o JOIN alarms present ON present.id = o.alarm_id
            WHERE o.gateway_id = a.gateway_id AND o.channel = a.channel AND o.kind = a.kind
                  AND present.episode_id = a.id)
        ORDER BY a.time_s DESC, a.id DESC""",
}


class Filter(NamedTuple):
    """Which episodes to list. A field that is None selects everything."""

    state: str | None = None
    kind: str | None = None
    acknowledged: str | None = None
    mark: str | None = None
    raised: Period = Period()


def ids(db: Connection, scope: Scope, wanted: Filter, limit: int | None = None) -> list[int]:
    """Returns the ids of the episodes that pass the filter: the open ones first, by severity, then the newest."""
    parameters = scope.parameters() | {"kind": wanted.kind, "from_s": wanted.raised.from_s, "to_s": wanted.raised.to_s}
    found: list[int] = []
    for state in STATES:
        if wanted.state in (None, state) and len(found) != limit:
            query = _QUERIES[state].format(tests=" AND ".join(_tests(scope, wanted, state)))
            most = f"LIMIT {limit - len(found):d}" if limit else ""
            found += [episode for (episode,) in db.execute(f"{query} {most}", parameters)]
    return found


def described(db: Connection, episode_ids: Sequence[int]) -> list[Json]:
    """Describes each episode with its times, acknowledgement and mark. A past one is shown at its worst."""
    changes: dict[int, list[Row]] = defaultdict(list)
    given: dict[int, Json] = {}
    for start in range(0, len(episode_ids), EPISODES_AT_ONCE):
        some = episode_ids[start : start + EPISODES_AT_ONCE]
        given |= marks.of_episodes(db, some)
        for row in db.execute(
            f"""SELECT a.id, episode_id, state, severity, time_s, message, given_s, name, note,
                       o.alarm_id AS open_id, o.acknowledged_id, a.stream_id != g.stream_id AS orphaned
                FROM alarms a JOIN gateways g ON g.id = a.gateway_id LEFT JOIN acknowledgements k ON k.alarm_id = a.id
                LEFT JOIN open_alarms o ON o.gateway_id = a.gateway_id AND o.channel = a.channel AND o.kind = a.kind
                WHERE episode_id IN ({placeholders(some)}) ORDER BY seq, a.id""",
            some,
        ):
            changes[row["episode_id"]].append(row)
    return [_episode(changes[episode]) | {"mark": given.get(episode)} for episode in episode_ids]


def open_counts(db: Connection, scope: Scope) -> Json:
    """How many are open at each severity, and how many of all those are `unacknowledged`."""
    counts = dict.fromkeys((*SEVERITIES, "unacknowledged"), 0)
    for severity, number, acknowledged in db.execute(
        f"""SELECT severity, count(*), count(acknowledged_id)
            FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id JOIN gateways g ON g.id = o.gateway_id
            WHERE retired = 0 AND {IN_SCOPE} GROUP BY severity""",
        scope.parameters(),
    ):
        counts[SEVERITIES[severity]] = number
        counts["unacknowledged"] += number - acknowledged
    return counts


def kinds(db: Connection) -> list[str]:
    """Returns every kind of alarm ever stored. It jumps through the index, where DISTINCT would read every alarm."""
    rows = db.execute(
        """WITH RECURSIVE seen (kind) AS (
               SELECT min(kind) FROM alarms
               UNION ALL SELECT (SELECT min(kind) FROM alarms WHERE kind > seen.kind) FROM seen WHERE kind IS NOT NULL)
           SELECT kind FROM seen WHERE kind IS NOT NULL"""
    )
    return [kind for (kind,) in rows]


def _tests(scope: Scope, wanted: Filter, state: str) -> list[str]:
    tests = [IN_SCOPE, matches("a.channel"), "a.time_s BETWEEN :from_s AND :to_s", chosen("a.kind", "kind")]
    if scope.channel:
        tests.append("a.channel IN ('', :channel)")
    if wanted.acknowledged:
        tests.append(_ACKNOWLEDGEMENT_TESTS[state, wanted.acknowledged])
    if wanted.mark:
        tests.append(_MARK_TESTS[wanted.mark])
    return tests


def _episode(changes: list[Row]) -> Json:
    first, last = changes[0], changes[-1]
    raisings = [change for change in changes if change["state"] == "raised"]
    is_open = last["open_id"] == last["id"]
    if is_open:  # an acknowledgement lapses when the alarm worsens
        acknowledged = [change for change in changes if change["id"] == last["acknowledged_id"]]
    else:
        acknowledged = [change for change in changes if change["given_s"] is not None]
    shown = last if is_open else max(reversed(raisings), key=lambda change: change["severity"])
    return fleet.brief(json.loads(shown["message"])) | {
        "id": shown["id"],
        "episode": first["id"],
        "open": is_open,
        "raised": iso_time(first["time_s"]),
        "cleared": iso_time(last["time_s"]) if last["state"] == "cleared" else None,
        "acknowledged": fleet.acknowledgement(acknowledged[-1]) if acknowledged else None,
        "orphaned": is_open and bool(last["orphaned"]),
    }
