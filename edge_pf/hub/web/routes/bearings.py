"""A replaced bearing ends a life in the hub's history, and has its gateway start learning the new one."""

import time
from collections.abc import Iterable

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.commands import orders
from edge_pf.hub.storage import replacements
from edge_pf.hub.storage.fleet import Json, Scope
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
        now_s, channels = time.time(), dict.fromkeys((channel, *also))
        for each in channels:
            replacements.record(db, Scope(site, turbine, each), stopped_s, failed, now_s, name, note)
            audit(db, f"replaced a {'damaged ' * failed}bearing", f"{site}/{turbine}/{each}", note)
        return _reset_what_can_be(db, site, turbine, channels, now_s)


@routes.post("/api/channels/<site>/<turbine>/<channel>/reset")
@needs(Role.OPERATOR)
def reset(site: str, turbine: str, channel: str) -> tuple[Json, int]:
    """For when the reset that went with a replacement has failed or expired."""
    with backend().database.writing() as db:
        if obstacle := _cannot_reset(db, site, turbine):
            abort(409, obstacle)
        command_id = orders.order_reset(db, site, turbine, channel, caller().name, time.time())
        audit(db, "ordered a reset", f"{site}/{turbine}/{channel}")
    return {"ids": [command_id]}, 202


def state_of_bearing(db: Connection, site: str, turbine: str, channel: str) -> Json:
    """For a channel's view: its replacements, and the reset that followed the last one."""
    place = Scope(site, turbine, channel)
    past = replacements.listing(db, place)
    resets = [order for order in orders.listing(db, place) if past and order["given"] >= past[0]["time"]]
    return {
        "replacements": past,
        "reset": resets[0] if resets else None,
        "cannot_reset": _cannot_reset(db, site, turbine),
    }


def _reset_what_can_be(db: Connection, site: str, turbine: str, channels: Iterable[str], now_s: float) -> Json:
    """The bearing has been replaced whether or not its gateway can be told, so a refusal undoes nothing."""
    if obstacle := _cannot_reset(db, site, turbine):
        return {"ids": [], "cannot_reset": obstacle}
    ids, refusals = [], []
    for channel in channels:
        try:
            ids.append(orders.order_reset(db, site, turbine, channel, caller().name, now_s))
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
