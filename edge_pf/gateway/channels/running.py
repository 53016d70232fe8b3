"""The running channels of a config, and the messages and states that they have yet to store."""

import logging
import time
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.gateway.allowance import Allowance
from edge_pf.gateway.channels.base import Channel, ChannelSpec
from edge_pf.gateway.config.load import ChannelConfig, Config
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.store import Store
from edge_pf.wire.messages import encode

NO_LONGER_WATCHED = "This alarm no longer applies: its channel was removed from the config or lost its saved state."
RELEARNED = "This alarm no longer applies: its channel has learned anew from a history."

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Running:
    spec: ChannelSpec
    channel: Channel
    state_name: str
    heard_s: float = field(default_factory=time.monotonic)
    used: int = 0
    skipped: int = 0
    last_skipped: str | None = None
    problem: str | None = None
    log_lines: Allowance = field(default_factory=lambda: Allowance(10, 1 / 3600))


class Channels:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._running: dict[str, _Running] = {}
        self._changed: set[str] = set()
        self._ahead: set[str] = set()  # of their stored state, and content to be
        self._messages: list[tuple[str, str, bytes]] = []

    @property
    def has_changes(self) -> bool:
        return bool(self._changed or self._messages)

    @property
    def can_wait(self) -> set[str]:
        """The channels that the next commit leaves out. Their sources' positions must be left out too."""
        return self._ahead - self._changed

    @property
    def problems(self) -> list[str]:
        return [f"{name}: {running.problem}" for name, running in self._running.items() if running.problem]

    def configure(self, config: Config) -> None:
        """Call it with every change stored. If it raises InputError, the channels run on as they were."""
        channels = {name: self._open(name, entry) for name, entry in config.channels.items()}
        self._reconcile(channels)
        self._running = channels
        for name in channels:
            self._correct(name)

    def reconcile_alarms(self) -> None:
        """Make the alarms that receivers last heard of agree with those that are open."""
        self._reconcile(self._running)

    def _reconcile(self, channels: dict[str, _Running]) -> None:
        told = {
            (message.channel, message.kind): fields
            for message in self._store.outbox.newest()
            if message.kind and (fields := message.fields())["state"] == "raised"
        }
        for name, running in channels.items():
            untold = [alarm for alarm in running.channel.open_alarms if told.pop((name, alarm.kind), None) is None]
            self._announce(name, untold)
        for (name, kind), fields in told.items():
            self._announce(name, [Alarm(kind, "cleared", fields["severity"], time.time(), NO_LONGER_WATCHED)])

    def update(self, name: str, item: Any) -> None:
        running = self._running[name]
        running.heard_s = time.monotonic()
        try:
            outcome = running.channel.update(item)
            if outcome.report is not None:
                self._messages.append((name, "", encode(outcome.report)))
            self._announce(name, outcome.alarms)
        except Exception as error:  # stopping would only meet the same item again after each restart
            self._changed.add(name)
            running.problem = f"a reading was skipped after an internal fault: {error!r}"
            if running.log_lines.take():
                log.exception("%s: %s", name, running.problem)
            return
        (self._ahead if outcome.can_wait else self._changed).add(name)
        if outcome.skipped is None:
            running.used += 1
            return
        if outcome.skipped != running.last_skipped and running.log_lines.take():
            log.info("%s: skipped a reading: %s", name, outcome.skipped)
        running.skipped += 1
        running.last_skipped = outcome.skipped

    def check_silence(self, excused: Container[str] = ()) -> None:
        """For the `excused`, the wait is the gateway's own doing."""
        for name, running in self._running.items():
            if name in excused:
                running.heard_s = time.monotonic()
            elif alarms := running.channel.silence(time.monotonic() - running.heard_s, time.time()):
                self._announce(name, alarms)
                self._changed.add(name)

    def reset(self, name: str) -> int:
        """Returns how many alarms that cleared."""
        alarms = self._named(name).channel.reset(time.time())
        log.info("%s: reset; it learns again from the next reading", name)
        self._announce(name, alarms)
        self._correct(name)
        self._changed.add(name)
        return sum(alarm.state == "cleared" for alarm in alarms)

    def adopt(self, name: str, state: bytes) -> int:
        """Go on from a state that was learned elsewhere, from history. Its open alarms are raised now, and counted."""
        running, now_s = self._named(name), time.time()
        learned = running.spec.open(state)
        ended = {alarm.kind: alarm for alarm in running.channel.open_alarms}
        for alarm in learned.open_alarms:
            ended.pop(alarm.kind, None)
        running.channel, running.heard_s = learned, time.monotonic()
        log.info("%s: goes on from a learned history", name)
        self._announce(name, [Alarm(kind, "cleared", old.severity, now_s, RELEARNED) for kind, old in ended.items()])
        self._announce(name, [replace(alarm, time_s=now_s) for alarm in learned.open_alarms])
        self._correct(name)
        self._changed.add(name)
        return len(learned.open_alarms)

    def catch_up(self) -> None:
        """Have the next commit leave no channel out."""
        self._changed |= self._ahead

    def store_was_replaced(self) -> None:
        """What the channels have learned outlives the store."""
        self._changed = set(self._running)

    def commit(self, positions: dict[str, str], facts: dict[str, str] | None = None) -> None:
        """If the store fails, the changes are kept for the next try."""
        states = {self._running[name].state_name: self._running[name].channel.save() for name in self._changed}
        self._store.commit(Changes(states, positions, self._messages, facts or {}))
        self._ahead -= self._changed
        self._changed, self._messages = set(), []

    def counts(self) -> dict[str, dict[str, Any]]:
        """For `edge-pf status`: what each channel has seen since the service started."""
        return {
            name: {"used": running.used, "skipped": running.skipped, "last_skipped": running.last_skipped}
            for name, running in self._running.items()
        }

    def _named(self, name: str) -> _Running:
        if name not in self._running:
            raise InputError(f"there is no channel {name!r}; the channels are {', '.join(self._running)}")
        return self._running[name]

    def _open(self, name: str, entry: ChannelConfig) -> _Running:
        state_name = f"{entry.kind} {name}"
        old = self._running.get(name)
        if old and old.state_name == state_name:
            channel = entry.spec.open(old.channel.save())
            return _Running(entry.spec, channel, state_name, old.heard_s, old.used, old.skipped, old.last_skipped)
        state = self._store.state(state_name)
        try:
            return _Running(entry.spec, entry.spec.open(state), state_name)
        except ValueError as error:
            kept = self._store.folder / f"damaged-{name}.state"
            with suppress(OSError):
                kept.write_bytes(state or b"")
            problem = f"{error}; it was set aside as {kept} and the channel learns again"
            log.error("%s: %s", name, problem)
            return _Running(entry.spec, entry.spec.open(None), state_name, problem=problem)

    def _correct(self, name: str) -> None:
        """Or the broker would retain a verdict that no longer holds, until a reading that may be days away."""
        if report := self._running[name].channel.correction(time.time()):
            self._messages.append((name, "", encode(report)))
            self._changed.add(name)

    def _announce(self, name: str, alarms: Iterable[Alarm]) -> None:
        for alarm in alarms:
            level = logging.WARNING if alarm.state == "raised" else logging.INFO
            log.log(level, "%s: %s alarm %s: %s", name, alarm.kind, alarm.state, alarm.text)
            self._messages.append((name, alarm.kind, encode(alarm.as_dict())))
