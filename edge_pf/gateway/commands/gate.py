"""Decides whether a command is from the hub, and is meant for now."""

import logging
import secrets
import time
from collections.abc import Callable

from edge_pf.gateway.allowance import Allowance
from edge_pf.wire.commands import Command, unseal
from edge_pf.wire.messages import decode

CHALLENGE_LIFE_S = 600.0
BURST, PER_S = 64, 16.0

log = logging.getLogger(__name__)


class Gate:
    """A challenge is a random epoch and the time on the monotonic clock. It need not be secret."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._allowance, self._complaints = Allowance(BURST, PER_S), Allowance(3, 1 / 3600)
        self.end_epoch()

    def end_epoch(self) -> None:
        """No challenge made so far is honoured any more."""
        self._epoch = secrets.token_hex(16)

    def challenge(self) -> str:
        return f"{self._epoch}@{self._clock():.3f}"

    def authentic(self, key: bytes, payload: bytes) -> Command | None:
        """For the link's thread, so that forgeries never reach the service's loop, nor use up the allowance."""
        try:
            command = unseal(key, Command, decode(payload))
        except ValueError as error:
            if self._complaints.take():
                log.warning("refused a command: %s", error)
            return None
        return command if self._allowance.take() else None

    def is_current(self, command: Command) -> bool:
        epoch, _, made_s = command.challenge.partition("@")
        return epoch == self._epoch and self._clock() - float(made_s) < min(command.valid_s, CHALLENGE_LIFE_S)
