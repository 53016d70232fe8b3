"""The fleet, a gateway and a channel."""

import time

from flask import Blueprint, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage import fleet, history, marks, neighbours, ranking, replacements
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.sql import Connection
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import audit, backend, state_of_hub
from edge_pf.hub.web.filters import chart_period, scope, searched_scope, state_and_order, whole_number
from edge_pf.hub.web.routes.bearings import state_of_bearing
from edge_pf.times import DAY_S

MOST_CHANGES_SHOWN = 200
MOST_TRENDS = 32

routes = Blueprint("fleet", __name__)


@routes.get("/api/fleet")
@needs(Role.VIEWER)
def fleet_view() -> Json:
    part, limit = searched_scope(), whole_number("limit")
    with backend().database.reading() as db:
        ranked = ranking.Ranking(db, part, time.time())
        return state_of_hub() | {
            "sites": fleet.sites(db),
            "summary": ranked.summary(),
            "states": ranked.found,
            "counts": ranking.urgency_counts(ranked.found),
            "channels": ranked.listing(*state_and_order(), limit),
            "troubled_gateways": fleet.gateways(db, part, troubled_only=True),
        }


@routes.get("/api/channels/<site>/<turbine>/<channel>")
@needs(Role.VIEWER)
def channel_view(site: str, turbine: str, channel: str) -> Json:
    part = Scope(site, turbine, channel)
    with backend().database.reading() as db:
        view = _detail(db, part)
        if not view["channels"]:
            abort(404, f"{site}/{turbine} has no channel {channel}")
        return view | {
            "report": fleet.latest_report(db, part),
            "trend": history.trend(db, part, chart_period(db, part)),
            **state_of_bearing(db, part, view["replacements"]),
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


@routes.get("/api/gateways/<site>/<turbine>/trends")
@needs(Role.VIEWER)
def trends(site: str, turbine: str) -> Json:
    """Returns the trends of a turbine's most urgent channels that have reported, by name and over one period."""
    part = Scope(site, turbine)
    with backend().database.reading() as db:
        names = [channel["channel"] for channel in ranking.channels(db, part) if channel["health"]]
        period = chart_period(db, part)
        places = [part._replace(channel=name) for name in sorted(names[:MOST_TRENDS])]
        return {
            "channels": [
                {"report": fleet.latest_report(db, place), "trend": history.trend(db, place, period)}
                for place in places
            ],
            "left_out": len(names) - len(places),
        }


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
    alarms = fleet.open_alarms(db, part)
    marked = marks.episodes(db, [alarm["id"] for alarm in alarms])
    return state_of_hub() | {
        "gateway": found[0],
        "channels": ranking.channels(db, part),
        "alarms": [alarm | marked.get(alarm["id"], {}) for alarm in alarms],
        "history": history.alarm_changes(db, part, MOST_CHANGES_SHOWN),
        "replacements": replacements.listing(db, part),
    }
