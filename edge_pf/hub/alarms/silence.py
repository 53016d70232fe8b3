"""The hub's own alarms: a gateway has gone quiet, so that its bearings are unwatched, or two share one name."""

from typing import Literal

from edge_pf.alarms import Alarm
from edge_pf.hub.alarms.alarm_book import AlarmBook, AlarmKey
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import iso_time, spoken_duration

SILENT, DUPLICATE = "gateway_silent", "gateway_duplicate"
MISSED_HEARTBEATS = 5
USUAL_HEARTBEAT_S = 60.0
WITHOUT_HEARTBEAT_S = 3600.0  # for a gateway that has not said how often to expect it
RESTART_S = 20.0  # a gateway that is back within this time has only restarted
BACKLOG_S = 3.0  # what comes this soon after connecting was waiting in the broker
TWINS = (
    "Two gateways use this name, so their readings are mixed and one's alarm can hide the other's. "
    "Give each its own site and turbine."
)
NO_TWINS = "Only one gateway is heard under this name now."

Change = tuple[Literal["raised", "cleared"], str]


def check_silence(db: Connection, book: AlarmBook, now_s: float, listening_since_s: float) -> None:
    """Raise and clear the alarms. Time during which the hub itself was not listening is held against no gateway."""
    raised_s = {
        (gateway_id, kind): received_s
        for gateway_id, kind, received_s in db.execute(
            """SELECT o.gateway_id, o.kind, received_s FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id
               WHERE o.channel = ''"""
        )
    }
    for gateway in db.execute(  # one whose next heartbeat is not yet due needs no look
        """SELECT id, site, turbine, contact_s, offline_s, heartbeat_s, twins_until_s FROM gateways
           WHERE retired = 0 AND (contact_s + coalesce(heartbeat_s, 0) <= :now_s OR offline_s IS NOT NULL
                                  OR twins_until_s > :now_s
                                  OR id IN (SELECT gateway_id FROM open_alarms WHERE channel = ''))
           ORDER BY id""",
        {"now_s": now_s},
    ).fetchall():
        if change := _silence(gateway, raised_s.get((gateway["id"], SILENT)), now_s, listening_since_s):
            _enter(db, book, gateway, SILENT, change, now_s)
        has_twin = now_s < gateway["twins_until_s"]
        if has_twin != ((gateway["id"], DUPLICATE) in raised_s):
            _enter(db, book, gateway, DUPLICATE, ("raised", TWINS) if has_twin else ("cleared", NO_TWINS), now_s)


def patience_s(heartbeat_s: float | None) -> float:
    """How long a gateway may go unheard."""
    return MISSED_HEARTBEATS * heartbeat_s + RESTART_S if heartbeat_s else WITHOUT_HEARTBEAT_S


def _silence(gateway: Row, raised_s: float | None, now_s: float, listening_since_s: float) -> Change | None:
    if raised_s is None:
        if now_s >= _deadline_s(gateway, listening_since_s):
            return "raised", (
                f"Nothing from this gateway since {iso_time(int(gateway['contact_s']))}, so no alarm of its "
                "channels can arrive. Check its power and its link."
            )
    elif gateway["offline_s"] is None and gateway["contact_s"] > max(
        raised_s, now_s - patience_s(gateway["heartbeat_s"])
    ):
        return "cleared", f"The gateway is back, {spoken_duration(now_s - raised_s)} after this alarm was raised."
    return None


def _deadline_s(gateway: Row, listening_since_s: float) -> float:
    heartbeat_s: float | None = gateway["heartbeat_s"]
    offline_s: float | None = gateway["offline_s"]
    if offline_s is None:
        return max(float(gateway["contact_s"]), listening_since_s) + patience_s(heartbeat_s)
    if offline_s < listening_since_s + BACKLOG_S:
        # Old news, and a full broker drops what came after it. Give the gateway time for a heartbeat.
        return listening_since_s + (heartbeat_s or USUAL_HEARTBEAT_S) + RESTART_S
    return offline_s + RESTART_S


def _enter(db: Connection, book: AlarmBook, gateway: Row, kind: str, change: Change, now_s: float) -> None:
    """In the shape of a gateway's alarm message, with the hub as its stream."""
    state, text = change
    alarm = Alarm(kind, state, "warning", int(now_s), text)
    hub = db.execute("SELECT id, (SELECT coalesce(max(id), 0) + 1 FROM alarms) AS seq FROM hub").fetchone()
    origin = {"site": gateway["site"], "turbine": gateway["turbine"], "channel": "gateway"}
    message = origin | {"stream": hub["id"], "seq": hub["seq"]} | alarm.as_dict()
    book.enter(AlarmKey(gateway["id"], "", kind), None, alarm.time_s, message)
