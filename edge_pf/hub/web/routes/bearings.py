"""Two reasons for a channel to learn afresh: "bearing replaced" ends a life in the history, "learn again" does not."""

import time

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.commands import orders
from edge_pf.hub.storage import replacements
from edge_pf.hub.storage.fleet import Json, Scope, latest_report
from edge_pf.hub.storage.sql import Connection
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import MOST_NOTE_CHARACTERS, audit, backend, body, caller, signature, text
from edge_pf.times import parse_iso_time
from edge_pf.wire.messages import is_name

routes = Blueprint("bearings", __name__)


@routes.post("/api/channels/<site>/<turbine>/<channel>/replaced")
@needs(Role.OPERATOR)
def replaced(site: str, turbine: str, channel: str) -> Json:
    failed, also = body().get("failed", False), body().get("also", [])
    if not isinstance(failed, bool):
        abort(400, "failed must be true or false")
    if not (isinstance(also, list) and all(map(is_name, also))):
        abort(400, "also must be a list of this turbine's channels")
    stopped_s, name, note = _stopped_s(), signature(), text("note", MOST_NOTE_CHARACTERS)
    with backend().database.writing() as db:
        now_s, since_s = time.time(), {}
        for each in dict.fromkeys((channel, *also)):
            since_s[each] = replacements.record(db, Scope(site, turbine, each), stopped_s, failed, now_s, name, note)
            audit(db, f"replaced a {'damaged ' * failed}bearing", f"{site}/{turbine}/{each}", note)
        return _reset_what_can_be(db, site, turbine, since_s, now_s)


@routes.post("/api/channels/<site>/<turbine>/<channel>/reset")
@needs(Role.OPERATOR)
def reset(site: str, turbine: str, channel: str) -> tuple[Json, int]:
    """For when the reset that went with a replacement has failed or expired."""
    place = Scope(site, turbine, channel)
    with backend().database.writing() as db:
        command_id = _order(db, place, orders.misfired_since_s(db, place), "reset")
        audit(db, "ordered a reset", f"{site}/{turbine}/{channel}")
    return {"ids": [command_id]}, 202


@routes.post("/api/channels/<site>/<turbine>/<channel>/learn-again")
@needs(Role.OPERATOR)
def learn_again(site: str, turbine: str, channel: str) -> tuple[Json, int]:
    """For a first start, an overhaul or a moved sensor."""
    note = text("note", MOST_NOTE_CHARACTERS)
    with backend().database.writing() as db:
        command_id = _order(db, Scope(site, turbine, channel), None, orders.RELEARN)
        audit(db, "had a channel learn again", f"{site}/{turbine}/{channel}", note)
    return {"ids": [command_id]}, 202


def state_of_bearing(db: Connection, site: str, turbine: str, channel: str) -> Json:
    """For a channel's view: its replacements, the reset that followed the last one, and any "learn again" since."""
    place = Scope(site, turbine, channel)
    past = replacements.listing(db, place)
    since = [order for order in orders.listing(db, place) if not past or order["given"] >= past[0]["time"]]
    return {
        "replacements": past,
        "reset": next((order for order in since if past and order["action"] == "reset"), None),
        "relearn": since[0] if since and since[0]["action"] == orders.RELEARN else None,
        "cannot_reset": _cannot_reset(db, site, turbine),
    }


def _order(db: Connection, place: Scope, since_s: float | None, action: str) -> int:
    """By default from now, or from the last reading of a logger whose clock is ahead."""
    if obstacle := _cannot_reset(db, place.site or "", place.turbine or ""):
        abort(409, obstacle)
    now_s = time.time()
    if since_s is None:
        report = latest_report(db, place)
        since_s = max(now_s, parse_iso_time(report["time"])) if report else now_s
    return orders.order_reset(db, place, since_s, caller().name, now_s, action)


def _reset_what_can_be(db: Connection, site: str, turbine: str, since_s: dict[str, float], now_s: float) -> Json:
    """The bearing has been replaced whether or not its gateway can be told, so a refusal undoes nothing."""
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


def _stopped_s() -> float | None:
    try:
        return parse_iso_time(text("stopped")) if text("stopped") else None
    except ValueError:
        abort(400, "stopped must be a time like 2026-01-31T14:00:00Z")
