"""A channel's departure from normal beside others': the same channel on the site's turbines, and its own component's.

This is for people to look at. No alarm depends on it.
"""

import math
import statistics
from operator import itemgetter
from typing import Literal, NamedTuple, Self

from edge_pf.hub.storage import fleet, ranking
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.replacements import CHANNEL_ID
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import DAY_S, YEAR_S, parse_iso_time

POINTS = 120
LONGEST_SPAN_S = 5 * YEAR_S  # so that one report dated 1970 does not flatten the rest
MOST_NEIGHBOURS = 100
FEWEST_NEIGHBOURS = 2  # one other turbine can have a fault of its own at the same time
FRESH_S = 2 * DAY_S  # a departure stands for this long, since a turbine says nothing in a calm

# The least departure that is worth a word. These are rules of thumb, far below what raises an alarm.
NOTABLE_KELVIN = 2.0
NOTABLE_RATIO = 1.15
MOST_OF_A_SITE = 0.75

Movement = Literal["together", "further", "alone", "none"]


class _Scale(NamedTuple):
    """The scale of a channel's departures: differences in its degrees, or ratios. Only equal scales are compared."""

    notable_degrees: float | None

    @classmethod
    def of(cls, channel: Json) -> Self:
        if channel["quantity"] != "temperature":
            return cls(None)
        return cls(NOTABLE_KELVIN * (1.8 if (channel["unit"] or "").upper().endswith("F") else 1))

    def steps(self, departure: float) -> float:
        """Converts a departure to steps: 0 is normal, and 1 is notably above it."""
        if self.notable_degrees:
            return departure / self.notable_degrees
        return math.log(max(departure, 1e-9), NOTABLE_RATIO)


class _Times(NamedTuple):
    """Even steps at which to look each channel up, so that the cost does not grow with the span."""

    last_s: float
    step_s: float

    @classmethod
    def back_from(cls, db: Connection, scope: Scope, last_s: float, span_s: float | None) -> Self:
        first_s = db.execute(
            f"SELECT min(time_s) FROM reports WHERE channel_id = {CHANNEL_ID} AND time_s >= :since_s",
            scope._asdict() | {"since_s": last_s - (span_s or LONGEST_SPAN_S)},
        ).fetchone()[0]
        return cls(last_s, max((last_s - (first_s or last_s)) / (POINTS - 1), 1.0))

    def departures(self, db: Connection, scope: Scope) -> list[float | None]:
        moment = "CAST(:last_s AS DOUBLE PRECISION) - back * CAST(:step_s AS DOUBLE PRECISION)"
        rows = db.execute(
            f"""WITH RECURSIVE steps (back) AS (SELECT 0 UNION ALL SELECT back + 1 FROM steps WHERE back < {POINTS - 1})
                SELECT (SELECT departure FROM reports
                        WHERE channel_id = {CHANNEL_ID} AND time_s BETWEEN {moment} - {FRESH_S} AND {moment}
                        ORDER BY time_s DESC LIMIT 1)
                FROM steps ORDER BY back DESC""",
            scope._asdict() | self._asdict(),
        )
        return [departure for (departure,) in rows]


def comparison(db: Connection, scope: Scope, span_s: float | None) -> Json | None:
    """Compares a channel with its neighbours, back from its latest report. Returns None if it has no report."""
    namesakes = {row["turbine"]: row for row in ranking.channels(db, scope._replace(turbine=None)) if row["time"]}
    channel = namesakes.pop(scope.turbine, None)
    if channel is None:
        return None
    times, scale = _Times.back_from(db, scope, parse_iso_time(channel["time"]), span_s), _Scale.of(channel)
    alike = sorted(turbine for turbine, other in namesakes.items() if _Scale.of(other) == scale)[:MOST_NEIGHBOURS]
    own = times.departures(db, scope)
    neighbours = {turbine: times.departures(db, scope._replace(turbine=turbine)) for turbine in alike}
    present = [departures[-1] for departures in neighbours.values() if departures[-1] is not None]
    can_tell = len(present) >= FEWEST_NEIGHBOURS
    return {
        "time_s": [times.last_s - back * times.step_s for back in reversed(range(len(own)))],
        "departure": own,
        "neighbours": {turbine: line for turbine, line in neighbours.items() if set(line) != {None}},
        "site_departure": statistics.median(present) if can_tell else None,
        "movement": movement(scale.steps(own[-1]), [*map(scale.steps, present)])
        if can_tell and own[-1] is not None
        else None,
        "component": _component(db, scope, times),
    }


def movement(own: float, others: list[float]) -> Movement:
    """Classifies a channel's departure against its site's. Both are in notable steps."""
    site = statistics.median(others)
    direction = math.copysign(1, site)
    following = sum(other * direction >= 0.5 for other in others)
    site_has_moved = abs(site) >= 1 and following >= MOST_OF_A_SITE * len(others)
    if own >= 1 and own - site >= max(1, site):
        return "further" if site_has_moved and site > 0 else "alone"
    return "together" if site_has_moved and own * direction >= 0.5 else "none"


def _component(db: Connection, scope: Scope, times: _Times) -> Json | None:
    turbine = scope._replace(channel=None)
    components = fleet.gateways(db, turbine)[0]["components"]
    if scope.channel not in components:
        return None
    members = []
    for channel in sorted(ranking.channels(db, turbine), key=itemgetter("channel")):
        if components.get(channel["channel"]) == components[scope.channel]:
            departures = times.departures(db, scope._replace(channel=channel["channel"]))
            steps = [None if point is None else _Scale.of(channel).steps(point) for point in departures]
            members.append(channel | {"departure": departures[-1], "steps": steps})
    return {"name": components[scope.channel], "channels": members}
