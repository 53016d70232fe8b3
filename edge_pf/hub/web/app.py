"""The routes. Every error is answered as `{"error": "a sentence"}`."""

import json
import sqlite3
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flask import Blueprint, Flask, Response, abort, current_app, jsonify, request
from werkzeug.exceptions import HTTPException

from edge_pf.hub.alarms.alarm_book import AlarmBook, OutdatedError
from edge_pf.hub.receiving.incoming import is_text
from edge_pf.hub.storage import fleet, history
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.web import metrics
from edge_pf.hub.web.access import SAFETY_HEADERS, require_access
from edge_pf.hub.web.exports import EXPORTS
from edge_pf.times import DAY_S, iso_time
from edge_pf.wire.messages import MAX_SEQ, decode

MOST_BODY_BYTES = 32_768
MOST_CHARACTERS = {"name": 100, "note": 2_000}
MOST_CHANGES_SHOWN = 200

routes = Blueprint("hub", __name__)


@dataclass(frozen=True, slots=True)
class Backend:
    """What the routes need from the running hub."""

    database: Database
    token: str | None
    announce: bool
    receiving_problem: Callable[[], str | None]
    webhook_problem: Callable[[], str | None]


def create_app(backend: Backend) -> Flask:
    app = Flask(__name__)
    app.config.update(BACKEND=backend, MAX_CONTENT_LENGTH=MOST_BODY_BYTES)
    app.json.sort_keys = False  # type: ignore[attr-defined]  # Flask declares only the provider's base class
    app.before_request(lambda: require_access(request, backend.token))
    app.register_blueprint(routes)
    return app


@routes.get("/")
def page() -> Response:
    return current_app.send_static_file("index.html")


@routes.get("/api/fleet")
def fleet_view() -> Json:
    scope = _scope()._replace(search=request.args.get("search") or None)
    with _backend().database.reading() as db:
        return _state_of_hub() | {
            "sites": fleet.sites(db),
            "counts": fleet.urgency_counts(db, scope),
            "channels": fleet.channels(db, scope, _whole_number("limit")),
            "troubled_gateways": fleet.gateways(db, scope, troubled_only=True),
        }


@routes.get("/api/channels/<site>/<turbine>/<channel>")
def channel_view(site: str, turbine: str, channel: str) -> Json:
    scope, days = Scope(site, turbine, channel), _whole_number("days")
    with _backend().database.reading() as db:
        view = _detail(db, scope)
        if not view["channels"]:
            abort(404, f"{site}/{turbine} has no channel {channel}")
        return view | {
            "report": fleet.latest_report(db, scope),
            "trend": history.trend(db, scope, days and days * DAY_S),
        }


@routes.get("/api/gateways/<site>/<turbine>")
def gateway_view(site: str, turbine: str) -> Json:
    with _backend().database.reading() as db:
        return _detail(db, Scope(site, turbine))


@routes.get("/api/<any(alarms, gateways, gaps):name>")
def listing(name: str) -> list[Json]:
    with _backend().database.reading() as db:
        if name == "alarms":
            return fleet.open_alarms(db, _scope())
        return fleet.gateways(db, _scope()) if name == "gateways" else fleet.gaps(db, _scope())


@routes.post(f"/api/alarms/<int(max={MAX_SEQ}):alarm_id>/acknowledge")
def acknowledge(alarm_id: int) -> tuple[str, int]:
    backend = _backend()
    try:
        body = decode(request.get_data())
    except ValueError as error:
        abort(400, f"the body must be a JSON object: {error}")
    for field, most in MOST_CHARACTERS.items():
        if not is_text(body.setdefault(field, "")) or len(body[field]) > most:
            abort(400, f"{field} must be text of at most {most:,} characters")
    try:
        with backend.database.writing() as db:
            AlarmBook(db, time.time(), backend.announce).acknowledge(alarm_id, body["name"], body["note"])
    except OutdatedError as error:
        abort(409, str(error))
    return "", 204


@routes.post("/api/gateways/<site>/<turbine>/retire")
def retire(site: str, turbine: str) -> tuple[str, int]:
    with _backend().database.writing() as db:
        if not fleet.retire(db, site, turbine):
            abort(409, f"{site}/{turbine} is not a quiet gateway of this hub")
    return "", 204


@routes.get(f"/export/<any({', '.join(EXPORTS)}):name>.csv")
def export(name: str) -> Response:
    database, scope = _backend().database, _scope()

    def chunks() -> Iterator[str]:
        with database.reading() as db:
            yield from EXPORTS[name].chunks(db, scope)

    return Response(chunks(), mimetype="text/csv", headers={"Content-Disposition": f"attachment; filename={name}.csv"})


@routes.get("/metrics")
def prometheus() -> Response:
    backend = _backend()
    with backend.database.reading() as db:
        text = metrics.exposition(db, receiving=backend.receiving_problem() is None)
    return Response(text, content_type=metrics.CONTENT_TYPE)


@routes.get("/healthz")
def health() -> Json:
    if problem := _backend().receiving_problem():
        abort(503, problem)
    return {"receiving": True}


@routes.after_app_request
def add_headers(response: Response) -> Response:
    response.headers.update(SAFETY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


@routes.app_errorhandler(HTTPException)
def refusal(error: HTTPException) -> tuple[str, int, list[tuple[str, str]]]:
    headers = dict(error.get_headers()) | {"Content-Type": "application/json"}
    return json.dumps({"error": error.description}), error.code or 500, list(headers.items())


@routes.app_errorhandler(sqlite3.OperationalError)
def database_fault(error: sqlite3.OperationalError) -> tuple[Response, int]:
    return jsonify(error=f"the hub's database failed: {error}"), 503


def _backend() -> Backend:
    backend: Backend = current_app.config["BACKEND"]
    return backend


def _scope() -> Scope:
    return Scope(*(request.args.get(name) or None for name in ("site", "turbine", "channel")))


def _whole_number(name: str) -> int | None:
    text = request.args.get(name)
    if text and not (text.isdecimal() and len(text) <= 9 and int(text) > 0):
        abort(400, f"{name} must be a whole number above zero, of at most nine digits")
    return int(text) if text else None


def _state_of_hub() -> Json:
    backend = _backend()
    return {
        "time": iso_time(int(time.time())),
        "receiving_problem": backend.receiving_problem(),
        "webhook_problem": backend.webhook_problem(),
    }


def _detail(db: sqlite3.Connection, scope: Scope) -> Json:
    gateways = fleet.gateways(db, scope)
    if not gateways:
        abort(404, f"this hub has no gateway {scope.site}/{scope.turbine}")
    return _state_of_hub() | {
        "gateway": gateways[0],
        "channels": fleet.channels(db, scope),
        "alarms": fleet.open_alarms(db, scope),
        "history": list(history.alarm_changes(db, scope, MOST_CHANGES_SHOWN)),
    }
