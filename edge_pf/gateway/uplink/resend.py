"""Answers a receiver's requests for messages that it missed.

A request can only cause stored messages to be read, and sent on one fixed topic, at a bounded rate.
"""

import logging
from collections import deque
from typing import Any

from edge_pf.gateway.store.outbox import Outbox
from edge_pf.gateway.token_bucket import TokenBucket
from edge_pf.wire.messages import ResendRequest, encode

MOST_WAITING_REQUESTS = 16
ANSWER_BYTES = 32_768
MOST_MESSAGES_READ = 100
ANSWERS_AT_ONCE = 400
ANSWERS_PER_S = 1 / 60
_BYTES_PER_GAP = 40

log = logging.getLogger(__name__)


class Resender:
    def __init__(self, site: str, turbine: str) -> None:
        self._site, self._turbine = site, turbine
        self._requests: deque[ResendRequest] = deque()
        self._rate_limit = TokenBucket(ANSWERS_AT_ONCE, ANSWERS_PER_S)
        self._complaints = TokenBucket(3, 1 / 3600)

    def request(self, payload: bytes) -> bool:
        """Queues a request, and returns whether it did. It may be called from one other thread."""
        try:
            request = ResendRequest.decode(payload)
        except ValueError as error:
            if self._complaints.take():
                log.warning("ignored a resend request: %s", error)
            return False
        if len(self._requests) >= MOST_WAITING_REQUESTS or request in list(self._requests):
            return False
        self._requests.append(request)
        return True

    def answer(self, outbox: Outbox, most_bytes: int) -> bytes | None:
        """The next part of the oldest request's answer, if there is one and the rate allows it."""
        if not self._requests or not self._rate_limit.take():
            return None
        request = self._requests[0]
        messages: list[dict[str, Any]] = []
        gone: list[tuple[int, int]] = []
        if request.stream == outbox.stream:
            left = self._gather(outbox, request, min(most_bytes // 2, ANSWER_BYTES), messages, gone)
        else:
            gone, left = list(request.ranges), ()
        if left:
            self._requests[0] = ResendRequest(request.stream, left)
        else:
            self._requests.popleft()
        sender = {"site": self._site, "turbine": self._turbine, "stream": request.stream}
        return encode(sender | {"messages": messages, "gone": gone})

    def _gather(
        self,
        outbox: Outbox,
        request: ResendRequest,
        room_bytes: int,
        messages: list[dict[str, Any]],
        gone: list[tuple[int, int]],
    ) -> tuple[tuple[int, int], ...]:
        """Fill `messages` and `gone` as far as there is room, and return the ranges that are left."""
        last_seq = outbox.totals().last_seq
        for index, (first, asked_last) in enumerate(request.ranges):
            last = min(asked_last, last_seq)  # what is yet to come is not gone
            while first <= last:
                found = outbox.between(first, last, MOST_MESSAGES_READ)
                if not found:
                    gone.append((first, last))
                    break
                for message in found:
                    whole = outbox.addressed(message, self._site, self._turbine)
                    room_bytes -= len(encode(whole)) + _BYTES_PER_GAP
                    if messages and room_bytes < 0:
                        return ((first, last), *request.ranges[index + 1 :])
                    if message.seq > first:
                        gone.append((first, message.seq - 1))
                    messages.append(whole)
                    first = message.seq + 1
        return ()
