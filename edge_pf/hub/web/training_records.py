"""Confirmed failures as a ZIP archive of the run-to-failure records that `edge-pf train` takes."""

import csv
import io
import itertools
import math
import time
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from edge_pf.hub.storage import history
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.failures import Failure
from edge_pf.times import iso_time

COLUMNS = ("time", "value", "rpm", "power", "ambient")  # an empty one is left out
FEWEST_ROWS, MOST_ROWS = 20, 500_000  # of a record that `train` accepts


def is_record(failure: Failure) -> bool:
    return failure.reports >= FEWEST_ROWS


def file_name(failure: Failure) -> str:
    """Names a record's file. The channel is last, since `train` takes names that differ only in a final axis as one."""
    ended = iso_time(int(failure.last_s)).replace("-", "").replace(":", "")
    folder = "temperature" if failure.quantity == "temperature" else "vibration"
    return f"{folder}/{failure.site}+{failure.turbine}+{ended}+{failure.channel}.csv"


def archive(database: Database, failures: Sequence[Failure]) -> Iterator[bytes]:
    """Yields the ZIP file in pieces, one record at a time."""
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w") as records:
        for failure in failures:
            entry = zipfile.ZipInfo(file_name(failure), time.gmtime()[:6])
            entry.external_attr = 0o644 << 16
            records.writestr(entry, _record(database, failure), zipfile.ZIP_DEFLATED)
            yield outlet.drain()
    yield outlet.drain()


def _record(database: Database, failure: Failure) -> str:
    reports = history.reports_of(database, failure.channel_id, failure.first_s, failure.last_s)
    readings = (report for report in reports if report["value"] is not None)
    rows = [
        [iso_time(reading["time_s"]), *(reading[name] for name in COLUMNS[1:])]
        for reading in itertools.islice(readings, 0, None, math.ceil(failure.reports / MOST_ROWS))
    ]
    if any("." in row[0] for row in rows):  # a reader takes the column's format from its first row
        for row in rows:
            row[0] = row[0] if "." in row[0] else row[0].replace("Z", ".000Z")
    is_used = [any(row[place] is not None for row in rows) for place in range(len(COLUMNS))]
    text = io.StringIO()
    csv.writer(text).writerows(itertools.compress(row, is_used) for row in (COLUMNS, *rows))
    return text.getvalue()


class _Outlet(io.RawIOBase):
    """A file that cannot seek, so that what has been written to it is final and can be sent."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)
