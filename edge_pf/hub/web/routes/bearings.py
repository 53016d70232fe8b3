"""The two reasons for a channel to learn again: "bearing replaced" ends a life, and "learn again" does not."""

import time

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.commands import orders
from edge_pf.hub.storage import replacements
from edge_pf.hub.storage.fleet import Json, Scope, latest_report
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import (
    ID,
    MOST_NOTE_CHARACTERS,
    audit,
    backend,
    body,
    caller,
    note_or,
    require_seen,
    signature,
    text,
)
from edge_pf.times import parse_iso_time, spoken_time
from edge_pf.wire.messages import is_name

routes = Blueprint("bearings", __name__)


@routes.post("/api/channels/<site>/<turbine>/<channel>/replaced")
@needs(Role.OPERATOR)
def replaced(site: str, turbine: str, channel: str) -> Json:
    failed, also = _failed(False), body().get("also", [])
    if not (isinstance(also, list) and all(map(is_name, also))):
        abort(400, "also must be a list of this turbine's channels")
    stopped_s, name, note = _stopped_s(), signature(), text("note", MOST_NOTE_CHARACTERS)
    with backend().database.writing() as db:
        past = replacements.listing(db, Scope(site, turbine, channel))
        require_seen(past[0]["version"] if past else "", "somebody else has recorded a replacement in the meantime")
        now_s, since_s = time.time(), {}
        for each in dict.fromkeys((channel, *also)):
            since_s[each] = replacements.record(db, Scope(site, turbine, each), stopped_s, failed, now_s, name, note)
            action = "replaced a damaged bearing" if failed else "replaced a bearing"
            audit(db, action, f"{site}/{turbine}/{each}", note)
        return _reset_what_can_be(db, site, turbine, since_s, now_s)


@routes.post(f"/api/replacements/<{ID}:replacement_id>/correct")
@needs(Role.OPERATOR)
def correct(replacement_id: int) -> tuple[str, int]:
    """Corrects a replacement. What the body leaves out stays as it is."""
    stopped_s = _stopped_s()
    with backend().database.writing() as db:
        for row in _recorded_with(db, replacement_id):
            place, failed, note = replacements.place_of(row), _failed(bool(row["failed"])), note_or(row["note"])
            replacements.correct(db, row, stopped_s, failed, time.time(), note)
            if stopped_s is not None and row["is_latest"]:
                orders.move_resets(db, place, row["given_s"], stopped_s)
            after = _described(row["time_s"] if stopped_s is None else stopped_s, failed, note)
            before = _described(row["time_s"], row["failed"], row["note"])
            audit(db, "corrected a replacement", _name(place), f"from {before} to {after}")
    return "", 204


@routes.post(f"/api/replacements/<{ID}:replacement_id>/withdraw")
@needs(Role.OPERATOR)
def withdraw(replacement_id: int) -> Json:
    """Withdraws a replacement, and cancels its reset if the gateway has not carried that out."""
    cancelled = []
    with backend().database.writing() as db:
        for row in _recorded_with(db, replacement_id):
            place = replacements.place_of(row)
            replacements.withdraw(db, row)
            if row["is_latest"]:
                cancelled += orders.detach_resets(db, place, row["given_s"], time.time())
            audit(db, "withdrew a replacement", _name(place), _described(row["time_s"], row["failed"], row["note"]))
    return {"cancelled": cancelled}


@routes.post("/api/channels/<site>/<turbine>/<channel>/reset")
@needs(Role.OPERATOR)
def reset(site: str, turbine: str, channel: str) -> tuple[Json, int]:
    """Orders a reset again, when the one that went with a replacement has failed or expired."""
    place = Scope(site, turbine, channel)
    with backend().database.writing() as db:
        command_id = _order(db, place, orders.unfinished_reset_since_s(db, place), "reset")
        audit(db, "ordered a reset", f"{site}/{turbine}/{channel}")
    return {"ids": [command_id]}, 202


@routes.post("/api/channels/<site>/<turbine>/<channel>/learn-again")
@needs(Role.OPERATOR)
def learn_again(site: str, turbine: str, channel: str) -> tuple[Json, int]:
    """Orders a reset that ends no life: for a first start, an overhaul or a moved sensor."""
    note = text("note", MOST_NOTE_CHARACTERS)
    with backend().database.writing() as db:
        command_id = _order(db, Scope(site, turbine, channel), None, orders.RELEARN)
        audit(db, "ordered a channel to learn again", f"{site}/{turbine}/{channel}", note)
    return {"ids": [command_id]}, 202


def state_of_bearing(db: Connection, place: Scope, past: list[Json]) -> Json:
    """Returns the reset after the last of a channel's `past` replacements, and any "learn again" since."""
    since = [order for order in orders.listing(db, place) if not past or order["given"] >= past[0]["time"]]
    return {
        "reset": next((order for order in since if past and order["action"] == "reset"), None),
        "relearn": since[0] if since and since[0]["action"] == orders.RELEARN else None,
        "cannot_reset": _cannot_reset(db, place.site or "", place.turbine or ""),
    }


def _order(db: Connection, place: Scope, since_s: float | None, action: str) -> int:
    """Orders a reset. By default it learns from now, or from the last reading if the logger's clock is ahead."""
    if obstacle := _cannot_reset(db, place.site or "", place.turbine or ""):
        abort(409, obstacle)
    now_s = time.time()
    if since_s is None:
        report = latest_report(db, place)
        since_s = max(now_s, parse_iso_time(report["time"])) if report else now_s
    return orders.order_reset(db, place, since_s, caller().name, now_s, action)


def _reset_what_can_be(db: Connection, site: str, turbine: str, since_s: dict[str, float], now_s: float) -> Json:
    """Orders the channels' resets. A refusal undoes nothing, since the bearing has been replaced in any case."""
    if obstacle := _cannot_reset(db, site, turbine):
        return {"ids": [], "cannot_reset": obstacle}
    ids, refusals = [], []
    for channel, time_s in since_s.items():
        try:
            ids.append(orders.order_reset(db, Scope(site, turbine, channel), time_s, caller().name, now_s))
        except orders.RefusedError as refusal:
            refusals.append(str(refusal))
    return {"ids": ids, "cannot_reset": "; ".join(refusals) or None}


def _cannot_reset(db: Connection, site: str, turbine: str) -> str | None:
    if not backend().commands_enabled:
        return "this hub was started without --command-key-file"
    return None if "reset" in orders.allowed(db, site, turbine) else "this gateway's config does not allow a reset"


def _recorded_with(db: Connection, replacement_id: int) -> list[Row]:
    rows = replacements.recorded_with(db, replacement_id)
    if not rows:
        abort(404, "there is no such replacement; it may have been withdrawn")
    require_seen(replacements.version(rows[0]), "somebody else has corrected this replacement in the meantime")
    return rows


def _name(place: Scope) -> str:
    return f"{place.site}/{place.turbine}/{place.channel}"


def _described(stopped_s: float, failed: bool, note: str) -> str:
    return f"{spoken_time(stopped_s)} ({'damaged' if failed else 'not damaged'}{note and ': '}{note})"


def _failed(standing: bool) -> bool:
    failed = body().get("failed", standing)
    if not isinstance(failed, bool):
        abort(400, "failed must be true or false")
    return failed


def _stopped_s() -> float | None:
    try:
        return parse_iso_time(text("stopped")) if text("stopped") else None
    except ValueError:
        abort(400, "stopped must be a time like 2026-01-31T14:00:00Z")
