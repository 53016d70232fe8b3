"""One live source for any number of channels, so that the turbine's power takes one connection and one request."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from edge_pf.errors import EdgePfError
from edge_pf.gateway.sources.base import BATCH_ITEMS, TROUBLE, Batch, Source, SourceSpec, explain

MOST_WAITING = 5000  # items, for a channel that asks less often than the others
FAILURE_HOLDS_S = 1.0  # so that channels do not each wait out a dead device's time-out in turn


@dataclass(slots=True)
class _Shared:
    source: Source
    listeners: list["Listener"] = field(default_factory=list)
    turn: threading.Lock = field(default_factory=threading.Lock)
    newest: Batch | None = None  # with the last item, which may still hold when another listener joins
    failure: str = ""
    retry_s: float = 0.0


_open: dict[SourceSpec, _Shared] = {}
_opening = threading.Lock()


class Listener:
    """A source that gives the shared one's last item and all later ones, whichever listener polled for it."""

    def __init__(self, spec: SourceSpec, position: Any) -> None:
        self._spec = spec
        self._waiting: deque[tuple[str, Any]] = deque(maxlen=MOST_WAITING)
        self._latest: Batch | None = None  # while its position and problem are news
        with _opening:
            if spec not in _open:
                _open[spec] = _Shared(spec.open({"condition": spec}, position))
            self._shared = _open[spec]
            self._shared.listeners = [*self._shared.listeners, self]
            if newest := self._shared.newest:
                self._waiting.appendleft(newest.items[-1])
                self._latest = newest

    def poll(self) -> Batch | None:
        with self._shared.turn:
            if self._latest is None:
                self._fetch()
            if (latest := self._latest) is None:
                return None
            items = [self._waiting.popleft() for _ in range(min(BATCH_ITEMS, len(self._waiting)))]
            if not self._waiting:
                self._latest = None
            return Batch(items, latest.position, latest.problem)

    def stored(self) -> None:
        """A live source keeps no past."""

    def close(self) -> None:
        with _opening:
            self._shared.listeners = [listener for listener in self._shared.listeners if listener is not self]
            if self._shared.listeners:
                return
            del _open[self._spec]
        self._shared.source.close()

    def _fetch(self) -> None:
        shared = self._shared
        if time.monotonic() < shared.retry_s:
            raise EdgePfError(shared.failure)
        try:
            batch = shared.source.poll()
        except TROUBLE as error:
            shared.failure, shared.retry_s = explain(error), time.monotonic() + FAILURE_HOLDS_S
            raise
        if batch is not None:
            shared.newest = batch if batch.items else shared.newest
            for listener in shared.listeners:
                listener._waiting.extend(batch.items)
                listener._latest = batch
