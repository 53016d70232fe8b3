"""Holds back messages that the broker refuses, so that they block no others, and tries them again later."""

import logging
import time
from dataclasses import dataclass

from edge_pf.wire.mqtt import back_off_s

FIRST_RETRY_S = 2.0
LONGEST_RETRY_S = 300.0

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Refusal:
    why: str
    least_bytes: int  # smaller messages on the topic may still go; 0 holds back the whole topic
    holding: bool = True  # false while it is being tried again


class Refusals:
    def __init__(self) -> None:
        self._by_topic: dict[str, _Refusal] = {}
        self._retries = 0
        self._retry_s = 0.0

    @property
    def problems(self) -> list[str]:
        topics_by_reason: dict[str, list[str]] = {}
        for topic, refusal in self._by_topic.items():
            topics_by_reason.setdefault(refusal.why, []).append(topic)
        return [_sentence(topics, why) for why, topics in topics_by_reason.items()]

    def holds(self, topic: str, size_bytes: int) -> bool:
        refusal = self._by_topic.get(topic)
        return refusal is not None and refusal.holding and size_bytes >= refusal.least_bytes

    def refused(self, topic: str, why: str, least_bytes: int = 0) -> None:
        if not self._by_topic:
            self._retries, self._retry_s = 0, time.monotonic() + FIRST_RETRY_S
        if topic not in self._by_topic:
            log.warning("%s", _sentence([topic], why))
        self._by_topic[topic] = _Refusal(why, least_bytes)

    def accepted(self, topic: str, size_bytes: int) -> None:
        refusal = self._by_topic.get(topic)
        if refusal is not None and not refusal.holding and size_bytes >= refusal.least_bytes:
            log.info("the broker takes messages on %s again", topic)
            del self._by_topic[topic]

    def reconnected(self) -> None:
        """Releases refused topics, since the ACL may be new. A message that ended the last connection stays held."""
        for refusal in self._by_topic.values():
            refusal.holding &= refusal.least_bytes > 0

    def release_if_due(self) -> bool:
        """Whether held messages should now be tried again."""
        if not self._by_topic or time.monotonic() < self._retry_s:
            return False
        # One that was not refused again since the last try is over: its message may have been thinned away.
        self._by_topic = {topic: refusal for topic, refusal in self._by_topic.items() if refusal.holding}
        for refusal in self._by_topic.values():
            refusal.holding = False
        self._retries += 1
        self._retry_s = time.monotonic() + back_off_s(self._retries, FIRST_RETRY_S, LONGEST_RETRY_S)
        return True


def _sentence(topics: list[str], why: str) -> str:
    others = f" and {len(topics) - 1} more" if len(topics) > 1 else ""
    return f"the broker does not take messages on {min(topics)}{others} ({why}); they are kept and tried again"
