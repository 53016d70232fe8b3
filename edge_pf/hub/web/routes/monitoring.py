"""The routes for programs that watch the hub itself."""

from flask import Blueprint, Response, abort, request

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
        text = metrics.exposition(db, backend().health)
    return Response(text, content_type=metrics.CONTENT_TYPE)


@routes.get("/healthz")
@needs(Role.VIEWER)
def health() -> Json:
    """Answers 503 while anything fails. A load balancer adds `only=receiving`, so a failing route removes no hub."""
    if (only := request.args.get("only")) not in (None, "receiving"):
        abort(400, "only must be receiving")
    state = backend().health
    if problem := state.receiving_problem() if only else "; ".join(state.problems()):
        abort(503, problem)
    return {"receiving": True}
