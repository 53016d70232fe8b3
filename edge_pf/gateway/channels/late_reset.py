"""Relearns a channel from its stored reports, for a reset that arrives after the new bearing has already run."""

import math
from typing import Any

from edge_pf.gateway.channels.base import Channel, ChannelSpec
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.store.outbox import Outbox
from edge_pf.readings import Reading
from edge_pf.times import parse_iso_time

MOST_READINGS = 5000  # the service's loop waits for them


def relearn(name: str, spec: ChannelSpec, outbox: Outbox, since_s: float) -> Channel | None:
    """Returns a new channel that has learned from the reports after `since_s`, or None if the store has none."""
    if not isinstance(spec, BearingSpec) or not (reports := outbox.reports_since(name, since_s, MOST_READINGS)):
        return None
    learned = spec.open(None)
    for report in reports:
        learned.update(_reading(report))
    learned.go_live(-math.inf)
    return learned


def _reading(report: dict[str, Any]) -> Reading:
    conditions = {name: report.get(name) for name in ("rpm", "power", "ambient", "references")}
    return Reading(parse_iso_time(report["time"]), report["value"], **conditions)
