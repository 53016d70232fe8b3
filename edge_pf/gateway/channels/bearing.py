"""The `bearing` channel: a `Monitor`, and the choice of which of its reports to publish."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, get_args

from edge_pf.alarms import Alarm
from edge_pf.anfis import Model
from edge_pf.errors import InputError
from edge_pf.gateway.channels.base import Outcome
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import SourceSpec
from edge_pf.gateway.sources.conditions import ConditionSpec
from edge_pf.gateway.sources.kinds import read_condition, read_source
from edge_pf.prognosis import Monitor, Report, Settings
from edge_pf.prognosis.report import Health
from edge_pf.readings import Reading
from edge_pf.times import YEAR_S

STATE_VERSION = 1
_HEADER = struct.Struct("<Bbd")  # the version, then the health and the time of the last published report
_HEALTHS = get_args(Health)
_NONE_PUBLISHED = (-1, 0.0)


@dataclass(frozen=True, slots=True)
class BearingSpec:
    settings: Settings
    model: Model
    report_every_s: float
    source: SourceSpec
    conditions: Mapping[str, ConditionSpec]

    @classmethod
    def read(cls, section: Section, model: Model) -> Self:
        return cls(
            settings=section.build(Settings),
            model=model,
            report_every_s=section.number("report_every_s", 0.0, least=0, most=YEAR_S),
            source=read_source(section.section("source")),
            conditions={
                field: read_condition(section.section(f"{field}_source"))
                for field in ("power", "rpm")
                if f"{field}_source" in section
            },
        )

    def open(self, state: bytes | None) -> "BearingChannel":
        return BearingChannel(self, state)


class BearingChannel:
    def __init__(self, spec: BearingSpec, state: bytes | None) -> None:
        self._every_s = spec.report_every_s
        self._published = _NONE_PUBLISHED
        if state is None:
            self._monitor = Monitor(spec.settings, spec.model)
            return
        if len(state) < _HEADER.size or state[0] != STATE_VERSION:
            raise InputError("the saved state is damaged, or from a newer edge-pf")
        self._published = _HEADER.unpack_from(state)[1:]
        self._monitor = Monitor.restore(state[_HEADER.size :], spec.settings, spec.model)

    @property
    def open_alarms(self) -> Sequence[Alarm]:
        return self._monitor.open_alarms

    def update(self, item: Reading) -> Outcome:
        report, alarms = self._monitor.update(item)
        if report.skipped is not None:
            return Outcome(alarms, skipped=report.skipped)
        return Outcome(alarms, report.as_dict() if self._is_due(report, bool(alarms)) else None)

    def silence(self, silent_s: float, now_s: float) -> Sequence[Alarm]:
        return self._monitor.silence(silent_s, now_s)

    def reset(self, now_s: float) -> Sequence[Alarm]:
        return self._monitor.reset(now_s)

    def correction(self, now_s: float) -> dict[str, Any] | None:
        report = self._monitor.standing(now_s)
        if self._published[0] in (_NONE_PUBLISHED[0], _HEALTHS.index(report.health)):
            return None
        self._published = _NONE_PUBLISHED  # so that the next reading is reported too
        return report.as_dict()

    def save(self) -> bytes:
        return _HEADER.pack(STATE_VERSION, *self._published) + self._monitor.save()

    def _is_due(self, report: Report, with_alarms: bool) -> bool:
        health, time_s = _HEALTHS.index(report.health), report.time_s or 0.0
        last_health, last_s = self._published
        due = with_alarms or health != last_health or not 0 <= time_s - last_s < self._every_s
        if due:
            self._published = (health, time_s)
        return due
