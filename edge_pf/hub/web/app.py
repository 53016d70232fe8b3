"""Puts the routes together. Every error is answered as `{"error": "a sentence"}`, or to a person as a page."""

import html
import json
from functools import partial

from flask import Flask, Response, request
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

ERROR_PAGE = """<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>edge-pf</title>
<link rel="stylesheet" href="{root}static/styles/base.css">
<main><h1>That did not work</h1><p>{sentence}.</p><p><a href="{root}">Back to the fleet</a></p></main>
</html>
"""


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


def _refusal(error: HTTPException) -> Response:
    response = _error(error.code or 500, "", error.description)
    response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    return response


def _error(status: int, opening: str, error: object) -> Response:
    sentence = f"{opening}{error}"
    # A browser sends one of these when a person follows a link, such as a download's. A script sends neither.
    if request.headers.get("Sec-Fetch-Mode") == "navigate" or "Upgrade-Insecure-Requests" in request.headers:
        root = "../" * (request.path.count("/") - 1) or "./"
        page = ERROR_PAGE.format(root=root, sentence=html.escape(sentence[:1].upper() + sentence[1:].rstrip(".")))
        return Response(page, status, mimetype="text/html")
    return Response(json.dumps({"error": sentence}), status, mimetype="application/json")
