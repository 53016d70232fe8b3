"""The critical alarms that nobody has attended to."""

from itertools import takewhile

from edge_pf.hub.alarms.changes import CLEARED, CRITICAL, AlarmKey, newest_first
from edge_pf.hub.notify.wording import CHANGE_COLUMNS, AlarmChange
from edge_pf.hub.storage.failures import OF_OLD_BEARING
from edge_pf.hub.storage.sql import Connection, placeholders


def unattended(db: Connection) -> dict[AlarmKey, AlarmChange]:
    """Returns the open critical alarms that are not acknowledged, not marked false, and not of a replaced bearing."""
    rows = db.execute(
        f"""SELECT {CHANGE_COLUMNS}
            FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id JOIN gateways g ON g.id = o.gateway_id
            WHERE acknowledged_id IS NULL AND a.severity = {CRITICAL} AND retired = 0 AND NOT EXISTS (
                SELECT 1 FROM channels c JOIN replacements r ON r.channel_id = c.id
                WHERE c.gateway_id = a.gateway_id AND c.name = a.channel AND {OF_OLD_BEARING})"""
    ).fetchall()
    alarms = {AlarmKey(row["gateway_id"], row["channel"], row["kind"]): AlarmChange.of(row) for row in rows}
    return {key: alarm for key, alarm in alarms.items() if not _is_marked_false(db, key)}


def _is_marked_false(db: Connection, key: AlarmKey) -> bool:
    """Whether the alarm is marked false. A mark that was given while it was less severe does not count."""
    episode = [*takewhile(lambda change: change.level != CLEARED, newest_first(db, key))]
    *_, became_critical = takewhile(lambda change: change.level == CRITICAL, episode)
    marks = db.execute(
        f"""SELECT 1 FROM marks WHERE verdict = 'false' AND alarm_id IN ({placeholders(episode)})
                AND given_s >= (SELECT received_s FROM alarms WHERE id = ?)""",
        [*(change.id for change in episode), became_critical.id],
    )
    return marks.fetchone() is not None
