"""Drives a `Monitor` over each bearing of one turbine. This is the work that is spread over the cores."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.anfis import Model, load_model
from edge_pf.errors import InputError
from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.exports.bearings import is_named_by
from edge_pf.offline.survey.exports.chains import Chain, join_pieces
from edge_pf.offline.survey.exports.export import read_export
from edge_pf.offline.survey.exports.pieces import Export, Piece
from edge_pf.offline.survey.history import Recorder
from edge_pf.offline.survey.log.matching import Match
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.offline.units import in_unit
from edge_pf.prognosis import Monitor, Report, Settings
from edge_pf.readers.cells.names import Column
from edge_pf.readings import Reading
from edge_pf.times import DAY_S
from edge_pf.wire.messages import EQUIPMENT_KINDS

_READINGS_AT_ONCE = 2000


@dataclass
class Turbine:
    """The work for one turbine."""

    name: str
    pieces: list[Piece] = field(default_factory=list)
    unread: list[Path] = field(default_factory=list)
    entries: list[Match] = field(default_factory=list)


@dataclass
class Judged:
    bearings: list[Bearing]
    exports: list[Export]  # those that were read only now
    problems: list[str]


def judge_turbine(turbine: Turbine, options: SurveyOptions, scratch: Path) -> Judged:
    model = load_model(None if options.model is None else Path(options.model))
    with TemporaryDirectory(dir=scratch) as folder:
        judged = Judged([], [read_export(path, options, Path(folder)) for path in turbine.unread], [])
        chains = join_pieces([*turbine.pieces, *(piece for export in judged.exports for piece in export.pieces)])
        names = [chain.name for chain in chains]
        for chain in chains:
            resets_s = [each.entry.done_s or 0.0 for each in turbine.entries if chain.name in each.replaced(names)]
            try:
                judged.bearings.append(_judge(turbine.name, chain, sorted(set(resets_s)), options, model))
            except InputError as error:
                judged.problems.append(f"{chain.pieces[0].file}: {turbine.name} {chain.name}: {error}")
    return judged


def _settings(piece: Piece, options: SurveyOptions) -> Settings:
    column = Column(0, piece.column)
    given = (level for pattern, level in options.thresholds.items() if is_named_by([pattern], column))
    threshold = next(given, options.settings.threshold)
    return in_unit(replace(options.settings, quantity=piece.quantity, threshold=threshold), piece.unit)


class _Run:
    """One monitor, and what it has said so far."""

    def __init__(self, monitor: Monitor, span_s: float, resets_s: Sequence[float]) -> None:
        self.monitor, self.recorder = monitor, Recorder(span_s)
        self.alarms: list[Alarm] = []
        self.last: Report | None = None
        self.rows = self.used = 0
        self.days: set[int] = set()
        self.reasons: Counter[str | None] = Counter()  # why the first rows were skipped
        self.resets_s: list[float] = []  # those that were made
        self._due_s = list(resets_s)

    def take(self, readings: list[Reading]) -> None:
        self.rows += len(readings)
        days = np.floor(np.array([reading.time_s for reading in readings], float) / DAY_S)
        self.days.update(map(int, np.unique(days[~np.isnan(days)])))
        while self._due_s and (place := _first_from(self._due_s[0], readings)) is not None:
            self._update(readings[:place])
            self._reset(self._due_s.pop(0))
            readings = readings[place:]
        self._update(readings)

    def finish(self) -> None:
        """Makes a reset that falls after the last reading, since that bearing is a new one too."""
        for time_s in self._due_s[:1]:
            self._reset(time_s)

    def _update(self, readings: list[Reading]) -> None:
        points: list[float | None] = []  # flat, and no report is kept: both save time
        for report, alarms in map(self.monitor.update, readings):
            if alarms:
                self.alarms += alarms
            if report.skipped is None:
                self.last = report
                self.used += 1
                if "outlier" not in report.flags:  # the monitor leaves a spike out too
                    points += report.time_s, report.value, report.expected
            elif self.last is None and self.rows <= _READINGS_AT_ONCE:
                self.reasons[report.skipped] += 1
        self.recorder.add(np.array(points, float).reshape(-1, 3))

    def _reset(self, time_s: float) -> None:
        if self.last is not None:  # before the first reading there is nothing to forget
            self.alarms += self.monitor.reset(time_s)
            self.resets_s.append(time_s)
            self.last = replace(self.monitor.standing(time_s), time_s=self.last.time_s)


def _first_from(time_s: float, readings: list[Reading]) -> int | None:
    later = (place for place, each in enumerate(readings) if each.time_s is not None and each.time_s >= time_s)
    return next(later, None)


def _judge(turbine: str, chain: Chain, resets_s: list[float], options: SurveyOptions, model: Model) -> Bearing:
    first = chain.pieces[0]
    run = _Run(Monitor(_settings(first, options), model), max(chain.latest_s - first.earliest_s, 0.0), resets_s)
    for readings in _batches(chain.readings()):
        run.take(readings)
    run.finish()
    if run.last is None:
        reason = "; ".join(str(reason) for reason, _ in run.reasons.most_common(1))
        raise InputError(f"none of its {run.rows:,} rows could be used ({reason})")
    measured, expected = run.recorder.recent()
    return Bearing(
        turbine,
        chain.name,
        files=[piece.file for piece in chain.pieces],
        taken=first.taken,
        notes=list(dict.fromkeys(note for piece in chain.pieces for note in piece.notes)),
        rows=run.rows,
        skipped=run.rows - run.used,
        first_s=first.earliest_s,
        last_s=chain.latest_s,
        last=run.last,
        alarms=run.alarms,
        open_alarms=tuple(
            alarm for alarm in run.monitor.open_alarms if alarm.kind not in EQUIPMENT_KINDS and alarm.severity != "info"
        ),
        resets_s=run.resets_s,
        history=run.recorder.history(),
        days={day for day in run.days if first.earliest_s < (day + 1) * DAY_S and day * DAY_S <= chain.latest_s},
        measured=measured,
        expected=None if run.last.expected is None else expected,
    )


def _batches(readings: Iterator[Reading]) -> Iterator[list[Reading]]:
    while batch := list(islice(readings, _READINGS_AT_ONCE)):
        yield batch
