"""Leaves a stream's last few messages with the broker, which sends them again after a crash.

A generator's stored state may be minutes old, and over minutes a rotor's lost resistance passes for cooling. These
messages show the filters the machine as it was just before, so that a fault which begins at the crash is still a step.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable

MESSAGES = 8  # well under the 20 that mosquitto sends ahead under MQTT 3.1.1
STALL_S = 60.0


class LeadIn:
    def __init__(self) -> None:
        self._held: deque[Callable[[], None]] = deque()
        self._most = MESSAGES
        self._sent_ahead = 0  # the most that the broker has been seen to
        self._last_s = math.inf

    def hold(self, acknowledgements: Iterable[Callable[[], None]], now_s: float) -> None:
        self._held.extend(acknowledgements)
        self._sent_ahead, self._last_s = max(self._sent_ahead, len(self._held)), now_s
        self._release()

    def wait(self, now_s: float) -> None:
        """Notes that nothing has come. The broker may be one that sends no more until some are acknowledged."""
        if self._held and len(self._held) >= self._sent_ahead and now_s - self._last_s > STALL_S:
            self._most = len(self._held) // 2
            self._release()

    def _release(self) -> None:
        while len(self._held) > self._most:
            self._held.popleft()()
