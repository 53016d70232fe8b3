"""An alarm's changes, in its gateway's order. An episode is a run of them from a raising to the clearing."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from edge_pf.alarms import Severity
from edge_pf.hub.storage.sql import Connection

SEVERITIES: tuple[str, ...] = get_args(Severity)
WARNING, CRITICAL = SEVERITIES.index("warning"), SEVERITIES.index("critical")
CLEARED = -1  # the level of an alarm that is not raised

# The kinds that the hub raises about a gateway. Their channel is empty.
SILENT, DUPLICATE, FAULT, RESTARTING = "gateway_silent", "gateway_duplicate", "gateway_fault", "gateway_restarting"

LEVEL = f"CASE WHEN a.state = 'raised' THEN a.severity ELSE {CLEARED} END"
OF_KEY = "gateway_id = ? AND channel = ? AND kind = ?"


class AlarmKey(NamedTuple):
    gateway_id: int
    channel: str
    kind: str


class Change(NamedTuple):
    id: int
    stream_id: int | None
    level: int  # the severity's place in SEVERITIES, or CLEARED
    is_acknowledged: bool = False


def severity_rank(name: str) -> int:
    """Returns a severity's place in SEVERITIES. An unknown one, from a later gateway, counts as a warning."""
    return SEVERITIES.index(name) if name in SEVERITIES else WARNING


def newest_first(db: Connection, key: AlarmKey) -> Iterator[Change]:
    """The changes from the latest installation of the gateway that has any."""
    stream = db.execute(
        """SELECT id FROM streams s WHERE gateway_id = :gateway_id AND EXISTS (
               SELECT 1 FROM alarms
               WHERE gateway_id = :gateway_id AND channel = :channel AND kind = :kind AND stream_id = s.id
           ) ORDER BY rank DESC, id DESC""",
        key._asdict(),
    ).fetchone()
    rows = db.execute(
        f"""SELECT id, stream_id, {LEVEL}, k.alarm_id IS NOT NULL
            FROM alarms a LEFT JOIN acknowledgements k ON k.alarm_id = id
            WHERE {OF_KEY} AND coalesce(stream_id, 0) = ? ORDER BY seq DESC, id DESC""",
        (*key, stream["id"] if stream else 0),
    )
    return map(Change._make, rows)


def assign_episode(db: Connection, key: AlarmKey, stream_id: int | None, seq: int, alarm_id: int) -> None:
    """Give a new change its episode. One that came late may also split, extend or begin that of the later ones."""
    changes = f"SELECT id, state, episode_id FROM alarms WHERE {OF_KEY} AND coalesce(stream_id, 0) = ? AND (seq, id)"
    place = (*key, stream_id or 0, seq, alarm_id)
    before = db.execute(f"{changes} < (?, ?) ORDER BY seq DESC, id DESC LIMIT 1", place).fetchone()
    episode_id = before["episode_id"] if before and before["state"] == "raised" else None
    for change_id, state, stored_id in db.execute(f"{changes} >= (?, ?) ORDER BY seq, id", place).fetchall():
        if state == "raised":
            episode_id = episode_id or change_id
        if stored_id == episode_id and change_id != alarm_id:
            return
        db.execute("UPDATE alarms SET episode_id = ? WHERE id = ?", (episode_id, change_id))
        if state == "cleared":
            episode_id = None
