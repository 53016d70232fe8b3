"""A rate limit that allows a burst: the token bucket."""

import time
from collections.abc import Callable


class TokenBucket:
    def __init__(self, burst: float, per_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._burst, self._per_s, self._clock = burst, per_s, clock
        self._left, self._counted_s = burst, clock()

    def take(self, amount: float = 1) -> bool:
        """Whether this much may be used now. If so, it counts as used."""
        now_s = self._clock()
        self._left = min(self._burst, self._left + (now_s - self._counted_s) * self._per_s)
        self._counted_s = now_s
        if amount > self._left:
            return False
        self._left -= amount
        return True
