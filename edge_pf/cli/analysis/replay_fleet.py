"""`edge-pf replay` with several files or `--each`: one line for each series, the most urgent first."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edge_pf.alarms import Alarm
from edge_pf.cli.analysis.columns import aligned
from edge_pf.errors import InputError
from edge_pf.figures import spoken_level
from edge_pf.prognosis import Monitor, Report
from edge_pf.readers import TableOptions, Trend
from edge_pf.readers.trend import open_trends
from edge_pf.times import spoken_duration, spoken_time

_HEALTH_BY_URGENCY = ("failed", "degrading", "watched", "healthy", "learning")
_SEVERITY_BY_URGENCY = ("critical", "warning", "info")
_HEADINGS = ("series", "health", "level", "RUL", "last reading", "rows", "skipped", "raised", "open alarms")

NewMonitor = Callable[[Trend], Monitor]


@dataclass
class Outcome:
    """How one series ends."""

    name: str
    last: Report | None = None  # accepted
    rows: int = 0
    skipped: int = 0
    raised: int = 0  # warnings and critical alarms, over the whole record
    open_alarms: tuple[Alarm, ...] = ()
    notes: list[str] = field(default_factory=list)
    problem: str | None = None  # why there is no report

    @property
    def urgency(self) -> tuple[float, ...]:
        """The sort key, most urgent first: by health, remaining life, open alarms, and then the level's rise."""
        if (last := self.last) is None:
            return (math.inf,)
        rul_s = last.rul_s.p50 if last.health == "degrading" and last.rul_s else None
        severity = min((_SEVERITY_BY_URGENCY.index(alarm.severity) for alarm in self.open_alarms), default=math.inf)
        rise = -math.inf if last.departure is None else last.departure
        health = _HEALTH_BY_URGENCY.index(_spoken_health(last))
        return health, math.inf if rul_s is None else rul_s, severity, -rise

    def as_dict(self) -> dict[str, Any]:
        """The last report, as a single replay prints it, and what led up to it."""
        return {
            "series": self.name,
            **(self.last.as_dict() if self.last else {}),
            "rows": self.rows,
            "skipped_rows": self.skipped,
            "raised": self.raised,
            "open_alarms": [alarm.as_dict() for alarm in self.open_alarms],
            "notes": self.notes,
            "problem": self.problem,
        }

    def cells(self) -> list[str]:
        if (last := self.last) is None or last.time_s is None:
            return [self.name, "unread"]
        level = "-" if last.estimate is None else spoken_level(last.estimate, 4)
        rul = spoken_duration(last.rul_s.p50) if last.health == "degrading" and last.rul_s and last.rul_s.p50 else "-"
        counts = (f"{count:,}" for count in (self.rows, self.skipped, self.raised))
        alarms = ", ".join(f"{alarm.kind} ({alarm.severity})" for alarm in self.open_alarms)
        return [self.name, _spoken_health(last), level, rul, spoken_time(last.time_s), *counts, alarms or "-"]


def _spoken_health(report: Report) -> str:
    return "watched" if "rise_unconfirmed" in report.flags else report.health


def replay_fleet(
    files: Sequence[Path], options: TableOptions, each: str | None, new_monitor: NewMonitor, *, as_json: bool
) -> int:
    """Replays each series. One that cannot be read does not stop the others, but makes the exit status 2."""
    files = list({file.resolve(): file for file in files}.values())
    is_unique = len({file.name for file in files}) == len(files)
    outcomes: list[Outcome] = []
    for file in files:
        name = file.name if is_unique else str(file)
        prefix = f"{name}: " if len(files) > 1 else ""
        outcomes += _outcomes(file, name, prefix, options, each, new_monitor)
    outcomes.sort(key=lambda outcome: outcome.urgency)
    problems = [outcome.problem for outcome in outcomes if outcome.problem]
    if len(problems) == len(outcomes):
        raise InputError(problems[0])
    if as_json:
        print(*(json.dumps(outcome.as_dict(), allow_nan=False) for outcome in outcomes), sep="\n")
    else:
        print(*aligned([_HEADINGS, *(outcome.cells() for outcome in outcomes)]), sep="\n")
    notes = [] if as_json else [f"{outcome.name}: {note}" for outcome in outcomes for note in outcome.notes]
    for line in notes + problems:
        print("edge-pf:", line, file=sys.stderr)
    return 2 if problems else 0


def _outcomes(
    file: Path, name: str, prefix: str, options: TableOptions, each: str | None, new_monitor: NewMonitor
) -> Iterator[Outcome]:
    try:
        with open_trends(file, options, each) as trends:
            if each is None:
                yield _replay(name, trends.read(), new_monitor)
            for label in trends.labels() if each else ():
                try:
                    yield _replay(prefix + label, trends.read(label), new_monitor)
                except InputError as error:
                    yield Outcome(prefix + label, problem=f"{file}: {label}: {error}")
    except InputError as error:
        yield Outcome(name, problem=str(error))


def _replay(name: str, trend: Trend, new_monitor: NewMonitor) -> Outcome:
    monitor = new_monitor(trend)
    outcome, reason = Outcome(name, rows=len(trend), notes=trend.notes), None
    for reading in trend:
        report, alarms = monitor.update(reading)
        if report.skipped is None:
            outcome.last = report
        else:
            outcome.skipped, reason = outcome.skipped + 1, report.skipped
        if alarms:
            outcome.raised += sum(alarm.state == "raised" and alarm.severity != "info" for alarm in alarms)
    if outcome.last is None:
        raise InputError(f"none of its {outcome.rows:,} rows could be used ({reason})")
    outcome.open_alarms = monitor.open_alarms
    return outcome
