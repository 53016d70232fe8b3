"""Alarms, gathered into episodes: from a first warning until all are cleared and stay so for a day."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from edge_pf.alarms import Alarm
from edge_pf.times import DAY_S

SAME_EPISODE_S = DAY_S


@dataclass
class Episode:
    alarms: list[Alarm]  # those that were raised, in order
    end_s: float = math.inf  # infinite while one is open

    @property
    def start_s(self) -> float:
        return self.alarms[0].time_s

    @property
    def is_open(self) -> bool:
        return self.end_s == math.inf

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(alarm.kind for alarm in self.alarms))

    @property
    def severity(self) -> str:
        return "critical" if any(alarm.severity == "critical" for alarm in self.alarms) else "warning"


def find_episodes(changes: Iterable[Alarm], resets_s: Iterable[float] = ()) -> list[Episode]:
    """The episodes of these warnings and critical alarms. A reset ends an episode."""
    episodes: list[Episode] = []
    open_kinds: set[str] = set()
    ends_for_good = set(resets_s)
    for alarm in changes:
        if alarm.state == "raised" and alarm.severity != "info":
            last_end_s = episodes[-1].end_s if episodes else -math.inf
            if not open_kinds and (alarm.time_s - last_end_s >= SAME_EPISODE_S or last_end_s in ends_for_good):
                episodes.append(Episode([]))
            episodes[-1].alarms.append(alarm)
            episodes[-1].end_s = math.inf
            open_kinds.add(alarm.kind)
        elif alarm.kind in open_kinds:
            open_kinds.remove(alarm.kind)
            if not open_kinds:
                episodes[-1].end_s = alarm.time_s
    return episodes
