"""An administrator's view of the users, and of what they have done."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Blueprint

from edge_pf.hub.accounts import audit, passwords, users
from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import backend, caller, state_of_hub, text
from edge_pf.hub.web.filters import whole_number

ENTRIES_AT_A_TIME = 100

routes = Blueprint("users", __name__)


@routes.get("/api/users")
@needs(Role.ADMINISTRATOR)
def listing() -> Json:
    with backend().database.reading() as db:
        return state_of_hub() | {"users": users.listing(db)}


@routes.post("/api/users")
@needs(Role.ADMINISTRATOR)
def add() -> tuple[str, int]:
    name, role, password_hash = text("name"), Role.named(text("role")), _password_hash()
    with _roster() as roster:
        roster.add(name, role, password_hash)
    return "", 204


@routes.post("/api/users/<name>/role")
@needs(Role.ADMINISTRATOR)
def set_role(name: str) -> tuple[str, int]:
    with _roster() as roster:
        roster.set_role(name, Role.named(text("role")))
    return "", 204


@routes.post("/api/users/<name>/password")
@needs(Role.ADMINISTRATOR)
def set_password(name: str) -> tuple[str, int]:
    password_hash = _password_hash()
    with _roster() as roster:
        roster.set_password(name, password_hash)
    return "", 204


@routes.post("/api/users/<name>/remove")
@needs(Role.ADMINISTRATOR)
def remove(name: str) -> tuple[str, int]:
    with _roster() as roster:
        roster.remove(name)
    return "", 204


@routes.get("/api/audit")
@needs(Role.ADMINISTRATOR)
def audit_trail() -> Json:
    with backend().database.reading() as db:
        entries = audit.entries(db, ENTRIES_AT_A_TIME + 1, whole_number("before"))
    return state_of_hub() | {"entries": entries[:ENTRIES_AT_A_TIME], "has_older": len(entries) > ENTRIES_AT_A_TIME}


def _password_hash() -> str:
    return passwords.hashed(text("password", passwords.LONGEST))


@contextmanager
def _roster() -> Iterator[users.Roster]:
    with backend().database.writing() as db:
        yield users.Roster(db, time.time(), caller().name, caller().token)
