"""Logging in and out, and a user's own password and API tokens."""

import logging
import math
import time

from flask import Blueprint, Response, abort, request
from werkzeug.exceptions import TooManyRequests

from edge_pf.hub.accounts import attempts, credentials, passwords, users
from edge_pf.hub.accounts.audit import record
from edge_pf.hub.accounts.roles import Caller, Role
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.hub.web.access import client_address, cookie_name, needs
from edge_pf.hub.web.context import ID, audit, backend, body, caller, state_of_hub, text
from edge_pf.times import DAY_S, spoken_duration

LONGEST_TOKEN_DAYS = 3_650

log = logging.getLogger(__name__)
routes = Blueprint("account", __name__)


# These are beside the page, not under /api: a browser keeps a login for the folder that it was given in, which is
# then the hub's own under whatever prefix a proxy serves it.
@routes.get("/login")
@needs(Role.ANYONE)
def ways_to_log_in() -> Json:
    with backend().database.reading() as db:
        return {"has_users": users.exist(db), "shared_token": backend().token is not None}


@routes.post("/login")
@needs(Role.ANYONE)
def log_in() -> Response:
    name = users.plain_name(text("name"))
    user, password_hash = _authenticated(name, text("password", passwords.LONGEST))
    with backend().database.writing() as db:
        if users.find(db, name) != (user, password_hash):
            abort(403, "this user has just been changed; try again")
        attempts.forgive(db, name, client_address())
        record(db, time.time(), name, "logged in", client_address())
        return _with_session(db, user)


@routes.get("/login-with-token")
@needs(Role.VIEWER)
def log_in_with_token() -> Response:
    """Has the browser ask for the shared token, as it does by itself on a hub without users."""
    return Response(status=303, headers={"Location": "./"})


@routes.post("/logout")
@needs(Role.ANYONE)
def log_out() -> Response:
    if caller().has_session:
        with backend().database.writing() as db:
            credentials.end_session(db, request.cookies.get(cookie_name(), ""))
    response = Response(status=204)
    response.delete_cookie(cookie_name(), path=None)
    return response


@routes.post("/password")
@needs(Role.VIEWER)
def change_password() -> Response:
    """Changes the user's password, and ends their other sessions."""
    name = _in_person().name
    new_hash = passwords.hashed(text("new", passwords.LONGEST))
    user, _ = _authenticated(name, text("old", passwords.LONGEST))
    with backend().database.writing() as db:
        users.Roster(db, time.time(), name).set_password(name, new_hash)
        return _with_session(db, user)


@routes.get("/api/hub")
@needs(Role.VIEWER)
def hub() -> Json:
    """Returns the hub's state alone. A page whose own route was refused needs it for its menu."""
    return state_of_hub()


@routes.get("/api/tokens")
@needs(Role.VIEWER)
def tokens() -> Json:
    with backend().database.reading() as db:
        return state_of_hub() | {"tokens": _visible_tokens(db)}


@routes.post("/api/tokens")
@needs(Role.VIEWER)
def make_token() -> tuple[Json, int]:
    user, label, role, days = _in_person(), text("label"), Role.named(text("role")), body().get("days")
    if days is not None and not (type(days) is int and 1 <= days <= LONGEST_TOKEN_DAYS):
        abort(400, f"days must be a whole number from 1 to {LONGEST_TOKEN_DAYS:,}, or null for a token that lasts")
    with backend().database.writing() as db:
        secret = credentials.make_token(db, user, label, role, time.time(), days and days * DAY_S)
        audit(db, "made a token", label, str(role))
        token_id = max(token["id"] for token in credentials.tokens(db, time.time(), user.user_id))
    return {"token": secret, "id": token_id}, 201


@routes.post(f"/api/tokens/<{ID}:token_id>/revoke")
@needs(Role.VIEWER)
def revoke_token(token_id: int) -> tuple[str, int]:
    if caller().role < Role.ADMINISTRATOR:
        _in_person()
    with backend().database.writing() as db:
        token = next((token for token in _visible_tokens(db) if token["id"] == token_id), None)
        if token is None:
            abort(404, "you have no such token")
        credentials.revoke(db, token_id)
        audit(db, "revoked a token", token["label"], f"of {token['user']}")
    return "", 204


def _authenticated(name: str, password: str) -> tuple[Caller, str]:
    address = client_address()
    with backend().database.writing() as db:
        wait_s, found = attempts.begin(db, name, address, time.time()), users.find(db, name)
    if wait_s:
        sentence = f"too many wrong passwords; try again in {spoken_duration(math.ceil(wait_s))}"
        raise TooManyRequests(sentence, retry_after=math.ceil(wait_s))
    if not passwords.matches(found[1] if found else None, password) or found is None:
        # An unknown name may be a password typed into the wrong field.
        log.warning("failed login from %r as %s", address, name if found else "an unknown user")
        abort(403, "the name or the password is wrong")
    return found


def _with_session(db: Connection, user: Caller) -> Response:
    response = Response(status=204)
    response.set_cookie(
        cookie_name(),
        credentials.start_session(db, user, time.time()),
        max_age=int(credentials.SESSION_S[user.role]),
        path=None,
        secure=request.headers.get("X-Forwarded-Proto") == "https" or (request.origin or "").startswith("https:"),
        httponly=True,
        samesite="Strict",
    )
    return response


def _in_person() -> Caller:
    """Returns the caller, who must have logged in with a password. Otherwise a leaked token could make another."""
    if not caller().has_session:
        abort(403, "log in with your name and password to do this")
    return caller()


def _visible_tokens(db: Connection) -> list[Json]:
    if caller().role == Role.ADMINISTRATOR:
        return credentials.tokens(db, time.time())
    return [] if caller().user_id is None else credentials.tokens(db, time.time(), caller().user_id)
