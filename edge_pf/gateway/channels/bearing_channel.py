"""The `bearing` channel: a `Monitor`, and the choice of which of its reports to publish."""

import math
import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, get_args

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.gateway.channels.base import Outcome, Skip
from edge_pf.prognosis import Monitor, Report
from edge_pf.prognosis.report import STOPPED, Health
from edge_pf.readings import Reading

if TYPE_CHECKING:
    from edge_pf.gateway.channels.bearing import BearingSpec

STATE_VERSION = 2
_HEADERS = {
    1: struct.Struct("<Bbd"),  # the version, then the health and the time of the last published report
    2: struct.Struct("<Bbdd"),  # and the time until which readings are history that was already learned
}
_HEALTHS = get_args(Health)
_NONE_PUBLISHED = (-1, 0.0)
_OUTDATED = (-2, 0.0)  # what was published is of another state
_GATED = ("speed is below", "power is below")
_NEAR_ZERO = "value is near zero"  # a standstill, until the monitor raises its `sensor` alarm


class BearingChannel:
    sends_reports = True

    def __init__(self, spec: "BearingSpec", state: bytes | None) -> None:
        self._every_s = spec.report_every_s
        self._labels = {} if spec.component is None else {"component": spec.component}
        self._published, self._learned_until_s = _NONE_PUBLISHED, -math.inf
        if state is None:
            self._monitor = Monitor(spec.settings, spec.model)
            return
        header = _HEADERS.get(state[0]) if state else None
        if header is None or len(state) < header.size:
            raise InputError("the saved state is damaged, or from a newer edge-pf")
        _, health, published_s, self._learned_until_s, *_ = *header.unpack_from(state), -math.inf
        self._published = health, published_s
        self._monitor = Monitor.restore(state[header.size :], spec.settings, spec.model)

    @property
    def open_alarms(self) -> Sequence[Alarm]:
        return self._monitor.open_alarms

    @property
    def is_learning(self) -> bool:
        return self._monitor.standing(0.0).health == "learning"

    def update(self, item: Reading) -> Outcome:
        if self._learned_until_s > -math.inf:
            if item.time_s is None or item.time_s <= self._learned_until_s:
                return Outcome(skipped=item.problem or "it is part of the history that was learned")
            self._learned_until_s = -math.inf
        report, alarms = self._monitor.update(item)
        if report.skipped is not None:
            skip = self._classify(report.skipped, report)
            return Outcome(alarms, skipped=report.skipped, skip=skip, time_s=report.time_s, value=report.value)
        published = None
        if self._is_due(report, bool(alarms)):
            published = report.as_dict() | self._labels
            if item.references:  # stored for a late reset, and not sent
                published["references"] = {name: _finite(value) for name, value in item.references.items()}
        return Outcome(alarms, published, time_s=report.time_s, value=report.value)

    def go_live(self, learned_until_s: float) -> None:
        """Ends learning from history. Later readings up to this time are skipped, since the source may repeat them."""
        self._learned_until_s = learned_until_s
        self._published = _OUTDATED

    def silence(self, silent_s: float, now_s: float) -> Sequence[Alarm]:
        return self._monitor.silence(silent_s, now_s)

    def reset(self, now_s: float) -> Sequence[Alarm]:
        return self._monitor.reset(now_s)

    def correction(self, now_s: float) -> dict[str, Any] | None:
        report = self._monitor.standing(now_s)
        if self._published[0] in (_NONE_PUBLISHED[0], _HEALTHS.index(report.health)):
            return None
        self._published = _HEALTHS.index(report.health), -math.inf  # so that the next reading is reported too
        return report.as_dict() | self._labels

    def save(self) -> bytes:
        header = _HEADERS[STATE_VERSION].pack(STATE_VERSION, *self._published, self._learned_until_s)
        return header + self._monitor.save()

    def _classify(self, skipped: str, report: Report) -> Skip:
        if skipped == STOPPED or skipped.startswith(_NEAR_ZERO):
            return Skip.STANDSTILL
        if not skipped.startswith(_GATED):
            return Skip.FAULT
        is_loud = report.value is not None and report.threshold is not None and report.value >= report.threshold
        return Skip.LOUD if is_loud and report.health != "failed" else Skip.LOW_LOAD

    def _is_due(self, report: Report, with_alarms: bool) -> bool:
        health, time_s = _HEALTHS.index(report.health), report.time_s or 0.0
        last_health, last_s = self._published
        due = with_alarms or health != last_health or not 0 <= time_s - last_s < self._every_s
        if due:
            self._published = (health, time_s)
        return due


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
