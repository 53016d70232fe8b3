"""Polls one source on a thread of its own, so that one which fails or hangs holds up no other.

A feed hands the service one batch at a time and waits until it is stored. So nothing piles up in memory, and a
store that cannot write pauses its sources.
"""

import json
import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

from edge_pf.errors import EdgePfError
from edge_pf.gateway.allowance import Allowance
from edge_pf.gateway.config.load import Config
from edge_pf.gateway.sources.base import Source, SourceSpec
from edge_pf.gateway.sources.conditions import Condition, ConditionSpec
from edge_pf.wire.messages import well_formed
from edge_pf.wire.mqtt import back_off_s

POLL_S = 1.0
BURST_ITEMS, BURST_POLL_S = 10, 0.05  # after a batch this large, more is probably on its way
LONGEST_RETRY_S = 10.0
CONDITION_GRACE_S = 2.0  # power for the same moment may be written just after the reading
_TROUBLE = (EdgePfError, OSError)

log = logging.getLogger(__name__)


@dataclass(slots=True)
class FeedPlan:
    name: str  # also the key of the source's stored position
    specs: dict[str, SourceSpec] = field(default_factory=dict)  # by channel
    conditions: dict[tuple[str, str], ConditionSpec] = field(default_factory=dict)  # by channel and field

    def open(self, position: Any) -> Source:
        return next(iter(self.specs.values())).open(self.specs, position)


def plan_feeds(config: Config) -> dict[str, FeedPlan]:
    plans: dict[str, FeedPlan] = {}
    for channel, entry in config.channels.items():
        source = entry.spec.source
        name = source.identity if source.shared else f"{channel}: {source.identity}"
        plan = plans.setdefault(name, FeedPlan(name))
        plan.specs[channel] = source
        plan.conditions |= {(channel, quantity): spec for quantity, spec in entry.spec.conditions.items()}
    return plans


def condition_name(channel: str, quantity: str, spec: ConditionSpec) -> str:
    return f"{channel}: {quantity} from {spec.source.identity}"


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"cannot read {error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) if isinstance(error, _TROUBLE) else f"internal fault: {error!r}"


@dataclass(frozen=True, slots=True)
class Delivery:
    feed: "Feed"
    items: Sequence[tuple[str, Any]]
    positions: dict[str, str]


class Feed:
    def __init__(
        self,
        plan: FeedPlan,
        positions: Mapping[str, str],
        deliver: Callable[[Delivery], None],
        after: "Feed | None" = None,  # the stopped feed of the same source, which must let go of it first
    ) -> None:
        self.plan = plan
        self._positions, self._deliver, self._after = dict(positions), deliver, after
        self._problems: dict[str, str] = {}  # by the name of the source or condition
        self._log_lines = Allowance(20, 1 / 600)
        self._stopping, self._answered = threading.Event(), threading.Event()
        self._is_stored = False
        self._thread = threading.Thread(target=self._run, name="feed", daemon=True)
        self._thread.start()

    @property
    def problems(self) -> list[str]:
        return [f"{name}: {problem}" for name, problem in self._problems.copy().items()]

    def stored(self) -> None:
        self._is_stored = True
        self._answered.set()

    def stop(self) -> None:
        """A batch that is not yet stored is given up."""
        self._stopping.set()
        self._answered.set()

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        if self._after:
            self._after.join(LONGEST_RETRY_S)
            self._after = None
        failures = 0
        while not self._stopping.is_set():
            try:
                with ExitStack() as opened:
                    source = opened.enter_context(closing(self.plan.open(self._position(self.plan.name))))
                    conditions = {}
                    for (channel, quantity), spec in self.plan.conditions.items():
                        name = condition_name(channel, quantity, spec)
                        condition = opened.enter_context(closing(Condition(channel, spec, self._position(name))))
                        conditions[name] = (channel, quantity, condition)
                    self._serve(source, conditions)
            except Exception as error:  # it is opened again from the stored position, so nothing is lost
                self._note(self.plan.name, explain(error), None if isinstance(error, _TROUBLE) else error)
                failures += 1
                self._stopping.wait(back_off_s(failures, POLL_S, LONGEST_RETRY_S))

    def _serve(self, source: Source, conditions: dict[str, tuple[str, str, Condition]]) -> None:
        failures, pause_s = 0, POLL_S
        while not self._stopping.is_set():
            try:
                batch = source.poll()
            except _TROUBLE as error:
                self._note(self.plan.name, explain(error))
                self._stopping.wait(back_off_s(failures, POLL_S / 2, LONGEST_RETRY_S))
                failures += 1
                continue
            if batch or failures:
                self._note(self.plan.name, batch.problem if batch else None)
            failures = 0
            if batch is None:
                self._stopping.wait(pause_s)
                pause_s = POLL_S
                continue
            items, positions = batch.items, {self.plan.name: batch.position}
            for name, (channel, quantity, condition) in conditions.items():
                items = self._fill_in(items, name, channel, quantity, condition)
                positions[name] = condition.position
            if self._hand_over(items, positions):
                source.stored()
            pause_s = BURST_POLL_S if len(items) >= BURST_ITEMS else POLL_S

    def _fill_in(
        self, items: Sequence[tuple[str, Any]], name: str, channel: str, quantity: str, condition: Condition
    ) -> list[tuple[str, Any]]:
        filled, problem = [], None
        deadline_s = time.monotonic() + CONDITION_GRACE_S * condition.is_keeping_up
        for owner, reading in items:
            if owner == channel and reading.time_s is not None:
                try:
                    while not problem and not condition.read_past(reading.time_s) and time.monotonic() < deadline_s:
                        time.sleep(0.1)
                except _TROUBLE as error:
                    problem = explain(error)
                if (value := condition.value_at(reading.time_s)) is not None:
                    reading = replace(reading, **{quantity: value})
            filled.append((owner, reading))
        self._note(name, problem or (None if condition.is_keeping_up else "no value near the last reading's time"))
        return filled

    def _hand_over(self, items: Sequence[tuple[str, Any]], positions: dict[str, Any]) -> bool:
        texts = {
            name: json.dumps(place, separators=(",", ":")) for name, place in positions.items() if place is not None
        }
        self._is_stored = False
        self._answered.clear()
        if not self._stopping.is_set():
            self._deliver(Delivery(self, items, texts))
            self._answered.wait()
        self._positions |= texts
        return self._is_stored

    def _position(self, name: str) -> Any:
        return json.loads(self._positions.get(name, "null"))

    def _note(self, name: str, problem: str | None, fault: Exception | None = None) -> None:
        problem = problem and well_formed(problem)  # or a receiver would refuse the whole status
        if problem == self._problems.get(name):
            return
        if problem is None:
            del self._problems[name]
        else:
            self._problems[name] = problem
        if self._log_lines.take():
            log.log(
                logging.WARNING if problem else logging.INFO, "%s: %s", name, problem or "works again", exc_info=fault
            )
