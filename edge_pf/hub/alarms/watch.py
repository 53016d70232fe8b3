"""The hub's alarms about a gateway: it is silent, has a lasting fault, keeps restarting, or shares its name.

They are timed on the listening clock, which counts the seconds during which a hub was subscribed and storing. It is
monotonic and kept in the database. So setting the time, a reconnect and a restart of the hub reset no timer, and the
hub's own absence is held against no gateway.
"""

import json
from typing import Literal

from edge_pf.alarms import Alarm
from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.changes import DUPLICATE, FAULT, RESTARTING, SILENT, AlarmKey
from edge_pf.hub.alarms.faults import Faults, listed_faults, lost_states
from edge_pf.hub.storage.fleet import among
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import iso_time, spoken_duration

MISSED_HEARTBEATS = 5
USUAL_HEARTBEAT_S = 60.0
WITHOUT_HEARTBEAT_S = 3600.0  # for a gateway that has not said how often to expect it
RESTART_S = 20.0  # a gateway that is back within this time has only restarted
BACKLOG_S = 3.0  # what comes this soon after connecting was waiting in the broker
TWINS = (
    "Two gateways use this name, so their readings are mixed and one's alarm can hide the other's. "
    "Give each its own site and turbine."
)
RESTARTS = (
    "The gateway keeps restarting or losing its link, so it may miss readings and alarms. Check its log and its power."
)


def silence_limit_s(heartbeat_s: float | None) -> float:
    """How long a gateway may go unheard."""
    return MISSED_HEARTBEATS * heartbeat_s + RESTART_S if heartbeat_s else WITHOUT_HEARTBEAT_S


class GatewayWatch:
    """Runs the listening clock, and raises and clears the alarms."""

    def __init__(self) -> None:
        self._last_at_s: float | None = None
        self._resumed_at_s = 0.0

    def check(self, db: Connection, now_s: float, elapsed_s: float, *, was_interrupted: bool = False) -> None:
        """Checks every gateway. `elapsed_s` is how long this hub has listened since its last check."""
        stored_at_s = db.execute("SELECT listened_s FROM hub").fetchone()[0]
        # Several hubs may run the clock. Each counts from its own last reading, so that no second counts twice.
        last_at_s = stored_at_s if self._last_at_s is None else min(self._last_at_s, stored_at_s)
        if was_interrupted:
            self._resumed_at_s = stored_at_s
        self._last_at_s = now_at_s = max(stored_at_s, last_at_s + elapsed_s)
        db.execute("UPDATE hub SET listened_s = ?", (now_at_s,))
        raised_s: dict[int, dict[str, float]] = {}
        for gateway_id, kind, received_s in db.execute(
            """SELECT o.gateway_id, o.kind, received_s FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id
               WHERE o.channel = ''"""
        ):
            raised_s.setdefault(gateway_id, {})[kind] = received_s
        lost = lost_states(db)
        for gateway in db.execute(  # most gateways need no look
            f"""SELECT * FROM gateways
                WHERE retired = 0 AND (heard_at_s + coalesce(heartbeat_s, :longest_s) <= :now_at_s
                                       OR offline_s IS NOT NULL OR twins_until_s > :now_s OR restarted_at_s IS NOT NULL
                                       OR problems > 0 OR faults != '{{}}' OR {among("id", lost)}
                                       OR id IN (SELECT gateway_id FROM open_alarms WHERE channel = ''))
                ORDER BY id""",
            {"now_s": now_s, "now_at_s": now_at_s, "longest_s": WITHOUT_HEARTBEAT_S},
        ).fetchall():
            alarms = _GatewayAlarms(db, gateway, raised_s.get(gateway["id"], {}), now_s)
            is_silent = gateway["heard_at_s"] is None or now_at_s >= self._deadline_at_s(gateway)
            alarms.check_silence(is_silent)
            alarms.check_twins()
            alarms.check_restarts()
            if not is_silent and gateway["offline_s"] is None:  # or its last status says nothing about now
                alarms.check_faults(lost.get(gateway["id"]), now_at_s)

    def _deadline_at_s(self, gateway: Row) -> float:
        heartbeat_s: float | None = gateway["heartbeat_s"]
        offline_at_s: float | None = gateway["offline_at_s"]
        if offline_at_s is None:
            return float(gateway["heard_at_s"]) + silence_limit_s(heartbeat_s)
        if offline_at_s < self._resumed_at_s + BACKLOG_S:
            # The hub may have missed what followed the will. Give the gateway time for a heartbeat.
            return offline_at_s + (heartbeat_s or USUAL_HEARTBEAT_S) + RESTART_S
        return offline_at_s + RESTART_S


class _GatewayAlarms:
    """Raises and clears one gateway's alarms during one check. `raised_s` has the open ones by kind."""

    def __init__(self, db: Connection, gateway: Row, raised_s: dict[str, float], now_s: float) -> None:
        self._db, self._gateway, self._raised_s, self._now_s = db, gateway, raised_s, now_s

    def check_silence(self, is_silent: bool) -> None:
        if is_silent and SILENT not in self._raised_s:
            faults = Faults(self._gateway["faults"])
            faults.forget_untold()
            self._db.execute(
                "UPDATE gateways SET heard_at_s = NULL, faults = ? WHERE id = ?", (faults.save(), self._gateway["id"])
            )
            since = iso_time(int(self._gateway["contact_s"]))
            text = f"This gateway has sent nothing since {since}, so its alarms cannot arrive."
            self._enter(SILENT, "raised", f"{text} Check its power and its link.")
        elif not is_silent and SILENT in self._raised_s:
            lasted = spoken_duration(max(self._now_s - self._raised_s[SILENT], 0.0))
            self._enter(SILENT, "cleared", f"The gateway is back, {lasted} after this alarm was raised.")

    def check_twins(self) -> None:
        # A time too far ahead was set before the clock was put back.
        has_twin = 0 < self._gateway["twins_until_s"] - self._now_s <= 2 * silence_limit_s(self._gateway["heartbeat_s"])
        self._follow(DUPLICATE, has_twin, TWINS, "Only one gateway uses this name now.")

    def check_restarts(self) -> None:
        self._follow(
            RESTARTING, self._gateway["restarted_at_s"] is not None, RESTARTS, "The gateway has stopped restarting."
        )

    def check_faults(self, lost_state: str | None, now_at_s: float) -> None:
        faults, texts = Faults(self._gateway["faults"]), listed_faults(json.loads(self._gateway["status"]))
        if lost_state:
            texts.append(lost_state)
        if lasting := faults.update(texts, now_at_s):
            self._enter(FAULT, "raised", f"The gateway has a fault that may hide damage: {'; '.join(lasting)}")
        elif FAULT in self._raised_s and not faults.is_alarm:
            self._enter(FAULT, "cleared", "The gateway's faults have ended.")
        if (timers := faults.save()) != self._gateway["faults"]:
            self._db.execute("UPDATE gateways SET faults = ? WHERE id = ?", (timers, self._gateway["id"]))

    def _follow(self, kind: str, is_due: bool, raising: str, clearing: str) -> None:
        if is_due and kind not in self._raised_s:
            self._enter(kind, "raised", raising)
        elif not is_due and kind in self._raised_s:
            self._enter(kind, "cleared", clearing)

    def _enter(self, kind: str, state: Literal["raised", "cleared"], text: str) -> None:
        """Stores an alarm change in the form of a gateway's message, with the hub as its stream."""
        alarm = Alarm(kind, state, "warning", int(self._now_s), text)
        hub = self._db.execute("SELECT id, (SELECT coalesce(max(id), 0) + 1 FROM alarms) AS seq FROM hub").fetchone()
        origin = {"site": self._gateway["site"], "turbine": self._gateway["turbine"], "channel": "gateway"}
        message = origin | {"stream": hub["id"], "seq": hub["seq"]} | alarm.as_dict()
        AlarmBook(self._db, self._now_s).enter(AlarmKey(self._gateway["id"], "", kind), None, alarm.time_s, message)
