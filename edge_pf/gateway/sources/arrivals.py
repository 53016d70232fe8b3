"""Stamps live readings with their time of arrival, so that the monitor can tell a backlog from a clock set back.

By their own times the two look alike. But a backlog arrives faster than it was measured.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.readings import Reading
from edge_pf.times import DAY_S

LIVE_S = DAY_S  # a source's latest reading is live if it is this near to the gateway's clock


@dataclass(slots=True)
class Arrivals:
    """Stamps a channel from its first live reading on. Before that, its source may be an old record, read at once."""

    live: set[str] = field(default_factory=set)  # the channels that have had a live reading

    def stamped(self, items: Sequence[tuple[str, Any]], now_s: float) -> list[tuple[str, Any]]:
        is_latest = len(items) < BATCH_ITEMS  # after a full batch, the source has more to give
        stamped = []
        for channel, item in items:
            if isinstance(item, Reading) and item.time_s is not None:
                if is_latest and abs(now_s - item.time_s) <= LIVE_S:
                    self.live.add(channel)
                if channel in self.live:
                    item = replace(item, arrival_s=now_s)
            stamped.append((channel, item))
        return stamped
