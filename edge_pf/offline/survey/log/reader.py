"""Reads a maintenance log as it was saved: a plain table, an SAP list or a Maximo export."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import islice
from typing import Literal

from edge_pf.errors import InputError
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.readers.cells.names import Column, find_column, key
from edge_pf.readers.cells.numbers import parse_number
from edge_pf.readers.files.lines import Position, find_encoding, read_lines
from edge_pf.readers.files.table import FilePath, naming, open_as_text
from edge_pf.readers.options import NO_OPTIONS
from edge_pf.readers.series.labels import names_machine
from edge_pf.readers.times.timestamps import Stamp, find_zone, parse_stamp
from edge_pf.times import DAY_S

MOST_LINES = 200_000
ROLES = ("turbine", "component", "date", "text", "end", "status")

# For each role, patterns of whole names in lower case and without punctuation, the most telling first.
_NAMES = {
    "end": r"malf\w*end(date)? act(ual)?finish completion(date)? completed(on)? end(date|time)? störungsende",
    "date": r"malf\w*start(date)? störungsbeginn fail(ure)?date notif\w*date reportdate reported(date|on)? "
    r"meldungsdatum timestamp datetime date datum fecha act(ual)?start createdon start(date|time)? "
    r"\w*(date|datum) date\w* time",
    "turbine": r"func\w*loc\w* floc techn\w*platz location unit equipment assetnum",
    "component": r"component\w* komponente bauteil (sub)?system assembly (object)?part equipment\w* assetnum "
    r"asset(description)? failurecode func\w*loc\w* location\w* techn\w*platz descr\w*of(func|tech|equip)\w*",
    "text": r"description\w* \w+description remarks? \w*text comments? notes? beschreibung bemerkung\w* event "
    r"summary details? work(done)? action\w* fault failure problem\w* damage\w* cause\w* findings?",
    "status": r"(system|wo|order|user)?status sysstatus",
}
# Maximo's codes and words, and SAP's in English and German.
_CANCELLED = re.compile(r"\b(can|cancell?ed|rejected|dlfl|dlt|lövm|storniert)\b", re.IGNORECASE)
_OPEN = re.compile(
    r"\b(w?appr|wsch|wmatl|inprg|open|waiting|approved|in progress|osno|nopr|nopo|crtd|mofn|miar|offen)\b",
    re.IGNORECASE,
)
_SITES = ("site", "farm", "windfarm", "plant")  # their numbers are not a turbine's
_SEPARATORS = "\t;|,"
_MOST_LINES_ABOVE_HEADER = 50
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = (25_569, 73_051)  # 1970 to 2100


@dataclass(frozen=True)
class Entry:
    line: int
    time_s: float | None  # the start of the day, if the log gives no time; None if the date cannot be read
    done_s: float | None  # by when the work was over
    turbine_cells: tuple[str, ...]  # the most telling first
    component: str
    text: str
    status: Literal["done", "open", "cancelled"] = "done"


def read_log(path: FilePath, options: SurveyOptions) -> tuple[list[Entry], list[str]]:
    """The entries in the file's order, and notes on how they were read."""
    if unknown := set(options.log_columns) - set(ROLES):
        raise InputError(f"a log's column is one of {', '.join(ROLES)}, not {min(unknown)!r}")
    with naming(path):
        lines = _lines(path)
        start, separator, header, roles = _find_header(lines, options.log_columns)
        rows = [(line, cells) for line, cells in _rows(lines, start, separator) if cells != header]
    dated = [cell for _, cells in rows for role in ("date", "end") for cell in _cells(cells, roles[role])]
    order, notes = _date_order(dated, options.log_date_order)
    zone = find_zone(options.table.time_zone or "UTC") or UTC
    entries = []
    for line, cells in rows:
        begun, ended = (_first_period(_dates(cells, roles[role], header), order, zone) for role in ("date", "end"))
        component, text = ("; ".join(_cells(cells, roles[role])) for role in ("component", "text"))
        done_s = max((period[1] for period in (begun, ended) if period), default=None)
        status = _status(" ".join(_cells(cells, roles["status"])), has_ended=ended is not None)
        turbine_cells = _cells(cells, roles["turbine"])
        entries.append(Entry(line, begun and begun[0], done_s, turbine_cells, component, text, status))
    named = (f"{role}: {', '.join(header[index] for index in roles[role])}" for role in ROLES if roles[role])
    return entries, ["; ".join(named), *notes]


def _lines(path: FilePath) -> list[str]:
    with open_as_text(path, NO_OPTIONS) as file:
        file.seek(0)
        encoding = find_encoding(file.read(1024), None)
        lines = [text for text, _, _ in islice(read_lines(file, encoding, Position(), ended=True), MOST_LINES + 1)]
    if len(lines) > MOST_LINES:
        raise InputError(f"a log may have {MOST_LINES:,} lines; export only the turbines and the years of the survey")
    return lines


def _rows(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. A quoted cell may have several lines. SAP's rules are left out."""
    quoting = csv.QUOTE_NONE if separator == "|" else csv.QUOTE_MINIMAL
    reader = csv.reader((f"{line}\n" for line in lines[start:]), delimiter=separator, quoting=quoting)  # type: ignore[arg-type]
    line = start + 1
    try:
        for cells in reader:
            if any(map(key, cells)):
                yield line, [" ".join(cell.split()) for cell in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None


def _find_header(lines: list[str], given: Mapping[str, str]) -> tuple[int, str, list[str], dict[str, list[int]]]:
    for start, text in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        separator = max(_SEPARATORS, key=text.count)
        for _, header in _rows([text], 0, separator):
            roles = _roles(header, given)
            if roles and roles["date"] and (roles["text"] or roles["component"]):
                return start, separator, header, roles
    wanted = f", and with {', '.join(map(repr, given.values()))}" if given else ""
    raise InputError(
        f"found no header with a date and a description{wanted}; "
        "name the columns with --log-column date=NAME --log-column text=NAME"
    )


def _roles(header: list[str], given: Mapping[str, str]) -> dict[str, list[int]] | None:
    """The places of each role's columns; None if one that the user named is not there."""
    roles = {}
    for role, patterns in _NAMES.items():
        fitting = [
            index for each in patterns.split() for index, name in enumerate(header) if re.fullmatch(each, key(name))
        ]
        roles[role] = list(dict.fromkeys(fitting))
    machines = [index for index, name in enumerate(header) if names_machine(name) and index not in roles["turbine"]]
    machines = [index for index in machines if not key(header[index]).startswith(_SITES)]
    roles["turbine"] = machines + roles["turbine"]
    roles["date"] = [index for index in roles["date"] if index not in roles["end"]] or roles["end"]
    roles["text"] = [index for index in roles["text"] if index not in roles["component"]]
    columns = [Column(index, name) for index, name in enumerate(header)]
    try:
        return roles | {role: [find_column(columns, name).index] for role, name in given.items()}
    except InputError:
        return None


def _cells(cells: list[str], places: list[int]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(cells[index] for index in places if index < len(cells) and cells[index]))


def _dates(cells: list[str], places: list[int], header: list[str]) -> tuple[str, ...]:
    """The cells of these columns. SAP has the time of day in the next column, which is then added to the date."""
    dates = []
    for index in places:
        day, after = [*cells[index : index + 2], "", ""][:2]
        is_time = index + 1 < len(header) and re.search("time|zeit", key(header[index + 1]))
        dates.append(f"{day} {after}" if is_time and ":" not in day and _is_date_and_clock(day, after) else day)
    return tuple(filter(None, dates))


def _is_date_and_clock(day: str, clock: str) -> bool:
    stamp = parse_stamp(f"{day} {clock}")
    return stamp is not None and bool(stamp.days) and stamp.clock_s is not None


def _status(text: str, *, has_ended: bool) -> Literal["done", "open", "cancelled"]:
    if _CANCELLED.search(text):
        return "cancelled"
    return "open" if _OPEN.search(text) and not has_ended else "done"


def _date_order(cells: list[str], given: str | None) -> tuple[str, list[str]]:
    """The order in which most dates exist. If that leaves it open, the day is first with points, else the month."""
    days = {cell: stamp.days for cell in cells if (stamp := parse_stamp(cell)) and len(set(stamp.days.values())) > 0}
    counts = Counter(order for each in days.values() for order in each)
    if given or counts["dmy"] != counts["mdy"]:
        return given or max(("dmy", "mdy"), key=counts.__getitem__), []
    open_one = next((cell for cell, each in days.items() if each.get("dmy") != each.get("mdy")), None)
    if open_one is None or re.match(r"\d+\.", open_one):
        return "dmy", []
    return "mdy", [f"dates such as {open_one} are read with the month first; if not, give --log-date-order dmy"]


def _first_period(cells: tuple[str, ...], order: str, zone: tzinfo) -> tuple[float, float] | None:
    """The start and the end of the first date that can be read. A date with no time is a whole day."""
    for cell in cells:
        stamp = _excel_stamp(cell) or parse_stamp(cell)
        if stamp and (day := stamp.days.get(order)) and 1970 < day.year < 2200:
            moment = datetime.combine(day, time()) + timedelta(seconds=stamp.clock_s or 0)
            time_s = moment.replace(tzinfo=find_zone(stamp.zone or "") or zone).timestamp()
            return time_s, time_s if stamp.clock_s else time_s + DAY_S
    return None


def _excel_stamp(cell: str) -> Stamp | None:
    days = parse_number(cell.replace(",", "."), ".")
    if days is None or not _EXCEL_DAYS[0] <= days < _EXCEL_DAYS[1]:
        return None
    return parse_stamp((_EXCEL_EPOCH + timedelta(seconds=round(days * DAY_S))).isoformat())
