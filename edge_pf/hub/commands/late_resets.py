"""Checks a late reset for a gateway of an earlier release, which cannot check for itself what it would clear."""

import json

from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.wire.commands import alarms_raised_since


def later_alarms(db: Connection, command: Row, since_s: float) -> list[str] | None:
    """Returns the kinds of the channel's open alarms that were raised after this time.

    Returns None while the hub lacks an alarm that the gateway's status lists as open, as just after an outage.
    """
    changes = db.execute(
        """SELECT seq, channel, message FROM alarms a JOIN gateways g ON g.id = a.gateway_id
           WHERE g.id = ? AND a.stream_id = g.stream_id ORDER BY seq, a.id""",
        (command["gateway_id"],),
    ).fetchall()
    open_seqs = json.loads(command["status"]).get("alarm_seqs") or ()
    if not set(open_seqs) <= {change["seq"] for change in changes}:
        return None
    messages = (json.loads(change["message"]) for change in changes if change["channel"] == command["channel"])
    return alarms_raised_since(messages, since_s)
