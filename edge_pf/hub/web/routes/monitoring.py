"""For the programs that watch the hub itself."""

from flask import Blueprint, Response, abort

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.web import metrics
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import backend

routes = Blueprint("monitoring", __name__)


@routes.get("/metrics")
@needs(Role.VIEWER)
def prometheus() -> Response:
    with backend().database.reading() as db:
        text = metrics.exposition(db, receiving=backend().receiving_problem() is None)
    return Response(text, content_type=metrics.CONTENT_TYPE)


@routes.get("/healthz")
@needs(Role.VIEWER)
def health() -> Json:
    if problem := backend().receiving_problem():
        abort(503, problem)
    return {"receiving": True}
