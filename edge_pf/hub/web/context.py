"""What a route gets from the running hub, and from the request."""

import time
from dataclasses import dataclass, field

from flask import abort, current_app, g, request

from edge_pf.hub.accounts.audit import record
from edge_pf.hub.accounts.roles import Caller
from edge_pf.hub.alarms.news import WEBHOOK
from edge_pf.hub.health import Health
from edge_pf.hub.notify.heartbeat import Heartbeat
from edge_pf.hub.notify.notifications import Notifications
from edge_pf.hub.receiving.incoming import is_text
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import iso_time
from edge_pf.wire.messages import MAX_SEQ, decode

ID = f"int(max={MAX_SEQ})"  # the converter for a row's id in a route
MOST_NOTE_CHARACTERS = 2_000


@dataclass(frozen=True, slots=True)
class Backend:
    database: Database
    token: str | None = None
    health: Health = field(default_factory=Health)
    commands_enabled: bool = False
    notifications: Notifications | None = None
    heartbeat: Heartbeat | None = None


def backend() -> Backend:
    running: Backend = current_app.config["BACKEND"]
    return running


def caller() -> Caller:
    asking: Caller = g.caller
    return asking


def signature() -> str:
    """The name to put under a note. Only those who are not logged in as a user may type their own."""
    return text("name") if caller().user_id is None else caller().name


def audit(db: Connection, action: str, subject: str, detail: str = "") -> None:
    record(db, time.time(), caller().name, action, subject, detail, caller().token)


def state_of_hub() -> Json:
    """Returns the hub's time, problems and caller.

    Every page's answer has them, to show stale data and allowed actions.
    """
    health, heartbeat, notifications = backend().health, backend().heartbeat, backend().notifications
    senders = notifications.senders if notifications else {}
    warnings = [sender.warning for name, sender in senders.items() if sender.warning and name != WEBHOOK]
    return {
        "time": iso_time(int(time.time())),
        "receiving_problem": health.receiving_problem(),
        "webhook_problem": health.route_problems().get(WEBHOOK),
        "notification_problems": warnings,
        "heartbeat_problem": heartbeat.problem if heartbeat else None,
        "caller": {
            "name": caller().name,
            "role": str(caller().role),
            "is_user": caller().user_id is not None,
            "may_log_in": caller().user_id is None and backend().token is not None,
        },
    }


def body() -> Json:
    try:
        return decode(request.get_data())
    except ValueError as error:
        abort(400, f"the body must be a JSON object: {error}")


def text(name: str, most: int = 100) -> str:
    """A field of the body, or empty where it is left out."""
    value: str = body().get(name, "")
    if not is_text(value) or len(value) > most:
        abort(400, f"{name} must be text of at most {most:,} characters")
    return value


def note_or(standing: str) -> str:
    """Returns the body's note, or the `standing` one if the body has none."""
    return text("note", MOST_NOTE_CHARACTERS) if "note" in body() else standing


def require_seen(version: str, refusal: str) -> None:
    """Answers 409 if the body's `seen` names another version than this. So nobody overwrites a change unseen."""
    if "seen" in body() and text("seen") != version:
        abort(409, refusal)
