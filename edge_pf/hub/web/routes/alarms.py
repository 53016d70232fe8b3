"""Open alarms, and what operators say about them."""

import time

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.storage import fleet, marks
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import (
    ID,
    MOST_NOTE_CHARACTERS,
    audit,
    backend,
    body,
    scope,
    signature,
    state_of_hub,
    text,
    whole_number,
)
from edge_pf.times import DAY_S

DEFAULT_DAYS = 365

routes = Blueprint("alarms", __name__)


@routes.get("/api/alarms")
@needs(Role.VIEWER)
def open_alarms() -> list[Json]:
    with backend().database.reading() as db:
        return fleet.open_alarms(db, scope())


@routes.post(f"/api/alarms/<{ID}:alarm_id>/acknowledge")
@needs(Role.OPERATOR)
def acknowledge(alarm_id: int) -> tuple[str, int]:
    name, note = signature(), text("note", MOST_NOTE_CHARACTERS)
    with backend().database.writing() as db:
        AlarmBook(db, time.time()).acknowledge(alarm_id, name, note)
        audit(db, "acknowledged an alarm", _subject(*marks.place_of(db, alarm_id)), note)
    return "", 204


@routes.post(f"/api/alarms/<{ID}:alarm_id>/mark")
@needs(Role.OPERATOR)
def mark(alarm_id: int) -> tuple[str, int]:
    verdict, name, note = body().get("verdict"), signature(), text("note", MOST_NOTE_CHARACTERS)
    if verdict not in (*marks.VERDICTS, ""):
        abort(400, 'verdict must be "confirmed" or "false", or "" to remove the mark')
    with backend().database.writing() as db:
        place, kind = marks.place_of(db, alarm_id)
        marks.mark(db, place, alarm_id, verdict, time.time(), name, note)
        audit(db, f"marked an alarm as {verdict}" if verdict else "removed a mark", _subject(place, kind), note)
    return "", 204


@routes.get("/api/false-alarms")
@needs(Role.VIEWER)
def false_alarms() -> Json:
    days, now_s = whole_number("days") or DEFAULT_DAYS, time.time()
    with backend().database.reading() as db:
        sites = marks.site_rates(db, now_s - days * DAY_S, now_s + DAY_S)  # a gateway's clock may be a little ahead
    return state_of_hub() | {"days": days, "sites": sites}


def _subject(place: Scope, kind: str) -> str:
    return f"{kind} on " + "/".join(filter(None, place))
