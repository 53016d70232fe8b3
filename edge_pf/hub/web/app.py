"""Puts the routes together. Every error is answered as `{"error": "a sentence"}`."""

import json
from functools import partial

from flask import Flask, Response, jsonify
from werkzeug.exceptions import HTTPException

from edge_pf.errors import InputError
from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.alarms.alarm_book import OutdatedError
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.hub.web import cross_site
from edge_pf.hub.web.access import needs, require_role
from edge_pf.hub.web.context import Backend as Backend
from edge_pf.hub.web.routes import (
    account,
    alarms,
    bearings,
    commands,
    downloads,
    fleet,
    monitoring,
    notifications,
    users,
)
from edge_pf.wire.commands import MOST_MODEL_BYTES

MOST_BODY_BYTES = 32_768
LARGEST_BODY_BYTES = MOST_MODEL_BYTES  # the route that takes a model raises the limit for itself


def create_app(backend: Backend) -> Flask:
    app = Flask(__name__)
    app.config.update(BACKEND=backend, MAX_CONTENT_LENGTH=MOST_BODY_BYTES)
    app.json.sort_keys = False  # type: ignore[attr-defined]  # Flask declares only the provider's base class
    # The page's own files hold no data, and it needs them to ask for a login.
    app.add_url_rule("/", "page", needs(Role.ANYONE)(lambda: app.send_static_file("index.html")))
    needs(Role.ANYONE)(app.view_functions["static"])
    for subject in (fleet, alarms, bearings, commands, downloads, monitoring, notifications, account, users):
        app.register_blueprint(subject.routes)
    app.before_request(require_role)
    app.before_request(cross_site.refuse_foreign_changes)
    app.after_request(cross_site.add_safety_headers)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(InputError, partial(_error, 400, ""))
    app.register_error_handler(OutdatedError, partial(_error, 409, ""))
    app.register_error_handler(DatabaseError, partial(_error, 503, "the hub's database failed: "))
    return app


def _refusal(error: HTTPException) -> tuple[str, int, list[tuple[str, str]]]:
    headers = dict(error.get_headers()) | {"Content-Type": "application/json"}
    return json.dumps({"error": error.description}), error.code or 500, list(headers.items())


def _error(status: int, opening: str, error: Exception) -> tuple[Response, int]:
    return jsonify(error=f"{opening}{error}"), status
