"""The service's loop: batches from the feeds go through the channels into the store, and from there to the uplink.

One thread owns the channels and the store. Other threads and signal handlers reach it only by posting a function.
Every timer is monotonic, because a board without a real-time clock sees its time go back and then leap.
"""

import json
import logging
import math
import queue
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from edge_pf.anfis import Model
from edge_pf.errors import EdgePfError, InputError
from edge_pf.gateway.channels.running import Channels
from edge_pf.gateway.commands.executor import Controls, Executor
from edge_pf.gateway.commands.sent_model import with_model
from edge_pf.gateway.config.load import Config, load_config
from edge_pf.gateway.control import ControlServer
from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.gateway.sources.feed import Delivery, Feed
from edge_pf.gateway.sources.plan import plan_feeds
from edge_pf.gateway.status import latest_by_channel, status_message
from edge_pf.gateway.store import database, identity
from edge_pf.gateway.store.store import Store
from edge_pf.gateway.uplink.uplink import Uplink
from edge_pf.gateway.uptime import Uptime
from edge_pf.systemd import Notifier
from edge_pf.version import VERSION

TICK_S = 1.0
WORK_S = 0.25  # readings and sending take turns of about this length, when both have a backlog
STORE_RETRY_S = 2.0
SHUTDOWN_S = 2.0
CAUGHT_UP_S = 2.0  # after the last full batch
MOST_PROBLEMS, LONGEST_PROBLEM = 20, 400

log = logging.getLogger(__name__)


class Service:
    def __init__(self, config: Config, store: Store) -> None:
        self._store = store
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()  # safe in a signal handler
        self._notifier = Notifier()
        identity.claim(store, config.uplink.name, config.renamed_from)
        self._channels, self._uptime = Channels(store), Uptime(store.facts)
        self._feeds: dict[str, Feed] = {}
        self._arrived: deque[Delivery] = deque()
        self._unstored: list[Delivery] = []
        self._positions = dict(store.positions)  # as far as the channels have got
        self._own_problems: dict[str, str] = {}
        self._next_tick_s = self._next_work_s = self._next_commit_s = self._caught_up_s = 0.0
        self._after_backlog: deque[Callable[[], None]] = deque()
        self._stopping = self._store_is_new = False
        controls = Controls(
            self._reset,
            self._run_model,
            lambda: self._written.model_name,
            self._commit,
            self._send_status,
            self._events.put,
            self._post_after_backlog,
        )
        self._executor = Executor(store, controls)
        self._configure(config, self._executor.model)
        self._uplink = self._new_uplink()

    def run(self) -> None:
        """Runs the loop until `request_stop` is called."""
        self._start_feeds()
        with closing(ControlServer(self._store.folder, self._answer, self._events.put)):
            config = self._config
            names = ", ".join(config.channels)
            log.info("edge-pf %s watches %s of %s/%s", VERSION, names, config.uplink.site, config.uplink.turbine)
            self._notifier.ready()
            while not self._stopping:
                self._notifier.alive()
                with self._store_may_fail():
                    self._turn()
                with self._store_may_fail():  # apart, so that a store which fails every turn is still reported
                    self._uplink.send(self._problems())
            self._shut_down()

    def request_stop(self) -> None:
        self._stopping = True
        self._events.put(lambda: None)

    def request_reload(self) -> None:
        self._events.put(self._reload)

    @property
    def _is_paused(self) -> bool:
        return "store" in self._own_problems

    def _turn(self) -> None:
        self._handle_events(min(self._next_tick_s, self._work_due_s()) - time.monotonic())
        now_s = time.monotonic()
        if now_s >= self._work_due_s():
            self._work()
        if now_s >= self._next_tick_s:
            self._next_tick_s = now_s + TICK_S
            self._tick()
        while self._after_backlog and now_s >= self._caught_up_s:
            self._after_backlog.popleft()()
        pending = self._unstored or self._channels.has_changes or self._store.wants_commit
        if (pending or self._is_paused) and now_s >= self._next_commit_s:
            self._commit()

    def _work_due_s(self) -> float:
        if not self._arrived or self._is_paused:
            return math.inf
        return self._next_work_s if self._uplink.in_flight else 0.0

    def _handle_events(self, wait_s: float) -> None:
        with suppress(queue.Empty):
            self._events.get(timeout=max(0.0, wait_s))()
        for _ in range(self._events.qsize()):
            self._events.get()()

    def _work(self) -> None:
        until_s = time.monotonic() + WORK_S
        while self._arrived and time.monotonic() < until_s:
            delivery = self._arrived.popleft()
            if self._feeds.get(delivery.feed.plan.name) is delivery.feed:  # unless a reload has replaced it
                for channel, item in delivery.items:
                    self._channels.update(channel, item)
                    self._notifier.alive()
                self._positions |= delivery.positions
                if len(delivery.items) >= BATCH_ITEMS:
                    self._caught_up_s = time.monotonic() + CAUGHT_UP_S
                if self._can_wait(delivery.feed):
                    delivery.feed.stored()
                else:
                    self._unstored.append(delivery)
            self._next_work_s = time.monotonic() + WORK_S

    def _can_wait(self, feed: Feed) -> bool:
        return feed.plan.specs.keys() <= self._channels.can_wait

    def _tick(self) -> None:
        self._store.require_file()
        waiting = {channel for delivery in self._arrived for channel, _ in delivery.items}
        source_problems = {
            channel: "; ".join(problems)[:LONGEST_PROBLEM]
            for feed in self._feeds.values()
            if (problems := feed.problems)
            for channel in feed.plan.specs
        }
        self._channels.check_watch(self._config.channels if self._is_paused else waiting, source_problems)
        if self._uptime.passes_checkpoint():
            self._channels.save_timers()
        full = f"the disk of {self._store.folder} is full or nearly so; the store deletes old messages to make room"
        self._set_problem("disk", full if self._store.disk_is_full else None)

    def _commit(self) -> None:
        stored = self._store.positions
        later = {name for name, feed in self._feeds.items() if self._can_wait(feed)}
        moved = {name: place for name, place in self._positions.items() if stored.get(name) != place}
        facts = dict(self._uptime.facts.items() - self._store.facts.items()) | self._executor.unstored
        self._channels.commit({name: moved[name] for name in moved.keys() - later}, facts)
        self._set_problem("store", None)
        for delivery in self._unstored:
            delivery.feed.stored()
        self._unstored.clear()
        if self._store_is_new:
            self._channels.reconcile_alarms()
            self._store_is_new = False

    def _commit_all(self) -> None:
        self._channels.catch_up()
        self._commit()

    @contextmanager
    def _store_may_fail(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            self._store_failed(error)

    def _store_failed(self, error: sqlite3.Error | OSError) -> None:
        """Replaces a damaged store, or else pauses the sources until the store works again.

        Nothing is sent before it is stored, because a seq could then be used twice.
        """
        if isinstance(error, sqlite3.Error) and database.is_damage(error) and not self._store_is_new:
            self._uplink.close()
            self._store.start_again(error)
            self._channels.store_was_replaced()
            self._store_is_new = True
            self._uplink = self._new_uplink()
            return
        self._next_commit_s = time.monotonic() + STORE_RETRY_S
        self._set_problem("store", f"cannot write the store ({error}); monitoring is paused until that works again")

    def _reload(self) -> None:
        self._notifier.reloading()
        listened = self._config.commands is not None
        try:
            config = load_config(self._config.path)
            if config.state_dir.resolve() != self._config.state_dir.resolve():
                raise InputError("state_dir can only be changed by a restart")
            if objection := identity.why_not_rename(self._store, config.uplink.name, config.renamed_from):
                raise InputError(objection)
            self._commit_all()
            self._configure(config, self._executor.model)
        except Exception as error:
            why = error if isinstance(error, EdgePfError) else repr(error)
            self._own_problems.pop("reload", None)  # so that each try is logged
            self._set_problem("reload", f"the new config was refused, and the old one still runs: {why}")
        else:
            if config.uplink != self._uplink.config or listened != (config.commands is not None):
                self._uplink.close()
                self._uplink = self._new_uplink()
            self._store.capacity, self._store.notice = config.capacity, None
            self._start_feeds()
            self._own_problems.pop("reload", None)
            self._uplink.refresh()
            identity.rename(self._store, config.uplink.name)
            log.info("reloaded %s", config.path)
        self._notifier.ready()
        self._commit()  # so that a status asked for next already counts the alarms that the reload changed

    def _configure(self, written: Config, sent_model: Model | None) -> None:
        """Applies a config, with the hub's model if there is one. If it raises, everything runs on as it was."""
        config = with_model(written, sent_model)
        self._channels.configure(config)
        self._written, self._config, self._executor.config = written, config, config.commands

    def _reset(self, name: str, since_s: float | None, replaced: bool) -> int:
        if since_s is not None:
            self._commit_all()
        return self._channels.reset(name, since_s, replaced=replaced)

    def _run_model(self, sent_model: Model | None) -> str:
        self._commit_all()
        self._configure(self._written, sent_model)
        return self._config.model_name

    def _start_feeds(self) -> None:
        """Starts and stops feeds to match the config. One whose config is unchanged keeps running."""
        plans, old = plan_feeds(self._config), self._feeds
        self._feeds = {name: feed for name, feed in old.items() if plans.get(name) == feed.plan}
        for name in old.keys() - self._feeds.keys():
            old[name].stop()
        for name, plan in plans.items():
            if name not in self._feeds:
                self._feeds[name] = Feed(plan, self._positions, self._deliver, after=old.get(name))

    def _deliver(self, delivery: Delivery) -> None:
        self._events.put(lambda: self._arrived.append(delivery))

    def _post_after_backlog(self, event: Callable[[], None]) -> None:
        self._events.put(lambda: self._after_backlog.append(event))

    def _answer(self, request: dict[str, Any]) -> dict[str, Any]:
        match request:
            case {"command": "reset", "channel": name}:
                cleared = self._reset(name, request.get("since_s"), request.get("replaced", True))
                return self._once_stored({"cleared": cleared})
            case {"command": "adopt", "channel": name, "file": state_file}:
                state = self._read(state_file)
                history = json.loads(self._read(request["history"])) if "history" in request else []
                return self._once_stored({"raised": self._channels.adopt(name, state, history)})
        return self._describe()

    def _read(self, file: str) -> bytes:
        return (self._store.folder / Path(file).name).read_bytes()

    def _once_stored(self, answer: dict[str, Any]) -> dict[str, Any]:
        try:
            self._commit()
        except (sqlite3.Error, OSError) as error:
            raise EdgePfError(f"the channel was changed, but that is not stored yet: {error}") from None
        return answer

    def _describe(self) -> dict[str, Any]:
        latest = latest_by_channel(self._store.outbox)
        blank: dict[str, Any] = {"report": None, "alarms": []}
        channels = {name: latest.get(name, blank) | seen for name, seen in self._channels.describe().items()}
        protocol = self._uplink.protocol
        link = {"broker": str(self._config.uplink.broker), "protocol": protocol, "online": protocol is not None}
        return self._status(self._problems()) | link | {"running": True, "channels": channels}

    def _new_uplink(self) -> Uplink:
        on_command = self._executor.arrived if self._config.commands else None
        return Uplink(self._config.uplink, self._store.outbox, self._status, self._events.put, on_command)

    def _send_status(self) -> None:
        self._uplink.refresh()

    def _status(self, problems: list[str]) -> dict[str, Any]:
        """Builds the status. Its `faults` are the problems with no alarm of their own: a receiver must raise one."""
        notices = [notice[:LONGEST_PROBLEM] for notice in self._notices()]
        faults = [problem for problem in problems if problem not in notices]
        status = status_message(self._config, self._store.outbox, problems, faults) | self._executor.status()
        if alarm_only := self._channels.alarm_only:
            status["alarm_only"] = alarm_only
        return status

    def _problems(self) -> list[str]:
        problems = [*self._own_problems.values(), *filter(None, [self._executor.problem]), *self._uplink.problems]
        for feed in self._feeds.values():
            problems += feed.problems
        return [problem[:LONGEST_PROBLEM] for problem in [*dict.fromkeys(problems + self._notices())][:MOST_PROBLEMS]]

    def _notices(self) -> list[str]:
        """Returns the problems that have an alarm of their own if they stop a channel.

        The hub raises a crash loop's.
        """
        notices = [*filter(None, [self._store.notice, self._uptime.problem]), *self._channels.problems]
        for feed in self._feeds.values():
            if not self._channels.read_despite_problem(feed.plan.specs):
                notices += feed.problems
        return notices

    def _set_problem(self, about: str, problem: str | None) -> None:
        if problem is None:
            if self._own_problems.pop(about, None):
                log.info("the %s works again", about)
        elif problem != self._own_problems.get(about):
            log.error("%s", problem)
            self._own_problems[about] = problem

    def _shut_down(self) -> None:
        """Stops in order. It first waits for acknowledgements on their way, so that the next start repeats nothing."""
        self._notifier.stopping()
        self._uptime.stop()
        deadline_s = time.monotonic() + SHUTDOWN_S
        try:
            while self._uplink.in_flight and time.monotonic() < deadline_s:
                self._handle_events(0.1)
            self._commit_all()
        except (sqlite3.Error, OSError) as error:
            log.error("cannot write the store (%s); the next start continues from the last commit", error)
        for feed in self._feeds.values():
            feed.stop()
        self._uplink.close()
        deadline_s = time.monotonic() + SHUTDOWN_S
        for feed in self._feeds.values():
            feed.join(max(0.0, deadline_s - time.monotonic()))
        log.info("stopped")
