"""CSV files that a spreadsheet opens safely."""

import csv
import io
import math
import time
from collections.abc import Iterable, Iterator, Sequence

from edge_pf.hub.storage import episodes, history, ranking
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.period import Period
from edge_pf.spreadsheet import escape_formula
from edge_pf.times import DAY_S, iso_time, parse_iso_time

CHUNK_CHARACTERS = 65_536

_WHERE = ("site", "turbine", "channel")
_RUL_DAYS = {"rul_p05_days": "p05", "rul_p50_days": "p50", "rul_p95_days": "p95"}


# New columns go last, for readers that count them.
COLUMNS = {
    "fleet": (
        *(*_WHERE, "urgency", "time", "health", *_RUL_DAYS, "defect", "open_alarms", "last_contact", "watching"),
        *("state", "condition", "not_growing", "cooling", "due", "earliest_due", "overdue", *ranking.RISK_DAYS),
    ),
    "reports": (
        *(*_WHERE, "time", "value", "estimate", "threshold", "health", *_RUL_DAYS, "defect", "stream", "seq"),
        *("expected", "departure", "unit", "healthy_level", "rpm", "power", "ambient", "watching"),
    ),
    "alarms": (
        *(*_WHERE, "time", "kind", "state", "severity", "text", "acknowledged", "by", "note", "stream", "seq"),
        *("episode", "mark", "marked", "marked_by", "mark_note"),
    ),
}
CONDITIONS = {  # in the page's words
    "unreported": "no reports",
    "learning": "learning",
    "healthy": "healthy",
    "no_fault": "no fault found",
    "in_doubt": "alarm open",
    "watching": "watching a rise",
    "defect": "defect found",
    "degrading": "degrading",
    "not_growing": "high, not growing",
    "cooling": "too warm: check cooling and lubrication",
    "failed": "at threshold",
}


def chunks(columns: Sequence[str], rows: Iterable[Json]) -> Iterator[bytes]:
    buffer = io.StringIO()
    buffer.write("\ufeff")  # or Excel takes UTF-8 for the local code page
    # Quotes keep a text in one cell also where a spreadsheet splits at semicolons.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    buffer.write(",".join(columns) + "\r\n")
    for row in rows:
        writer.writerow(escape_formula(row.get(name)) for name in columns)
        if buffer.tell() >= CHUNK_CHARACTERS:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def _days(duration_s: float | None) -> float | None:
    return None if duration_s is None else round(duration_s / DAY_S, 4)


def _time(text: str | None) -> str | None:
    """Formats a time in UTC and to the second, since a reader takes a column's format from its first row."""
    return text and _whole_seconds(parse_iso_time(text))


def _whole_seconds(time_s: float) -> str:
    return iso_time(math.floor(time_s))


def fleet_rows(database: Database, scope: Scope, state: str | None = None, order: str = "state") -> Iterator[Json]:
    with database.reading() as db:
        channels = ranking.Ranking(db, scope, time.time()).listing(state, order)
    for channel in channels:
        rul_s = {} if channel["watching"] else channel["rul_s"] or {}  # as on the page
        yield (
            channel
            | {column: _days(rul_s.get(quantile)) for column, quantile in _RUL_DAYS.items()}
            | {flag: int(channel[flag]) for flag in ("watching", "not_growing", "cooling", "overdue")}
            | {"time": _time(channel["time"]), "condition": CONDITIONS[channel["condition"]]}
            | {"open_alarms": " ".join(alarm["kind"] for alarm in channel["alarms"])}
        )


def report_rows(database: Database, scope: Scope, period: Period) -> Iterator[Json]:
    for report in history.all_reports(database, scope, period):
        rul_days = {column: _days(report[f"{quantile}_s"]) for column, quantile in _RUL_DAYS.items()}
        # Earlier formats did not store the flag. There, a watched rise is a healthy report with a forecast.
        has_forecast = any(days is not None for days in rul_days.values())
        watching = report["watching"] or (report["health"] == "healthy" and has_forecast)
        yield (
            report
            | {"time": _whole_seconds(report["time_s"]), "watching": int(watching)}
            | ({} if watching else rul_days)
        )


def alarm_rows(database: Database, scope: Scope, wanted: episodes.Filter) -> Iterator[Json]:
    for change in history.all_alarm_changes(database, scope, wanted):
        given, mark = change["acknowledged"] or {}, change.get("mark") or {}
        yield (
            change
            | {"time": _time(change["time"])}
            | {"acknowledged": given.get("time"), "by": given.get("name"), "note": given.get("note")}
            | {"mark": mark.get("verdict"), "marked": mark.get("time")}
            | {"marked_by": mark.get("name"), "mark_note": mark.get("note")}
        )
