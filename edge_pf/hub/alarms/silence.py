"""The hub's own alarm: a gateway that has gone quiet, so that its bearings are unwatched."""

import sqlite3

from edge_pf.alarms import Alarm
from edge_pf.hub.alarms.alarm_book import AlarmBook, AlarmKey
from edge_pf.times import iso_time, spoken_duration

KIND = "gateway_silent"
MISSED_HEARTBEATS = 5
USUAL_HEARTBEAT_S = 60.0
WITHOUT_HEARTBEAT_S = 3600.0  # for a gateway that has not said how often to expect it
RESTART_S = 20.0  # a gateway that is back within this time has only restarted
BACKLOG_S = 3.0  # what comes this soon after connecting was waiting in the broker


def check_silence(db: sqlite3.Connection, book: AlarmBook, now_s: float, listening_since_s: float) -> None:
    """Raise and clear the alarms. Time during which the hub itself was not listening is held against no gateway."""
    for gateway in db.execute(
        """SELECT g.id, site, turbine, contact_s, offline_s, json_extract(status, '$.heartbeat_s') AS heartbeat_s,
                  a.received_s AS raised_s
           FROM gateways g LEFT JOIN open_alarms o ON o.gateway_id = g.id AND o.channel = ''
                           LEFT JOIN alarms a ON a.id = o.alarm_id
           WHERE NOT retired"""
    ).fetchall():
        if gateway["raised_s"] is None:
            if now_s >= _deadline_s(gateway, listening_since_s):
                text = (
                    f"Nothing from this gateway since {iso_time(int(gateway['contact_s']))}, so no alarm of its "
                    "channels can arrive. Check its power and its link."
                )
                _enter(db, book, gateway, Alarm(KIND, "raised", "warning", int(now_s), text))
        elif gateway["contact_s"] > gateway["raised_s"] and gateway["offline_s"] is None:
            text = f"The gateway is back, {spoken_duration(now_s - gateway['raised_s'])} after this alarm was raised."
            _enter(db, book, gateway, Alarm(KIND, "cleared", "warning", int(now_s), text))


def _deadline_s(gateway: sqlite3.Row, listening_since_s: float) -> float:
    heartbeat_s: float | None = gateway["heartbeat_s"]
    offline_s: float | None = gateway["offline_s"]
    if offline_s is None:
        patience_s = MISSED_HEARTBEATS * heartbeat_s + RESTART_S if heartbeat_s else WITHOUT_HEARTBEAT_S
        return max(float(gateway["contact_s"]), listening_since_s) + patience_s
    if offline_s < listening_since_s + BACKLOG_S:
        # Old news, and a full broker drops what came after it. Give the gateway time for a heartbeat.
        return listening_since_s + (heartbeat_s or USUAL_HEARTBEAT_S) + RESTART_S
    return offline_s + RESTART_S


def _enter(db: sqlite3.Connection, book: AlarmBook, gateway: sqlite3.Row, alarm: Alarm) -> None:
    """In the shape of a gateway's alarm message, with the hub as its stream."""
    hub = db.execute("SELECT id, (SELECT coalesce(max(id), 0) + 1 FROM alarms) AS seq FROM hub").fetchone()
    origin = {"site": gateway["site"], "turbine": gateway["turbine"], "channel": "gateway"}
    message = origin | {"stream": hub["id"], "seq": hub["seq"]} | alarm.as_dict()
    book.enter(AlarmKey(gateway["id"], "", KIND), None, alarm.time_s, message)
