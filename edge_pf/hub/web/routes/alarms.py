"""Open alarms, and what operators say about them."""

import time

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.alarms.alarm_book import AlarmBook, OutdatedError
from edge_pf.hub.storage import fleet
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import ID, MOST_NOTE_CHARACTERS, backend, scope, text

routes = Blueprint("alarms", __name__)


@routes.get("/api/alarms")
@needs(Role.VIEWER)
def open_alarms() -> list[Json]:
    with backend().database.reading() as db:
        return fleet.open_alarms(db, scope())


@routes.post(f"/api/alarms/<{ID}:alarm_id>/acknowledge")
@needs(Role.OPERATOR)
def acknowledge(alarm_id: int) -> tuple[str, int]:
    name, note = text("name"), text("note", MOST_NOTE_CHARACTERS)
    try:
        with backend().database.writing() as db:
            AlarmBook(db, time.time(), backend().announce).acknowledge(alarm_id, name, note)
    except OutdatedError as error:
        abort(409, str(error))
    return "", 204
