"""Files to take away. They are made as they are sent, so each keeps a thread for as long as its client takes."""

import itertools
import threading
from collections.abc import Generator, Iterator

from flask import Blueprint, Response, abort, current_app
from werkzeug.exceptions import ServiceUnavailable

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage.failures import failures
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.web import training_records
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import backend, scope
from edge_pf.hub.web.exports import EXPORTS
from edge_pf.times import iso_time

MOST_DOWNLOADS = 8

routes = Blueprint("downloads", __name__)
routes.record_once(lambda setup: setup.app.config.update(DOWNLOADS=threading.Semaphore(MOST_DOWNLOADS)))


@routes.get(f"/export/<any({', '.join(EXPORTS)}):name>.csv")
@needs(Role.VIEWER)
def export(name: str) -> Response:
    return _download(f"{name}.csv", "text/csv", EXPORTS[name].chunks(backend().database, scope()))


@routes.get("/api/failures")
@needs(Role.VIEWER)
def confirmed_failures() -> list[Json]:
    with backend().database.reading() as db:
        return [
            {name: getattr(failure, name) for name in ("id", "site", "turbine", "channel", "quantity", "reports")}
            | {"from": iso_time(failure.first_s), "to": iso_time(failure.last_s)}
            | {"file": training_records.file_name(failure) if training_records.is_record(failure) else None}
            for failure in failures(db, scope())
        ]


@routes.get("/export/failures.zip")
@needs(Role.VIEWER)
def records_to_train_on() -> Response:
    with backend().database.reading() as db:
        records = [*filter(training_records.is_record, failures(db, scope()))]
    if not records:
        abort(404, f"no bearing with {training_records.FEWEST_ROWS} readings or more was replaced and found damaged")
    return _download("failures.zip", "application/zip", training_records.archive(backend().database, records))


def _download(name: str, mimetype: str, chunks: Iterator[bytes]) -> Response:
    places: threading.Semaphore = current_app.config["DOWNLOADS"]

    def in_turn() -> Generator[bytes]:
        if not places.acquire(blocking=False):
            raise ServiceUnavailable(f"{MOST_DOWNLOADS} downloads are under way; try again later", retry_after=60)
        try:
            yield from chunks
        finally:
            places.release()

    rest = in_turn()
    first = next(rest)  # a refusal or a fault can be answered as such only before the headers have gone
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    response = Response(itertools.chain([first], rest), mimetype=mimetype, headers=headers)
    response.call_on_close(rest.close)
    return response
