"""The findings as flat tables, for JSON and CSV. A time is ISO text, and what is not known is None."""

import csv
import math
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import TextIO

from edge_pf.errors import InputError
from edge_pf.figures import significant
from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.findings import Findings
from edge_pf.spreadsheet import escape_formula
from edge_pf.times import DAY_S, YEAR_S, iso_time

Cell = str | float | int | bool | None
Row = dict[str, Cell]


def _bearings(findings: Findings) -> Iterator[list[Cell]]:
    for rank, bearing in enumerate(findings.bearings, 1):
        now, at_start, last = bearing.now, bearing.at_start, bearing.last
        yield [
            *(rank, bearing.turbine, bearing.column, last.quantity, last.unit, bearing.state, _time(bearing.since_s)),
            *map(_number, (bearing.measured, bearing.expected, bearing.departure, bearing.trend)),
            bearing.direction,
            *map(_number, (now.level, now.difference) if now else (None, None)),
            _number(at_start.difference) if at_start else None,
            bearing.stood_out_from_the_start,
            *map(_days, bearing.rul_s or (None, None, None)),
            *(bearing.risk, last.estimate, last.healthy_level, last.threshold),
            " ".join(alarm.kind for alarm in bearing.open_alarms) or None,
            *(len(bearing.episodes), len(bearing.sensor_episodes), *_last_event(findings, bearing)),
            *(_time(bearing.first_s), _time(last.time_s), bearing.rows, bearing.skipped),
            *(str(bearing.taken), "; ".join(map(str, bearing.files))),
        ]


def _last_event(findings: Findings, bearing: Bearing) -> list[Cell]:
    """The bearing's last event: its time, its outcome, and the lead time that this column gave."""
    for event in reversed(findings.backtest.events):
        if event.outcome != "no data" and any(each is bearing for each in event.bearings):
            leads_s = [event.time_s - episode.start_s for each, episode in event.warnings if each is bearing]
            return [_time(event.time_s), event.outcome, _days(max(leads_s, default=None))]
    return [None, None, None]


def _events(findings: Findings) -> Iterator[list[Cell]]:
    for event in findings.backtest.events:
        columns = "; ".join(bearing.column for bearing in event.bearings)
        row: list[Cell] = [event.turbine, _time(event.time_s), event.text, columns, event.outcome, _days(event.lead_s)]
        if event.warnings:
            bearing, episode = event.warnings[0]
            row += [_time(episode.start_s), bearing.column, episode.kinds[0]]
        else:
            row += [None, None, None]
        yield [*row, "; ".join(event.remarks) or None]


def _warnings(findings: Findings) -> Iterator[list[Cell]]:
    backtest = findings.backtest
    outcomes = {id(episode): ("catch", event.text) for event in backtest.events for _, episode in event.warnings}
    for call_out in backtest.call_outs if findings.log else ():
        outcomes |= {id(episode): ("call-out", call_out.remark) for _, episode in call_out.warnings}
    warnings = [(bearing, episode) for bearing in findings.bearings for episode in bearing.episodes]
    for bearing, episode in sorted(warnings, key=lambda each: each[1].start_s):
        outcome, remark = outcomes.get(id(episode), (None, None))
        yield [
            *(bearing.turbine, bearing.column, _time(episode.start_s), _time(episode.end_s)),
            *(episode.severity, " ".join(episode.kinds), outcome, remark or None, episode.alarms[0].text),
        ]


def _turbines(findings: Findings) -> Iterator[list[Cell]]:
    """A row for each turbine and calendar year."""
    backtest = findings.backtest
    call_outs = Counter((each.turbine, _year(each.start_s // DAY_S)) for each in backtest.call_outs)
    events = Counter((each.turbine, _year(each.time_s // DAY_S), each.outcome) for each in backtest.events)
    logged = backtest.logged_turbines
    for turbine in findings.turbines:
        for year, days in sorted(Counter(map(_year, findings.days_of(turbine))).items()):
            count = call_outs[turbine, year]
            yield [
                *(turbine, year, days, turbine in logged, events[turbine, year, "caught"]),
                *(events[turbine, year, "missed"], count, _number(count * YEAR_S / DAY_S / days)),
            ]


def _faults(findings: Findings) -> Iterator[list[Cell]]:
    for fault in findings.data_faults:
        columns = "; ".join(dict.fromkeys(bearing.column for bearing in fault.bearings))
        times = _time(fault.start_s), _time(fault.end_s)
        yield [fault.scope, "; ".join(fault.turbines), columns, len(fault.bearings), *times, fault.text]


def _log(findings: Findings) -> Iterator[list[Cell]]:
    for match, bearings, use, caveats in findings.backtest.entries:
        entry, columns = match.entry, "; ".join(bearing.column for bearing in bearings)
        yield [
            *(entry.line, _time(entry.time_s), "; ".join(entry.turbine_cells), entry.component or None, entry.text),
            *(match.turbine, columns or None, use, "; ".join(caveats) or None),
        ]


_TABLES: dict[str, tuple[Callable[[Findings], Iterator[list[Cell]]], str]] = {
    "bearings": (
        _bearings,
        "rank turbine column quantity unit state since measured expected departure trend direction neighbours "
        "against_neighbours against_neighbours_at_start high_from_start rul_p05_days rul_p50_days rul_p95_days risk "
        "estimate healthy_level threshold open_alarms warnings sensor_warnings event_time event_outcome lead_days "
        "first_time last_time rows skipped_rows taken files",
    ),
    "events": (_events, "turbine time text columns outcome lead_days warning_time warning_column warning_kind remarks"),
    "warnings": (_warnings, "turbine column start_time end_time severity kinds outcome remark text"),
    "turbines": (_turbines, "turbine year days in_log caught missed call_outs call_outs_a_year"),
    "faults": (_faults, "scope turbines columns sensors start_time end_time text"),
    "log": (_log, "line time location component text turbine columns use caveats"),
}
TABLES = tuple(_TABLES)


def rows_of(findings: Findings, table: str) -> list[Row]:
    if table not in _TABLES:
        raise InputError(f"a survey's table is one of {', '.join(TABLES)}, not {table!r}")
    rows, names = _TABLES[table]
    return [dict(zip(names.split(), row, strict=True)) for row in rows(findings)]


def write_csv(findings: Findings, table: str, file: TextIO) -> None:
    """Writes the table. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    writer = csv.writer(file)
    writer.writerow(_TABLES[table][1].split())
    for row in rows_of(findings, table):
        writer.writerow(map(escape_formula, row.values()))


def _time(time_s: float | None) -> str | None:
    return None if time_s is None or math.isinf(time_s) else iso_time(time_s)


def _number(value: float | None) -> float | None:
    return None if value is None else significant(value, 4)


def _days(duration_s: float | None) -> float | None:
    return None if duration_s is None else round(duration_s / DAY_S, 3)


def _year(day: float) -> int:
    return (date(1970, 1, 1) + timedelta(days=day)).year
