"""Uploading models, sending them to gateways, and the commands under way."""

import time

from flask import Blueprint, abort, request

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.commands import models, orders
from edge_pf.hub.receiving.incoming import is_text
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import ID, audit, backend, body, caller, state_of_hub
from edge_pf.hub.web.filters import scope
from edge_pf.wire.commands import MOST_MODEL_BYTES

routes = Blueprint("commands", __name__)


@routes.get("/api/commands")
@needs(Role.VIEWER)
def listing() -> list[Json]:
    with backend().database.reading() as db:
        return orders.listing(db, scope())


@routes.post(f"/api/commands/<{ID}:command_id>/cancel")
@needs(Role.OPERATOR)
def cancel(command_id: int) -> tuple[str, int]:
    with backend().database.writing() as db:
        command = orders.cancel(db, command_id, time.time())
        if command["action"] == "model" and caller().role < Role.ADMINISTRATOR:
            abort(403, "only an administrator may cancel a model")
        audit(db, "cancelled a command", _subject(command), _content(command))
    return "", 204


@routes.get("/api/models")
@needs(Role.VIEWER)
def roll_out() -> Json:
    with backend().database.reading() as db:
        uploaded, gateways = models.listing(db), orders.roll_out(db)
    for model in uploaded:
        model["tried"] = orders.is_tried(gateways, model["name"])
        model["rest"] = len(orders.the_rest(gateways, model["name"]))
    shown = {"models": uploaded, "gateways": gateways}
    return state_of_hub() | {"enabled": backend().commands_enabled} | shown


@routes.post("/api/models")
@needs(Role.ADMINISTRATOR)
def upload() -> tuple[Json, int]:
    if (request.content_length or 0) > MOST_MODEL_BYTES:
        abort(413, f"a model for gateways may have at most {MOST_MODEL_BYTES // 2**20} MiB")
    request.max_content_length = MOST_MODEL_BYTES
    checked = models.check(request.args.get("name", ""), request.get_data())
    with backend().database.writing() as db:
        models.add(db, checked, caller().name, time.time())
        audit(db, "uploaded a model", checked.name)
    return {"name": checked.name}, 201


@routes.post("/api/models/<name>/send")
@needs(Role.ADMINISTRATOR)
def send(name: str) -> tuple[Json, int]:
    _require_key()
    with backend().database.writing() as db:
        gateways = _the_rest(db, name) if body().get("gateways") == "rest" else _chosen()
        ids = orders.order_model(db, name, gateways, caller().name, time.time())
        _audit_orders(db, "sent a model", ids)
    return {"ids": ids}, 202


@routes.post("/api/models/roll-back")
@needs(Role.ADMINISTRATOR)
def roll_back() -> tuple[Json, int]:
    _require_key()
    gateways = _chosen()
    with backend().database.writing() as db:
        ids = orders.order_roll_back(db, gateways, caller().name, time.time())
        _audit_roll_backs(db, ids)
    return {"ids": ids}, 202


@routes.post("/api/models/<name>/withdraw")
@needs(Role.ADMINISTRATOR)
def withdraw(name: str) -> tuple[Json, int]:
    _require_key()
    with backend().database.writing() as db:
        cancelled, ids = orders.withdraw(db, name, caller().name, time.time())
        audit(db, "withdrew a model", name)
        _audit_orders(db, "cancelled a command", cancelled)
        _audit_roll_backs(db, ids)
    return {"ids": ids, "cancelled": cancelled}, 202


@routes.app_errorhandler(orders.RefusedError)
def refused(error: orders.RefusedError) -> tuple[Json, int]:
    return {"error": str(error)}, 409


def _require_key() -> None:
    if not backend().commands_enabled:
        abort(409, "this hub sends no commands, as it was started without --command-key-file")


def _the_rest(db: Connection, model: str) -> list[str]:
    """Returns the gateways that do not have the model yet. The body's `count`, if given, must be their number."""
    gateways = orders.roll_out(db)
    rest = orders.the_rest(gateways, model)
    if len(rest) > 1 and not orders.is_tried(gateways, model):  # to send it to one is to try it
        abort(409, f"no gateway runs {model} yet; try it on a few before you send it to the rest")
    if body().get("count", len(rest)) != len(rest):
        abort(409, f"the number of gateways that would get {model} has changed to {len(rest)}; look again")
    return rest


def _audit_orders(db: Connection, action: str, ids: list[int]) -> None:
    for command in (orders.find(db, command_id) for command_id in ids):
        audit(db, action, _subject(command), _content(command))


def _audit_roll_backs(db: Connection, ids: list[int]) -> None:
    for command in (orders.find(db, command_id) for command_id in ids):
        running = orders.running_model(db, command["site"], command["turbine"])
        audit(db, "rolled a model back", _subject(command), f"from {running} to {_content(command)}")


def _subject(command: Json) -> str:
    return "/".join(filter(None, (command["site"], command["turbine"], command["channel"])))


def _content(command: Json) -> str:
    if command["action"] != "model":
        return str(command["action"])
    return command["model"] or "the model in its config"


def _chosen() -> list[str]:
    names = body().get("gateways")
    if not isinstance(names, list) or not names or not all(map(is_text, names)):
        abort(400, 'choose at least one gateway, as in {"gateways": ["north/t07"]}')
    return list(dict.fromkeys(names))
