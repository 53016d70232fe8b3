"""Where alarms are sent, and the test button."""

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import audit, backend, caller, state_of_hub, text

routes = Blueprint("notifications", __name__)


@routes.get("/api/notifications")
@needs(Role.OPERATOR)
def listing() -> Json:
    notifications = backend().notifications
    described, warnings = (notifications.describe(), notifications.warnings()) if notifications else ([], [])
    return state_of_hub() | {"routes": described, "warnings": warnings}


@routes.post("/api/notifications/test")
@needs(Role.OPERATOR)
def send_test() -> tuple[str, int]:
    name, notifications = text("route"), backend().notifications or abort(400, "there is no such route")
    problem = notifications.test(name, "" if caller().user_id is None else caller().name)
    with backend().database.writing() as db:
        audit(db, "tested a notification", name, problem or "accepted")
    if problem:
        abort(502, problem)
    return "", 204
