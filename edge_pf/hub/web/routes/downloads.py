"""The downloads. Each is made as it is sent, so it keeps a thread for as long as its client takes."""

import itertools
import re
import threading
from collections.abc import Generator, Iterable, Iterator
from urllib.parse import quote

from flask import Blueprint, Response, abort, current_app
from werkzeug.exceptions import ServiceUnavailable

from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage.failures import failures
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.period import Period
from edge_pf.hub.web import exports, filters, training_records
from edge_pf.hub.web.access import needs
from edge_pf.hub.web.context import backend
from edge_pf.times import EARLIEST_TIME_S, LATEST_TIME_S, iso_time

MOST_DOWNLOADS = 8
LONGEST_STEM_BYTES = 240  # file systems allow 255

routes = Blueprint("downloads", __name__)
routes.record_once(lambda setup: setup.app.config.update(DOWNLOADS=threading.Semaphore(MOST_DOWNLOADS)))


@routes.get("/export/fleet.csv")
@needs(Role.VIEWER)
def fleet_file() -> Response:
    part, (state, order) = filters.searched_scope(), filters.state_and_order()
    words = [*part, state, order != "state" and f"by {order}"]
    return _table("fleet", words, exports.fleet_rows(backend().database, part, state, order))


@routes.get("/export/reports.csv")
@needs(Role.VIEWER)
def reports_file() -> Response:
    part, period = filters.searched_scope(), filters.date_range()
    if filters.whole_number("days"):
        with backend().database.reading() as db:
            period = filters.chart_period(db, part)
    return _table("reports", [*part, *_dates(period)], exports.report_rows(backend().database, part, period))


@routes.get("/export/alarms.csv")
@needs(Role.VIEWER)
def alarms_file() -> Response:
    part, wanted = filters.searched_scope(), filters.alarm_filter()
    acknowledged = {"yes": "acknowledged", "no": "unacknowledged"}.get(wanted.acknowledged or "")
    mark = "unmarked" if wanted.mark == "none" else wanted.mark
    words = [*part, wanted.state, wanted.kind, acknowledged, mark, *_dates(wanted.raised)]
    return _table("alarms", words, exports.alarm_rows(backend().database, part, wanted))


@routes.get("/api/failures")
@needs(Role.VIEWER)
def confirmed_failures() -> list[Json]:
    with backend().database.reading() as db:
        return [
            {name: getattr(failure, name) for name in ("id", "site", "turbine", "channel", "quantity", "reports")}
            | {"from": iso_time(failure.first_s), "to": iso_time(failure.last_s)}
            | {"file": training_records.file_name(failure) if training_records.is_record(failure) else None}
            for failure in failures(db, filters.scope())
        ]


@routes.get("/export/failures.zip")
@needs(Role.VIEWER)
def records_to_train_on() -> Response:
    with backend().database.reading() as db:
        records = [*filter(training_records.is_record, failures(db, filters.scope()))]
    if not records:
        abort(404, f"no bearing with {training_records.FEWEST_ROWS} readings or more was replaced and found damaged")
    return _download("failures.zip", "application/zip", training_records.archive(backend().database, records))


def _dates(period: Period) -> list[str]:
    ends = zip(("from", "to"), period, strict=True)
    return [f"{word} {iso_time(time_s)[:10]}" for word, time_s in ends if EARLIEST_TIME_S < time_s < LATEST_TIME_S]


def _table(name: str, words: Iterable[object], rows: Iterable[Json]) -> Response:
    """Sends a CSV file that is named after its filters, as in alarms-north-open.csv."""
    stem = re.sub(r"[^\w.]+", "-", " ".join(str(word) for word in (name, *words) if word)).strip("-")
    stem = stem.encode()[:LONGEST_STEM_BYTES].decode(errors="ignore")
    return _download(f"{stem}.csv", "text/csv", exports.chunks(exports.COLUMNS[name], rows))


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
    in_ascii = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    headers = {"Content-Disposition": f"attachment; filename={in_ascii}"}
    if not name.isascii():
        headers["Content-Disposition"] += f"; filename*=UTF-8''{quote(name)}"
    response = Response(itertools.chain([first], rest), mimetype=mimetype, headers=headers)
    response.call_on_close(rest.close)
    return response
