"""Keeps a late reset from wiping later alarms on a gateway of an earlier release, which cannot tell that it is late."""

import json

from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.wire.messages import EQUIPMENT_KINDS, MAX_RESEND_RANGES


def later_alarms(db: Connection, command: Row, since_s: float) -> list[str] | None:
    """The kinds of the channel's open alarms that were raised after this time.

    None while the hub lacks any alarm that the gateway's status names as open, as just after an outage.
    """
    status = json.loads(command["status"])
    seqs = set((status.get("alarm_seqs") or ())[:MAX_RESEND_RANGES])
    alarms = db.execute(
        f"""SELECT seq, channel, kind, time_s FROM alarms a JOIN streams s ON s.id = a.stream_id
            WHERE a.gateway_id = ? AND s.name = ? AND seq IN ({", ".join("?" * len(seqs)) or "NULL"})""",
        (command["gateway_id"], status.get("stream"), *seqs),
    ).fetchall()
    if seqs - {alarm["seq"] for alarm in alarms}:
        return None
    later = {alarm["kind"] for alarm in alarms if alarm["channel"] == command["channel"] and alarm["time_s"] > since_s}
    return sorted(later - set(EQUIPMENT_KINDS))
