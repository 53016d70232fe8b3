"""The fleet, a gateway and a channel."""

from collections.abc import Iterable

from flask import Blueprint, abort, request

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage import fleet, history, marks, neighbours
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.sql import Connection
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import audit, backend, scope, state_of_hub, whole_number
from edge_pf.hub.web.routes.bearings import state_of_bearing
from edge_pf.times import DAY_S

MOST_CHANGES_SHOWN = 200

routes = Blueprint("fleet", __name__)


@routes.get("/api/fleet")
@needs(Role.VIEWER)
def fleet_view() -> Json:
    part = scope()._replace(search=request.args.get("search") or None)
    with backend().database.reading() as db:
        return state_of_hub() | {
            "sites": fleet.sites(db),
            "counts": fleet.urgency_counts(db, part),
            "channels": fleet.channels(db, part, whole_number("limit")),
            "troubled_gateways": fleet.gateways(db, part, troubled_only=True),
        }


@routes.get("/api/channels/<site>/<turbine>/<channel>")
@needs(Role.VIEWER)
def channel_view(site: str, turbine: str, channel: str) -> Json:
    part, days = Scope(site, turbine, channel), whole_number("days")
    with backend().database.reading() as db:
        view = _detail(db, part)
        if not view["channels"]:
            abort(404, f"{site}/{turbine} has no channel {channel}")
        return view | {
            "report": fleet.latest_report(db, part),
            "trend": history.trend(db, part, days and days * DAY_S),
            **state_of_bearing(db, site, turbine, channel),
        }


@routes.get("/api/channels/<site>/<turbine>/<channel>/comparison")
@needs(Role.VIEWER)
def comparison(site: str, turbine: str, channel: str) -> Json:
    days = whole_number("days")
    with backend().database.reading() as db:
        found = neighbours.comparison(db, Scope(site, turbine, channel), days and days * DAY_S)
    return found or abort(404, f"{site}/{turbine}/{channel} has no reports")


@routes.get("/api/gateways")
@needs(Role.VIEWER)
def gateways() -> list[Json]:
    with backend().database.reading() as db:
        return fleet.gateways(db, scope())


@routes.get("/api/gateways/<site>/<turbine>")
@needs(Role.VIEWER)
def gateway_view(site: str, turbine: str) -> Json:
    with backend().database.reading() as db:
        return _detail(db, Scope(site, turbine))


@routes.post("/api/gateways/<site>/<turbine>/retire")
@needs(Role.OPERATOR)
def retire(site: str, turbine: str) -> tuple[str, int]:
    with backend().database.writing() as db:
        if refusal := fleet.retire(db, site, turbine):
            abort(409, refusal)
        audit(db, "retired a gateway", f"{site}/{turbine}")
    return "", 204


@routes.get("/api/gaps")
@needs(Role.VIEWER)
def gaps() -> list[Json]:
    with backend().database.reading() as db:
        return fleet.gaps(db, scope())


def _detail(db: Connection, part: Scope) -> Json:
    found = fleet.gateways(db, part)
    if not found:
        abort(404, f"this hub has no gateway {part.site}/{part.turbine}")
    episodes = marks.episodes(db, part)

    def marked(changes: Iterable[Json]) -> list[Json]:
        return [change | episodes.get(change["id"], {}) for change in changes]

    return state_of_hub() | {
        "gateway": found[0],
        "channels": fleet.channels(db, part),
        "alarms": marked(fleet.open_alarms(db, part)),
        "history": marked(history.alarm_changes(db, part, MOST_CHANGES_SHOWN)),
    }
