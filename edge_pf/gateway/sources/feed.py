"""Polls one source on a thread of its own, so that one which fails or hangs holds up no other.

A feed hands the service one batch at a time and waits until it is stored. So nothing piles up in memory, and a
store that cannot write pauses its sources.
"""

import json
import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from edge_pf.gateway.sources.arrivals import Arrivals
from edge_pf.gateway.sources.base import TROUBLE, explain
from edge_pf.gateway.sources.plan import FeedPlan, Inputs
from edge_pf.gateway.token_bucket import TokenBucket
from edge_pf.wire.messages import well_formed
from edge_pf.wire.mqtt import back_off_s

POLL_S = 1.0
BURST_ITEMS, BURST_POLL_S = 10, 0.05  # after a batch this large, more is probably on its way
LONGEST_RETRY_S = 10.0

log = logging.getLogger(__name__)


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
        self._arrivals = Arrivals({channel for channel in plan.specs if self._position(self._live_name(channel))})
        self._log_lines = TokenBucket(20, 1 / 600)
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
        """Asks the thread to end. A batch that is not yet stored is given up."""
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
                with self.plan.open(self._position) as inputs:
                    self._serve(inputs)
            except Exception as error:  # it is opened again from the stored position, so nothing is lost
                self._note(self.plan.name, explain(error), None if isinstance(error, TROUBLE) else error)
                failures += 1
                self._stopping.wait(back_off_s(failures, POLL_S, LONGEST_RETRY_S))

    def _serve(self, inputs: Inputs) -> None:
        failures, pause_s, problem = 0, POLL_S, None
        while not self._stopping.is_set():
            try:
                batch = inputs.source.poll()
            except TROUBLE as error:
                self._note(self.plan.name, explain(error))
                self._stopping.wait(back_off_s(failures, POLL_S / 2, LONGEST_RETRY_S))
                failures += 1
                continue
            if batch or failures:
                problem = batch.problem if batch else problem
                self._note(self.plan.name, problem)
            failures = 0
            if batch is None:
                self._stopping.wait(pause_s)
                pause_s = POLL_S
                continue
            items = inputs.filled_in(self._arrivals.stamped(batch.items, time.time()))
            positions = {self.plan.name: batch.position}
            positions |= {self._live_name(channel): 1 for channel in self._arrivals.live}
            for name, (_, condition) in inputs.conditions.items():
                positions[name] = condition.position
                self._note(name, condition.problem)
            if self._hand_over(items, positions):
                inputs.source.stored()
            pause_s = BURST_POLL_S if len(items) >= BURST_ITEMS else POLL_S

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

    def _live_name(self, channel: str) -> str:
        return f"{channel}: newest live reading from {self.plan.specs[channel].identity}"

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
