"""Open and past alarms, and what operators say about them."""

import time

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.alarms.alarm_book import AlarmBook, OutdatedError
from edge_pf.hub.storage import episodes, fleet, marks
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.sql import Connection
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import (
    ID,
    MOST_NOTE_CHARACTERS,
    audit,
    backend,
    body,
    note_or,
    require_seen,
    signature,
    state_of_hub,
    text,
)
from edge_pf.hub.web.filters import alarm_filter, scope, searched_scope, whole_number
from edge_pf.times import DAY_S
from edge_pf.wire.messages import MAX_SEQ

DEFAULT_DAYS = 365
DEFAULT_EPISODES, MOST_EPISODES = 100, 10_000
MOST_ACKNOWLEDGED_AT_ONCE = 1_000

routes = Blueprint("alarms", __name__)


@routes.get("/api/alarms")
@needs(Role.VIEWER)
def open_alarms() -> list[Json]:
    with backend().database.reading() as db:
        return fleet.open_alarms(db, scope())


@routes.get("/api/episodes")
@needs(Role.VIEWER)
def alarm_page() -> Json:
    part, limit = searched_scope(), min(whole_number("limit") or DEFAULT_EPISODES, MOST_EPISODES)
    with backend().database.reading() as db:
        ids = episodes.ids(db, part, alarm_filter(), limit + 1)
        return state_of_hub() | {
            "sites": fleet.sites(db),
            "kinds": episodes.kinds(db),
            "open": episodes.open_counts(db, part),
            "episodes": episodes.described(db, ids[:limit]),
            "has_more": len(ids) > limit,
        }


@routes.post(f"/api/alarms/<{ID}:alarm_id>/acknowledge")
@needs(Role.OPERATOR)
def acknowledge(alarm_id: int) -> tuple[str, int]:
    name, note = signature(), text("note", MOST_NOTE_CHARACTERS)
    with backend().database.writing() as db:
        _acknowledge(db, alarm_id, name, note)
    return "", 204


@routes.post("/api/alarms/acknowledge")
@needs(Role.OPERATOR)
def acknowledge_several() -> tuple[str, int]:
    """Acknowledges several alarms: all of them, or none."""
    ids, name, note = body().get("ids"), signature(), text("note", MOST_NOTE_CHARACTERS)
    is_list = isinstance(ids, list) and all(type(each) is int and 0 < each <= MAX_SEQ for each in ids)
    if not (ids and is_list and len(ids) <= MOST_ACKNOWLEDGED_AT_ONCE):
        abort(400, f"choose from 1 to {MOST_ACKNOWLEDGED_AT_ONCE:,} alarms, and give their ids as a list")
    with backend().database.writing() as db:
        for alarm_id in dict.fromkeys(ids):
            try:
                _acknowledge(db, alarm_id, name, note)
            except OutdatedError as error:
                abort(409, f"none was acknowledged, because of {_subject(*marks.place_of(db, alarm_id))}: {error}")
    return "", 204


@routes.post(f"/api/alarms/<{ID}:alarm_id>/mark")
@needs(Role.OPERATOR)
def mark(alarm_id: int) -> tuple[str, int]:
    verdict, name = body().get("verdict"), signature()
    if verdict not in (*marks.VERDICTS, ""):
        abort(400, 'verdict must be "confirmed" or "false", or "" to remove the mark')
    with backend().database.writing() as db:
        subject, episode_id = _subject(*marks.place_of(db, alarm_id)), marks.episode_to_mark(db, alarm_id)
        standing = marks.of_episodes(db, [episode_id]).get(episode_id, {"version": "", "note": ""})
        require_seen(standing["version"], "somebody else has changed this mark in the meantime")
        note = note_or(standing["note"])
        marks.mark(db, episode_id, verdict, time.time(), name, note)
        audit(db, f"marked an alarm as {verdict}" if verdict else "removed a mark", subject, note)
    return "", 204


@routes.get("/api/false-alarms")
@needs(Role.VIEWER)
def false_alarms() -> Json:
    days, now_s = whole_number("days") or DEFAULT_DAYS, time.time()
    with backend().database.reading() as db:
        sites = marks.site_rates(db, now_s - days * DAY_S, now_s + DAY_S)  # a gateway's clock may be a little ahead
    return state_of_hub() | {"days": days, "sites": sites}


def _acknowledge(db: Connection, alarm_id: int, name: str, note: str) -> None:
    AlarmBook(db, time.time()).acknowledge(alarm_id, name, note)
    audit(db, "acknowledged an alarm", _subject(*marks.place_of(db, alarm_id)), note)


def _subject(place: Scope, kind: str) -> str:
    return f"{kind} on " + "/".join(filter(None, place))
