"""Damps an alarm that keeps coming and going: a route is told so once, and again when the alarm has settled."""

import json
from collections.abc import Sequence

from edge_pf.hub.notify.queue import Notice, RouteState
from edge_pf.times import DAY_S, MINUTE_S

FLAPPING_EPISODES = 3  # within an hour
SETTLED_S = 15 * MINUTE_S
LONGEST_DAMPING_S = DAY_S


class Damper:
    """Decides which flapping alarms one route is not told of yet. Its methods take the waiting notices of one alarm."""

    def __init__(self, state: RouteState, waiting: Sequence[Notice], now_s: float) -> None:
        self._state, self._now_s = state, now_s
        changing = {_name(notice) for notice in waiting}
        self._told: dict[str, tuple[int, float]] = {  # at which severity, and when
            name: (severity, told_s)
            for name, (severity, told_s) in json.loads(state.flapping).items()
            if name in changing or abs(now_s - told_s) < SETTLED_S
        }
        state.flapping = json.dumps(self._told)

    def is_flapping(self, notices: Sequence[Notice]) -> bool:
        is_frequent = _name(notices[0]) in self._told or any(each.episodes >= FLAPPING_EPISODES for each in notices)
        return is_frequent and any(abs(self._now_s - each.queued_s) < SETTLED_S for each in notices)

    def holds(self, notices: Sequence[Notice]) -> bool:
        """Whether to hold these back. An alarm that has become more severe than the route was told is never held."""
        if _name(notices[0]) not in self._told or not self.is_flapping(notices):
            return False
        severity, told_s = self._told[_name(notices[0])]
        return _peak(notices) <= severity and abs(self._now_s - told_s) < LONGEST_DAMPING_S

    def note_told(self, notices: Sequence[Notice]) -> None:
        if self.is_flapping(notices):
            self._told[_name(notices[0])] = (_peak(notices), self._now_s)
        else:
            self._told.pop(_name(notices[0]), None)
        self._state.flapping = json.dumps(self._told)


def _name(notice: Notice) -> str:
    return "/".join(map(str, notice.key))


def _peak(notices: Sequence[Notice]) -> int:
    return max(notice.severity for notice in notices)
