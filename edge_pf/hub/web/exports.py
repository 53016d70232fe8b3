"""CSV files that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from edge_pf.hub.storage import fleet, history
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.times import DAY_S

CHUNK_CHARACTERS = 65_536
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")

_WHERE = ("site", "turbine", "channel")
_RUL_DAYS = {"rul_p05_days": "p05", "rul_p50_days": "p50", "rul_p95_days": "p95"}


class Export(NamedTuple):
    columns: tuple[str, ...]
    rows: Callable[[Database, Scope], Iterable[Json]]

    def chunks(self, database: Database, scope: Scope) -> Iterator[bytes]:
        buffer = io.StringIO()
        buffer.write("\ufeff")  # or Excel takes UTF-8 for the local code page
        # Quotes keep a text in one cell also where a spreadsheet splits at semicolons.
        writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
        buffer.write(",".join(self.columns) + "\r\n")
        for row in self.rows(database, scope):
            writer.writerow(_inert(row.get(name)) for name in self.columns)
            if buffer.tell() >= CHUNK_CHARACTERS:
                yield buffer.getvalue().encode()
                buffer.seek(0)
                buffer.truncate()
        yield buffer.getvalue().encode()


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a text as a formula."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\0", "")  # spreadsheets skip it, and would then see the sign behind it
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text


def _days(duration_s: float | None) -> float | None:
    return None if duration_s is None else round(duration_s / DAY_S, 4)


def _fleet_rows(database: Database, scope: Scope) -> Iterator[Json]:
    with database.reading() as db:
        channels = fleet.channels(db, scope)
    for channel in channels:
        rul = {column: _days((channel["rul_s"] or {}).get(quantile)) for column, quantile in _RUL_DAYS.items()}
        kinds = " ".join(alarm["kind"] for alarm in channel["alarms"])
        yield channel | rul | {"open_alarms": kinds, "watching": int(channel["watching"])}


def _report_rows(database: Database, scope: Scope) -> Iterator[Json]:
    for report in history.all_reports(database, scope):
        yield report | {column: _days(report[f"{quantile}_s"]) for column, quantile in _RUL_DAYS.items()}


def _alarm_rows(database: Database, scope: Scope) -> Iterator[Json]:
    for change in history.all_alarm_changes(database, scope):
        given = change["acknowledged"] or {}
        yield change | {"acknowledged": given.get("time"), "by": given.get("name"), "note": given.get("note")}


EXPORTS = {
    "fleet": Export(
        (*_WHERE, "urgency", "time", "health", *_RUL_DAYS, "defect", "open_alarms", "last_contact", "watching"),
        _fleet_rows,
    ),
    "reports": Export(
        (
            *_WHERE,
            "time",
            "value",
            "estimate",
            "threshold",
            "health",
            *_RUL_DAYS,
            "defect",
            "stream",
            "seq",
            "expected",
            "departure",
        ),
        _report_rows,
    ),
    "alarms": Export(
        (*_WHERE, "time", "kind", "state", "severity", "text", "acknowledged", "by", "note", "stream", "seq"),
        _alarm_rows,
    ),
}
