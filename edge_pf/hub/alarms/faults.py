"""Finds a gateway's faults and times them, so that one which lasts becomes an alarm."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from edge_pf.hub.alarms.changes import SEVERITIES
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import HOUR_S, MINUTE_S
from edge_pf.wire.messages import EQUIPMENT_KINDS

LASTING_S = 3 * MINUTE_S
MENDED_S = MINUTE_S  # a fault that is back within this time never ended
REMEMBERED_S = HOUR_S  # while the alarm stays open for another fault, one that comes back within this time is no news

STATE_LOST = (
    "state_dir: the saved state was lost or replaced, so a damaged bearing may now count as healthy. "
    "These alarms were open, and stay open: {}. Inspect the turbine, then close the alarms on the hub's page."
)

_SOURCE = re.compile(r"[\w./-]+(?=: )")


@dataclass(slots=True)
class _Timer:
    since_at_s: float
    gone_at_s: float | None = None
    is_told: bool = False


class Faults:
    """The timers of one gateway's faults. Times are on the listening clock."""

    def __init__(self, stored: str) -> None:
        self._timers = {name: _Timer(*fields) for name, fields in json.loads(stored).items()}

    def save(self) -> str:
        return json.dumps({name: (t.since_at_s, t.gone_at_s, t.is_told) for name, t in self._timers.items()})

    @property
    def is_alarm(self) -> bool:
        return any(timer.is_told for timer in self._timers.values())

    def update(self, texts: Iterable[str], now_at_s: float) -> list[str]:
        """Updates the timers.

        If a fault has just lasted long enough, returns all lasting faults, with that one first.
        """
        listed = _by_name(texts)
        for name in listed:
            self._timers.setdefault(name, _Timer(now_at_s)).gone_at_s = None
        for name, timer in self._timers.items():
            if name not in listed and timer.gone_at_s is None:
                timer.gone_at_s = now_at_s
        self._forget_mended(now_at_s)
        old = [name for name in listed if self._timers[name].is_told]
        new = [name for name in listed if name not in old and now_at_s - self._timers[name].since_at_s >= LASTING_S]
        for name in new:
            self._timers[name].is_told = True
        return [listed[name] for name in new + old] if new else []

    def forget_untold(self) -> None:
        """Drops the faults that are no alarm yet. It is for a silent gateway: nobody knows whether they went on."""
        self._timers = {name: timer for name, timer in self._timers.items() if timer.is_told}

    def _forget_mended(self, now_at_s: float) -> None:
        gone_s = {name: 0.0 if t.gone_at_s is None else now_at_s - t.gone_at_s for name, t in self._timers.items()}
        stays_open = any(timer.is_told and gone_s[name] < MENDED_S for name, timer in self._timers.items())
        self._timers = {
            name: timer
            for name, timer in self._timers.items()
            if gone_s[name] < (REMEMBERED_S if timer.is_told and stays_open else MENDED_S)
        }


def listed_faults(status: dict[str, Any]) -> list[str]:
    """Returns the status's `faults`: the problems that have no alarm of their own. An older gateway lists them all."""
    return status.get("faults", status.get("problems")) or []


def lost_states(db: Connection) -> dict[int, str]:
    """Returns a fault's text for each gateway that has forgotten open alarms, by the gateway's id.

    A gateway whose whole `state_dir` was deleted cannot know that. The hub sees a new stream without those alarms.
    """
    forgotten = defaultdict(list)
    for gateway_id, channel, kind, severity in db.execute(
        """SELECT o.gateway_id, o.channel, o.kind, severity
           FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id JOIN gateways g ON g.id = o.gateway_id
           WHERE a.stream_id != g.stream_id ORDER BY severity DESC, o.channel, o.kind"""
    ):
        if kind not in EQUIPMENT_KINDS:
            forgotten[gateway_id].append(f"{kind} ({SEVERITIES[severity]}) on {channel}")
    return {gateway_id: STATE_LOST.format(", ".join(alarms)) for gateway_id, alarms in forgotten.items()}


def _by_name(texts: Iterable[str]) -> dict[str, str]:
    """Names each fault by its source and its number among that source's, because its text may change while it lasts."""
    counts: Counter[str] = Counter()
    named = {}
    for text in texts:
        source = found[0] if (found := _SOURCE.match(text)) else ""
        counts[source] += 1
        named[f"{source} {counts[source]}"] = text
    return named
