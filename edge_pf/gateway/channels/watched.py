"""One running channel, with what the service keeps beside it to know whether it is really watching."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from edge_pf.alarms import Alarm
from edge_pf.gateway.channels.base import Channel, ChannelSpec, Outcome, Skip
from edge_pf.gateway.channels.lost_state import HeldAlarm, LostState
from edge_pf.gateway.channels.watchdog import Watchdog
from edge_pf.gateway.token_bucket import TokenBucket
from edge_pf.wire.messages import EQUIPMENT_KINDS


@dataclass(slots=True)
class WatchedChannel:
    spec: ChannelSpec
    channel: Channel
    state_name: str
    watchdog: Watchdog = field(default_factory=Watchdog)
    lost: LostState | None = None
    heard_s: float = field(default_factory=time.monotonic)
    used: int = 0
    skipped: int = 0
    last_skipped: str | None = None
    problem: str | None = None
    source_problem: str | None = None
    reads_despite_problem: bool = False
    log_lines: TokenBucket = field(default_factory=lambda: TokenBucket(10, 1 / 3600))

    @property
    def open_alarms(self) -> list[Alarm]:
        own = [self.watchdog.alarm, self.lost.alarm if self.lost else None]
        return [*self.channel.open_alarms, *filter(None, own)]

    @property
    def is_watching(self) -> bool:
        return not any(alarm.kind in EQUIPMENT_KINDS and alarm.severity != "info" for alarm in self.open_alarms)

    def note(self, outcome: Outcome) -> list[Alarm]:
        """Count what became of an item. Returns the changes of the watchdog's alarm."""
        waited_s, self.heard_s = time.monotonic() - self.heard_s, time.monotonic()
        if outcome.skipped is None:
            self.used += 1
        else:
            self.skipped, self.last_skipped = self.skipped + 1, outcome.skipped
        if outcome.skipped is None or outcome.skip is not Skip.FAULT:
            self.reads_despite_problem = self.source_problem is not None
        return self.watchdog.note(outcome, waited_s, time.time())

    def check(self, source_problem: str | None) -> Sequence[Alarm]:
        """Returns the alarm that says the channel is not watching, if one is due.

        While one is open, no other is raised.
        """
        self.source_problem = source_problem
        self.reads_despite_problem &= source_problem is not None
        if self.watchdog.alarm:
            return ()
        silent_s, now_s = time.monotonic() - self.heard_s, time.time()
        changes = self.channel.silence(silent_s, now_s)
        if any(alarm.kind in ("sensor", "silent") and alarm.severity != "info" for alarm in self.channel.open_alarms):
            return changes
        cause = None if self.reads_despite_problem else source_problem
        return [*changes, *self.watchdog.check(silent_s, cause, now_s)]

    def record(self) -> str:
        """Returns the timers and alarms that must survive a restart, besides the channel's own state."""
        record = {
            "source": self.spec.source.identity,
            "silent_s": round(time.monotonic() - self.heard_s, 1),
            "watchdog": asdict(self.watchdog),
            "lost": self.lost and asdict(self.lost),
        }
        return json.dumps(record, separators=(",", ":"))

    def resume(self, record: str) -> None:
        """Restores what `record` returned, unless it is damaged. Time while the service was down is not silence."""
        with suppress(ValueError, TypeError, KeyError):
            found = json.loads(record)
            self.heard_s = time.monotonic() - found["silent_s"]
            self.watchdog = Watchdog(**found["watchdog"] | {"alarm": _alarm(found["watchdog"]["alarm"])})
            if lost := found["lost"]:
                self.lost = LostState(Alarm(**lost["alarm"]), [HeldAlarm(*alarm) for alarm in lost["held"]])


def source_of(record: str) -> str | None:
    """The identity of the source in a channel's record, if it has one."""
    try:
        return str(json.loads(record)["source"])
    except (ValueError, TypeError, KeyError):
        return None


def _alarm(fields: dict[str, Any] | None) -> Alarm | None:
    return Alarm(**fields) if fields else None
