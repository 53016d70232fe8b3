"""Calls an outside watchdog for as long as the hub is healthy. That is how people hear of a hub that is dead."""

import logging
import threading
import time

from edge_pf.hub.health import Health
from edge_pf.hub.notify.destinations.endpoint import Endpoint
from edge_pf.times import MINUTE_S

EVERY_S = MINUTE_S
RETRY_S = 10.0
LOOK_S = 1.0

log = logging.getLogger(__name__)


class Heartbeat:
    def __init__(self, endpoint: Endpoint, health: Health) -> None:
        self.problem: str | None = None
        self._endpoint, self._health = endpoint, health
        self._due_s = 0.0

    def run(self, stopping: threading.Event) -> None:
        while not stopping.wait(LOOK_S):
            self.step(time.monotonic())

    def step(self, steady_s: float) -> None:
        if steady_s < self._due_s or self._health.problems():
            return
        outcome = self._endpoint.get()
        self._due_s = steady_s + (EVERY_S if outcome.is_sent else RETRY_S)
        problem = outcome.problem and f"the heartbeat to {self._endpoint.host} is failing: {outcome.problem}"
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
