"""Files to take away."""

from collections.abc import Iterator

from flask import Blueprint, Response

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import backend, scope
from edge_pf.hub.web.exports import EXPORTS

routes = Blueprint("downloads", __name__)


@routes.get(f"/export/<any({', '.join(EXPORTS)}):name>.csv")
@needs(Role.VIEWER)
def export(name: str) -> Response:
    database, part = backend().database, scope()

    def chunks() -> Iterator[str]:
        with database.reading() as db:
            yield from EXPORTS[name].chunks(db, part)

    return Response(chunks(), mimetype="text/csv", headers={"Content-Disposition": f"attachment; filename={name}.csv"})
