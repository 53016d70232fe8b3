"""A reset that comes late: the channel has used readings since the moment from which it is to learn."""

import math
from collections.abc import Sequence
from typing import Any

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.gateway.channels.base import Channel
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.channels.watched import WatchedChannel
from edge_pf.gateway.store.outbox import Outbox
from edge_pf.readings import Reading
from edge_pf.times import parse_iso_time
from edge_pf.wire.commands import why_not_reset
from edge_pf.wire.messages import EQUIPMENT_KINDS

MOST_READINGS = 5000  # the service's loop waits for them


def relearn(name: str, watched: WatchedChannel, outbox: Outbox, since_s: float) -> Channel | None:
    """A new channel that has learned from the reports since then, or None if the store has none.

    Raises InputError if that would clear an alarm which was raised since then.
    """
    learned = None
    if isinstance(watched.spec, BearingSpec) and (reports := outbox.reports_since(name, since_s, MOST_READINGS)):
        learned = watched.spec.open(None)
        for report in reports:
            learned.update(_reading(report))
        learned.go_live(-math.inf)
    kept = {alarm.kind for alarm in learned.open_alarms} if learned else set()
    if lost := [alarm.kind for alarm in _raised_since(watched.channel.open_alarms, since_s) if alarm.kind not in kept]:
        raise InputError(why_not_reset(name, lost, since_s))
    return learned


def _raised_since(alarms: Sequence[Alarm], since_s: float) -> list[Alarm]:
    """A short-RUL warning does not count: it may be the old bearing's critical one, eased. A new rise has an onset."""
    later = [alarm for alarm in alarms if alarm.time_s > since_s and alarm.kind not in EQUIPMENT_KINDS]
    return [alarm for alarm in later if (alarm.kind, alarm.severity) != ("short_rul", "warning")]


def _reading(report: dict[str, Any]) -> Reading:
    rpm, power, ambient = map(report.get, ("rpm", "power", "ambient"))
    return Reading(parse_iso_time(report["time"]), report["value"], rpm=rpm, power=power, ambient=ambient)
