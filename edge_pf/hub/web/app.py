"""Puts the routes together. Every error is answered as `{"error": "a sentence"}`."""

import json
import sqlite3

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException

from edge_pf.hub.web.access import SAFETY_HEADERS, require_access
from edge_pf.hub.web.context import Backend as Backend
from edge_pf.hub.web.routes import alarms, downloads, fleet, monitoring

MOST_BODY_BYTES = 32_768
LARGEST_BODY_BYTES = MOST_BODY_BYTES


def create_app(backend: Backend) -> Flask:
    app = Flask(__name__)
    app.config.update(BACKEND=backend, MAX_CONTENT_LENGTH=MOST_BODY_BYTES)
    app.json.sort_keys = False  # type: ignore[attr-defined]  # Flask declares only the provider's base class
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    for subject in (fleet, alarms, downloads, monitoring):
        app.register_blueprint(subject.routes)
    app.before_request(lambda: require_access(request, backend.token))
    app.after_request(_add_headers)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(sqlite3.OperationalError, _database_fault)
    return app


def _add_headers(response: Response) -> Response:
    response.headers.update(SAFETY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _refusal(error: HTTPException) -> tuple[str, int, list[tuple[str, str]]]:
    headers = dict(error.get_headers()) | {"Content-Type": "application/json"}
    return json.dumps({"error": error.description}), error.code or 500, list(headers.items())


def _database_fault(error: sqlite3.OperationalError) -> tuple[Response, int]:
    return jsonify(error=f"the hub's database failed: {error}"), 503
