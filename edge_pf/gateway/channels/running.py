"""The running channels of a config, and the messages and states that they have yet to store."""

import logging
import time
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.gateway.channels.base import Channel, Outcome
from edge_pf.gateway.channels.late_reset import relearn
from edge_pf.gateway.channels.lost_state import HeldAlarm, LostState
from edge_pf.gateway.channels.watched import WatchedChannel, source_of
from edge_pf.gateway.config.load import ChannelConfig, Config
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.store import Store
from edge_pf.wire.commands import alarms_raised_since, why_not_reset
from edge_pf.wire.messages import EQUIPMENT_KINDS, encode

NO_LONGER_WATCHED = "The channel was removed or changed, so this is no longer watched. The fault may still be there."
RELEARNED = "This alarm no longer applies: its channel has learned again from history."
REPLACED = "The channel was reset. Learning starts again."
LEARNS_AGAIN = "The channel was told to learn again. The bearing was not replaced."
_RECORD = "watch "  # and a channel's name: the fact that holds its record

log = logging.getLogger(__name__)


class Channels:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._running: dict[str, WatchedChannel] = {}
        self._changed: set[str] = set()
        self._ahead: set[str] = set()  # these have changes that need not be stored yet
        self._records_are_due = False
        self._messages: list[tuple[str, str, bytes]] = []
        self._history: list[tuple[str, bytes]] = []

    @property
    def has_changes(self) -> bool:
        return bool(self._changed or self._messages or self._records_are_due)

    @property
    def can_wait(self) -> set[str]:
        """The channels that the next commit leaves out. Their sources' positions must be left out too."""
        return self._ahead - self._changed

    @property
    def problems(self) -> list[str]:
        return [f"{name}: {running.problem}" for name, running in self._running.items() if running.problem]

    @property
    def alarm_only(self) -> list[str]:
        """The channels that send alarms but no reports, and that have used data since the service started."""
        return [name for name, running in self._running.items() if running.used and not running.channel.sends_reports]

    def read_despite_problem(self, names: Iterable[str]) -> bool:
        """Whether all these get readings though their source has a problem. If not, their watchdogs tell of it."""
        return all(name in self._running and self._running[name].reads_despite_problem for name in names)

    def configure(self, config: Config) -> None:
        """Opens the config's channels.

        Call it with every change stored. If it raises InputError, the channels run on as they were.
        """
        told = self._told()
        self._running = {name: self._open(name, entry, config, told) for name, entry in config.channels.items()}
        self._store.has_lost_states = False  # that has been told now
        self._reconcile(told)
        for name in self._running:
            self._correct(name)
        self.save_timers()

    def reconcile_alarms(self) -> None:
        """Make the alarms that receivers last heard of agree with those that are open."""
        self._reconcile(self._told())

    def update(self, name: str, item: Any) -> None:
        running = self._running[name]
        try:
            outcome = running.channel.update(item)
            if outcome.report is not None:
                self._messages.append((name, "", encode(outcome.report)))
            self._announce(name, outcome.alarms)
        except Exception as error:  # stopping would only meet the same item again after each restart
            outcome = Outcome(skipped=f"internal fault: {error!r}")
            running.problem = f"a reading was skipped after an {outcome.skipped}"
            if running.log_lines.take():
                log.exception("%s: %s", name, running.problem)
        if outcome.skipped not in (None, running.last_skipped) and running.log_lines.take():
            log.info("%s: skipped a reading: %s", name, outcome.skipped)
        (self._ahead if outcome.can_wait else self._changed).add(name)
        self._announce(name, running.note(outcome))
        if running.lost:
            self._review_loss(name, running.lost, outcome)

    def check_watch(self, excused: Container[str] = (), source_problems: Mapping[str, str] | None = None) -> None:
        """Raises an alarm for each channel that no longer watches.

        The `excused` wait for the gateway, not their source.
        """
        for name, running in self._running.items():
            if name in excused:
                running.heard_s = time.monotonic()
            else:
                self._announce(name, running.check((source_problems or {}).get(name)))

    def reset(self, name: str, since_s: float | None = None, *, replaced: bool = True) -> int:
        """Learns again from the readings after `since_s`, or from the next. Returns how many alarms that cleared.

        With `since_s`, call it with every change stored. It raises InputError rather than clear a later alarm.
        """
        running, text = self._named(name), REPLACED if replaced else LEARNS_AGAIN
        learned, later = None, []
        if since_s is not None:
            later = alarms_raised_since(self._store.outbox.alarm_messages(name), since_s)
            learned = relearn(name, running.spec, self._store.outbox, since_s)
            if lost := set(later) - {alarm.kind for alarm in (learned.open_alarms if learned else ())}:
                raise InputError(why_not_reset(name, sorted(lost), since_s))
        log.info("%s: reset; it learns again", name)
        if learned:
            return self._replace_channel(name, learned, text, staying=later)
        alarms = [
            alarm if alarm.kind in EQUIPMENT_KINDS else replace(alarm, text=text)
            for alarm in running.channel.reset(time.time())
        ]
        self._announce(name, alarms)
        self._correct(name)
        self._changed.add(name)
        return sum(alarm.state == "cleared" for alarm in alarms) + self._end_loss(name, text)

    def adopt(self, name: str, state: bytes, history: Sequence[dict[str, Any]] = ()) -> int:
        """Continues from a state that was learned elsewhere. Raises its open alarms now, and returns their number.

        `history` holds reports on what it learned from, which receivers can then ask for.
        """
        learned = self._named(name).spec.open(state)
        log.info("%s: goes on from a learned history", name)
        self._history += [(name, body) for body in self._store.new_history(name, history)]
        self._replace_channel(name, learned, RELEARNED, staying=[alarm.kind for alarm in learned.open_alarms])
        self._running[name].heard_s = time.monotonic()
        return len(learned.open_alarms)

    def save_timers(self) -> None:
        """Have the next commit store how long each channel has been silent, so that a restart goes on counting."""
        self._records_are_due = True

    def catch_up(self) -> None:
        """Have the next commit leave nothing out."""
        self._changed |= self._ahead
        self.save_timers()

    def store_was_replaced(self) -> None:
        """Has the next commit write every channel's state into the new store."""
        self._changed, self._store.has_lost_states = set(self._running), False

    def commit(self, positions: dict[str, str], facts: dict[str, str] | None = None) -> None:
        """Stores the changes in one transaction. If the store fails, they are kept for the next try."""
        states = {self._running[name].state_name: self._running[name].channel.save() for name in self._changed}
        names = self._running.keys() | self._recorded() if self._records_are_due else self._changed
        records = {_RECORD + name: self._running[name].record() if name in self._running else "" for name in names}
        self._store.commit(Changes(states, positions, self._messages, records | (facts or {}), self._history))
        self._ahead -= self._changed
        self._changed, self._messages, self._history, self._records_are_due = set(), [], [], False

    def describe(self) -> dict[str, dict[str, Any]]:
        """Returns, for `edge-pf status`, whether each channel is watching and what it has seen since the start."""
        return {
            name: {"used": running.used, "skipped": running.skipped, "last_skipped": running.last_skipped}
            | {"watched": running.is_watching}
            for name, running in self._running.items()
        }

    def _named(self, name: str) -> WatchedChannel:
        if name not in self._running:
            raise InputError(f"there is no channel {name!r}; the channels are {', '.join(self._running)}")
        return self._running[name]

    def _told(self) -> list[HeldAlarm]:
        """The alarms that are open as far as receivers know."""
        return [
            HeldAlarm(message.channel, message.kind, fields["severity"])
            for message in self._store.outbox.newest()
            if message.kind and (fields := message.fields())["state"] == "raised"
        ]

    def _recorded(self) -> dict[str, str]:
        """The records of the channels that were last running, by name."""
        facts = self._store.facts
        return {name.removeprefix(_RECORD): text for name, text in facts.items() if name.startswith(_RECORD) and text}

    def _reconcile(self, told: list[HeldAlarm]) -> None:
        stale = {(alarm.channel, alarm.kind): alarm for alarm in told}
        for name, running in self._running.items():
            self._announce(name, [alarm for alarm in running.open_alarms if not stale.pop((name, alarm.kind), None)])
            for held in running.lost.held if running.lost else ():
                stale.pop((held.channel, held.kind), None)
        self._clear(stale.values(), NO_LONGER_WATCHED)

    def _open(self, name: str, entry: ChannelConfig, config: Config, told: list[HeldAlarm]) -> WatchedChannel:
        state_name = f"{entry.kind} {name}"
        old = self._running.get(name)
        if old and old.state_name == state_name:
            return replace(old, spec=entry.spec, channel=entry.spec.open(old.channel.save()), problem=None)
        state = self._store.state(state_name)
        try:
            running = WatchedChannel(entry.spec, entry.spec.open(state), state_name)
        except ValueError as error:
            running = WatchedChannel(entry.spec, entry.spec.open(None), state_name)
            running.problem = self._set_aside(name, state or b"", error)
        running.resume(self._recorded().get(name, ""))
        if state is None or running.problem:
            running.lost = self._find_loss(name, running, config, told)
        return running

    def _find_loss(self, name: str, running: WatchedChannel, config: Config, told: list[HeldAlarm]) -> LostState | None:
        """Finds out why a channel starts without a state. Returns None if it is simply new.

        One that reads the source of a channel which has left the config is that channel, renamed.
        """
        records, told = self._recorded(), [alarm for alarm in told if alarm.kind not in EQUIPMENT_KINDS]
        left = (records.keys() | {alarm.channel for alarm in told}) - config.channels.keys()
        sources = (running.spec.source.identity, None)  # a store of an earlier release has no records
        old_names = sorted(each for each in left if source_of(records.get(each, "")) in sources)
        held = {alarm for alarm in told if alarm.channel in (name, *old_names)}
        if old_names:
            why = f"it was renamed from {' or '.join(old_names)}, and its state was saved under the old name"
        elif running.problem or held or self._store.has_lost_states:
            why = "its saved state was damaged or deleted"
        else:
            return None
        return LostState.of(why, [*held.union(running.lost.held if running.lost else ())], time.time())

    def _set_aside(self, name: str, state: bytes, error: ValueError) -> str:
        kept = self._store.folder / f"damaged-{name}.state"
        with suppress(OSError):
            kept.write_bytes(state)
        problem = f"{error}; it was set aside as {kept} and the channel learns again"
        log.error("%s: %s", name, problem)
        return problem

    def _replace_channel(self, name: str, learned: Channel, text: str, staying: Container[str]) -> int:
        """Put another channel in this one's place. Returns how many alarms that cleared.

        The kinds in `staying`, which `learned` must have open too, are not cleared and raised again.
        """
        running, now_s = self._running[name], time.time()
        ended = [old for old in running.channel.open_alarms if old.kind not in staying]
        kept = {(old.kind, old.severity) for old in running.channel.open_alarms if old not in ended}
        raised = [replace(new, time_s=now_s) for new in learned.open_alarms if (new.kind, new.severity) not in kept]
        running.channel = learned
        self._announce(name, [Alarm(old.kind, "cleared", old.severity, now_s, text) for old in ended])
        self._announce(name, raised)
        self._hand_over(name, learned.open_alarms)
        self._correct(name)
        self._changed.add(name)
        return len(ended) + self._end_loss(name, text)

    def _review_loss(self, name: str, lost: LostState, outcome: Outcome) -> None:
        self._hand_over(name, outcome.alarms)
        if not lost.held and outcome.skipped is None and not self._running[name].channel.is_learning:
            self._end_loss(name, "The channel has learned again.")

    def _hand_over(self, name: str, raised: Iterable[Alarm]) -> None:
        if lost := self._running[name].lost:
            moved = [alarm for alarm in lost.hand_over(raised) if alarm.channel != name]
            self._clear(moved, f"This alarm continues under the channel's new name, {name}.")

    def _end_loss(self, name: str, text: str) -> int:
        """Clears `state_lost` and the alarms that it held open. Returns how many alarms that cleared."""
        lost, self._running[name].lost = self._running[name].lost, None
        if lost is None:
            return 0
        self._clear([*lost.held, HeldAlarm(name, lost.alarm.kind, lost.alarm.severity)], text)
        return len(lost.held) + 1

    def _correct(self, name: str) -> None:
        """Sends a new report if the last one's health no longer holds.

        The broker would otherwise retain the old report until the next reading, which may be days away.
        """
        if report := self._running[name].channel.correction(time.time()):
            self._messages.append((name, "", encode(report)))
            self._changed.add(name)

    def _clear(self, alarms: Iterable[HeldAlarm], text: str) -> None:
        for channel, kind, severity in alarms:
            self._announce(channel, [Alarm(kind, "cleared", severity, time.time(), text)])

    def _announce(self, name: str, alarms: Iterable[Alarm]) -> None:
        for alarm in alarms:
            level = logging.WARNING if alarm.state == "raised" else logging.INFO
            log.log(level, "%s: %s alarm %s: %s", name, alarm.kind, alarm.state, alarm.text)
            self._messages.append((name, alarm.kind, encode(alarm.as_dict())))
            if name in self._running:
                self._changed.add(name)
