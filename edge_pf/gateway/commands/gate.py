"""Decides whether a command is from the hub, and is meant for now."""

import logging
import secrets
import time
from collections.abc import Callable

from edge_pf.gateway.token_bucket import TokenBucket
from edge_pf.wire.commands import Command, unseal
from edge_pf.wire.messages import decode

CHALLENGE_LIFE_S = 600.0
BURST, PER_S = 64, 16.0

log = logging.getLogger(__name__)


class Gate:
    """Makes and checks challenges. One is a random epoch and the monotonic time, and need not be secret."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._rate_limit, self._complaints = TokenBucket(BURST, PER_S), TokenBucket(3, 1 / 3600)
        self.end_epoch()

    def end_epoch(self) -> None:
        """Makes all earlier challenges invalid."""
        self._epoch = secrets.token_hex(16)

    def challenge(self) -> str:
        return f"{self._epoch}@{self._clock():.3f}"

    def authentic(self, key: bytes, payload: bytes) -> Command | None:
        """Returns the command if the hub sealed it and the rate limit allows it.

        It runs on the link's thread, so forgeries never reach the service's loop. They do not count against the limit.
        """
        try:
            command = unseal(key, Command, decode(payload))
        except ValueError as error:
            if self._complaints.take():
                log.warning("refused a command: %s", error)
            return None
        return command if self._rate_limit.take() else None

    def is_current(self, command: Command) -> bool:
        epoch, _, made_s = command.challenge.partition("@")
        return epoch == self._epoch and self._clock() - float(made_s) < min(command.valid_s, CHALLENGE_LIFE_S)
