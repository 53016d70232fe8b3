"""The fleet's channels, each with its state, due date and risks, in the order in which they need attention.

Most of a fleet has nothing to report. Those *ordinary* channels are only counted, and listed by name. The *notable*
ones, with a rise, a forecast or an open alarm, are read and ranked one by one.
"""

import json
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from edge_pf.hub.alarms.changes import CRITICAL, WARNING
from edge_pf.hub.risk import risk_within
from edge_pf.hub.storage import fleet
from edge_pf.hub.storage.fleet import GATEWAYS, LATEST_STREAM, Json, Scope, among, chosen, matches
from edge_pf.hub.storage.sql import Connection
from edge_pf.prognosis.report import Quantiles
from edge_pf.times import DAY_S, LATEST_TIME_S, iso_time

# A channel's state, and the `urgency` that the API has always given for it.
URGENCY_OF = {
    "critical": "critical",
    "warning": "warning",
    "quiet": "quiet",
    "unreported": "normal",
    "normal": "normal",
}
STATES = tuple(URGENCY_OF)
RISK_DAYS = {"risk_30_days": 30, "risk_90_days": 90}
ORDERS = ("state", "due", *RISK_DAYS)
FEW = 1_000  # rows, which a query may name one by one

_ANY = "1 = 1"
_CHANNEL = chosen("c.name", "channel")
_HAS_NEWS = "health IN ('degrading', 'failed') OR p05_s IS NOT NULL OR p50_s IS NOT NULL OR watching = 1"

# Two tables of channels for `_read`. Each adds the severity of the channel's worst open alarm.
_ALL = """(
    SELECT c.*, (SELECT max(severity) FROM open_alarms o JOIN alarms a ON a.id = o.alarm_id
                 WHERE o.gateway_id = c.gateway_id AND o.channel = c.name) AS severity
    FROM channels c)"""
_NOTABLE = f"""(
    SELECT c.*, severity FROM (
        SELECT id, max(severity) AS severity FROM (
            SELECT channel_id AS id, NULL AS severity FROM latest_reports WHERE {_HAS_NEWS}
            UNION ALL SELECT c.id, severity FROM open_alarms o CROSS JOIN alarms a CROSS JOIN channels c
            WHERE a.id = o.alarm_id AND c.gateway_id = o.gateway_id AND c.name = o.channel) AS reasons
        GROUP BY id) AS notable
    JOIN channels c ON c.id = notable.id)"""

_NOT_NOTABLE = f"""NOT EXISTS (SELECT 1 FROM latest_reports WHERE channel_id = c.id AND ({_HAS_NEWS}))
    AND NOT EXISTS (SELECT 1 FROM open_alarms o WHERE o.gateway_id = c.gateway_id AND o.channel = c.name)"""
_ORDINARY_STATES = {
    "quiet": "quiet = 1",
    "unreported": "quiet = 0 AND reported = 0",
    "normal": "quiet = 0 AND reported = 1",
}

_as_text = lru_cache(maxsize=1024)(iso_time)  # a gateway's channels mostly share their times


class _Channel(NamedTuple):
    site: str
    turbine: str
    channel: str
    configured: int
    reported: int  # also for a channel that sends only alarms, once it has used data
    is_found: int  # by the search
    contact_s: float
    quiet: int
    severity: int | None  # of its worst open alarm
    time_s: float
    health: str | None  # None, like all from `time_s` on, until it has reported
    p05_s: float | None
    p50_s: float | None
    p95_s: float | None
    defect: str | None
    watching: int
    not_growing: int
    cooling: int
    quantity: str | None
    unit: str | None
    stream_id: int | None  # of its latest report
    gateway_id: int
    id: int

    @property
    def state(self) -> str:
        if self.severity == CRITICAL or self.health == "failed":
            return "critical"
        if self.severity == WARNING or self.health == "degrading":
            return "warning"
        return self.ordinary_state

    @property
    def ordinary_state(self) -> str:
        if self.quiet:
            return "quiet"
        return "normal" if self.reported else "unreported"

    def date_s(self, rul_s: float | None) -> float | None:
        """When a remaining life ends. A rise that is only being watched gives no date."""
        return None if rul_s is None or self.watching else min(round(self.time_s + rul_s), LATEST_TIME_S)

    @property
    def has_forecast(self) -> bool:
        return not self.watching and (self.p05_s is not None or self.p50_s is not None)

    def risk(self, report: str | None, days: int, now_s: float) -> float | None:
        """The risk of reaching the threshold within so many days from now. `report` is from `_forecasts`."""
        if self.health == "failed":
            return 1.0
        if report is None:
            return None
        return risk_within(json.loads(report), max(now_s - self.time_s, 0) + days * DAY_S)


class Ranking:
    """A part of the fleet at one moment. The scope's search narrows `found` and `listing`, and nothing else."""

    def __init__(self, db: Connection, scope: Scope, now_s: float) -> None:
        self._db, self._scope, self._now_s = db, scope, now_s
        self._notable = _by_state(_read(db, scope, table=_NOTABLE))
        self._search = _search(db, scope)
        self.found = self._count(self._search, [channel for channel in self._notable if channel.is_found])

    def listing(self, state: str | None = None, order: str = "state", limit: int | None = None) -> list[Json]:
        def wanted(channel: _Channel) -> bool:
            return bool(channel.is_found) and state in (None, channel.state)

        listed = list(filter(wanted, self._notable))  # in the order of state, which each sort keeps among equals
        listed = self._in_order(listed, order)[:limit]
        for ordinary, where in _ORDINARY_STATES.items():
            ahead = sum(self.found[each] for each in STATES[: STATES.index(ordinary)] if state in (None, each))
            if state in (None, ordinary) and self.found[ordinary] and (limit is None or ahead < limit):
                listed += _read(self._db, self._scope, _first_ordinary(f"{where} AND {self._search or _ANY}", limit))
        return _all_shown(self._db, self._scope, self._in_order(_by_state(listed), order)[:limit], self._now_s)

    def summary(self) -> Json:
        """Returns the facts for the page's headline. No filter may hide the worst channel from it."""
        worst = self._notable[0] if self._notable and self._notable[0].state in ("critical", "warning") else None
        equals = [channel for channel in self._notable if worst and channel.state == worst.state]
        states = None
        if not worst:
            states = self._count(None, self._notable) if self._scope.search else self.found
        watched = [channel for channel in self._notable if channel.watching]
        return {
            "states": states,  # only where there is no `worst`
            "worst_count": len(equals),
            "worst": self._shown(worst) if worst else None,
            # Two channels of one turbine may be watching the same bearing.
            "worst_are_bearings": len({(each.site, each.turbine) for each in equals if each.health}) == len(equals),
            "watched": len(watched),
            "first_watched": self._shown(watched[0]) if watched else None,
        }

    def _count(self, search: str | None, notable: list[_Channel]) -> dict[str, int]:
        """Counts the channels in each state. All are first counted as ordinary, and the notable ones are then moved."""
        counted = f"({GATEWAYS}) AS g"
        if search or self._scope.channel:
            counted = f"""(
                WITH g AS MATERIALIZED (SELECT id, site, turbine, quiet FROM ({GATEWAYS}) AS whole)
                SELECT quiet, 1 AS channel_count, reported AS reported_count FROM g CROSS JOIN channels c
                WHERE c.gateway_id = g.id AND configured = 1 AND {_CHANNEL} AND {search or _ANY}) AS each_channel"""
        sums = self._db.execute(
            f"SELECT sum(channel_count), sum(channel_count * quiet), sum(reported_count * (1 - quiet)) FROM {counted}",
            self._scope.parameters(),
        ).fetchone()
        total, quiet, normal = (number or 0 for number in sums)
        counts = dict.fromkeys(STATES, 0) | {"quiet": quiet, "unreported": total - quiet - normal, "normal": normal}
        for channel in notable:
            counts[channel.ordinary_state] -= channel.configured
            counts[channel.state] += 1
        return counts

    def _in_order(self, listed: list[_Channel], order: str) -> list[_Channel]:
        """Sorts channels that are already in the order of their states."""
        if order not in RISK_DAYS:
            return sorted(listed, key=_due) if order == "due" else listed
        reports, days = _forecasts(self._db, listed), RISK_DAYS[order]
        return sorted(listed, key=lambda each: (-(each.risk(reports.get(each.id), days, self._now_s) or 0), _due(each)))

    def _shown(self, channel: _Channel) -> Json:
        return _all_shown(self._db, self._scope, [channel], self._now_s)[0]


def channels(db: Connection, scope: Scope) -> list[Json]:
    """Every channel of the scope, the most urgent first."""
    return _all_shown(db, scope, _by_state(_read(db, scope, matches("c.name"))), time.time())


def healths(db: Connection) -> list[tuple[str, str, str, str]]:
    """The site, turbine, name and health of every channel that has reported."""
    return [(*each[:3], each.health) for each in _read(db, Scope(), "reported = 1") if each.health]


def notable_channels(db: Connection) -> list[Json]:
    """Returns the notable channels. Every channel with a forecast is among them."""
    return _all_shown(db, Scope(), _read(db, Scope(), table=_NOTABLE), time.time())


def urgency_counts(states: dict[str, int]) -> dict[str, int]:
    counts = dict.fromkeys(URGENCY_OF.values(), 0)
    for state, number in states.items():
        counts[URGENCY_OF[state]] += number
    return counts


def _read(db: Connection, scope: Scope, where: str = _ANY, table: str = _ALL) -> list[_Channel]:
    """Reads channels with their latest reports. One that has left its config stays while it has an open alarm."""
    # In two steps, or PostgreSQL reads every channel's latest report to find these few.
    rows = db.execute(
        f"""WITH c AS MATERIALIZED (
                SELECT c.id, gateway_id, site, turbine, c.name, configured, reported, contact_s, quiet, severity,
                       g.stream_id
                FROM {table} c JOIN ({GATEWAYS}) g ON g.id = c.gateway_id WHERE {where} AND {_CHANNEL})
            SELECT site, turbine, c.name, configured, reported, CASE WHEN {matches("c.name")} THEN 1 ELSE 0 END,
                   contact_s, quiet, severity, time_s, health, p05_s, p50_s, p95_s, defect, watching, not_growing,
                   cooling, quantity, unit, r.stream_id, gateway_id, c.id
            FROM c LEFT JOIN latest_reports r ON channel_id = c.id
            -- The gateway's present stream is always the latest, and is much cheaper to test for.
            WHERE r.stream_id IS NULL OR r.stream_id = c.stream_id OR r.stream_id = {LATEST_STREAM}""",
        scope.parameters(),
    )
    return [each for each in map(_Channel._make, rows) if each.configured or each.severity is not None]


def _search(db: Connection, scope: Scope) -> str | None:
    """Returns SQL that tests the search. Trying every name is slow, so a search that finds few becomes their ids."""
    if not scope.search:
        return None
    rows = db.execute(
        f"""SELECT c.id FROM ({GATEWAYS}) g CROSS JOIN channels c
            WHERE c.gateway_id = g.id AND {matches("c.name")} LIMIT {FEW + 1}""",
        scope.parameters(),
    ).fetchall()
    return among("c.id", (channel_id for (channel_id,) in rows)) if len(rows) <= FEW else matches("c.name")


def _first_ordinary(where: str, limit: int | None) -> str:
    """Returns SQL that picks the first ordinary channels by name.

    CROSS JOIN makes SQLite use indexes and stop early.
    """
    return f"""c.id IN (
        SELECT c.id FROM ({GATEWAYS}) g CROSS JOIN channels c
        WHERE c.gateway_id = g.id AND configured = 1 AND {where} AND {_CHANNEL} AND {_NOT_NOTABLE}
        {f"ORDER BY site, turbine, name LIMIT {limit:d}" if limit else ""})"""


def _forecasts(db: Connection, listed: Iterable[_Channel]) -> dict[int, str]:
    """Reads the latest report's JSON for each channel that has a forecast, by its id. Only the risks need it."""
    streams = {channel.id: channel.stream_id for channel in listed if channel.has_forecast}
    where = among("channel_id", streams) if len(streams) <= FEW else _HAS_NEWS
    rows = db.execute(f"SELECT channel_id, stream_id, message FROM latest_reports WHERE {where}")
    return {channel_id: text for channel_id, stream_id, text in rows if stream_id == streams.get(channel_id)}


def _due(channel: _Channel) -> tuple[float, float]:
    """The key that sorts by the due date, and then by the earliest date."""
    if channel.health == "failed":
        return -math.inf, -math.inf
    due_s, earliest_s = channel.date_s(channel.p50_s), channel.date_s(channel.p05_s)
    return math.inf if due_s is None else due_s, math.inf if earliest_s is None else earliest_s


def _by_state(listed: Iterable[_Channel]) -> list[_Channel]:
    """Sorts the most urgent first, and equals by name."""

    def urgency(channel: _Channel) -> tuple[float, ...]:
        severity = -1 if channel.severity is None else channel.severity
        is_wearing = channel.health in ("failed", "degrading")
        return STATES.index(channel.state), *_due(channel), not is_wearing, not channel.watching, -severity

    return sorted(sorted(listed), key=urgency)


def _all_shown(db: Connection, scope: Scope, listed: list[_Channel], now_s: float) -> list[Json]:
    gateway_ids = {channel.gateway_id for channel in listed if channel.severity is not None}
    alarms: dict[tuple[str, str, str], list[Json]] = defaultdict(list)
    for row in fleet.open_alarm_rows(db, scope, gateway_ids if len(gateway_ids) <= FEW else None):
        alarms[row["site"], row["turbine"], row["channel"]].append(fleet.brief(fleet.open_alarm(row)))
    reports = _forecasts(db, listed)
    return [_shown(channel, alarms.get(channel[:3], []), reports.get(channel.id), now_s) for channel in listed]


def _shown(channel: _Channel, alarms: list[Json], report: str | None, now_s: float) -> Json:
    rul_s = channel.p05_s, channel.p50_s, channel.p95_s
    due_s, earliest_s = channel.date_s(channel.p50_s), channel.date_s(channel.p05_s)
    state = channel.state
    return {
        "site": channel.site,
        "turbine": channel.turbine,
        "channel": channel.channel,
        "state": state,
        "urgency": URGENCY_OF[state],
        "health": channel.health,
        "condition": _condition(channel, alarms),
        "time": _as_text(channel.time_s) if channel.health else None,
        "rul_s": None if rul_s == (None, None, None) else Quantiles(*rul_s)._asdict(),
        "due": None if due_s is None else iso_time(due_s),
        "earliest_due": None if earliest_s is None else iso_time(earliest_s),
        "overdue": due_s is not None and due_s < now_s and channel.health != "failed",
        "risk_30_days": channel.risk(report, 30, now_s),
        "risk_90_days": channel.risk(report, 90, now_s),
        "defect": channel.defect,
        "watching": bool(channel.watching),
        "not_growing": bool(channel.not_growing),
        "cooling": bool(channel.cooling),
        "quantity": channel.quantity,
        "unit": channel.unit,
        "last_contact": _as_text(int(channel.contact_s)),
        "quiet": bool(channel.quiet),
        "alarms": alarms,
    }


def _condition(channel: _Channel, alarms: list[Json]) -> str:
    """What is known of the bearing. `health` judges its level alone, and may be healthy beside a defect."""
    if not channel.reported:
        return "unreported"
    if channel.health == "failed":
        return "failed"
    if channel.cooling:
        return "cooling"
    if channel.not_growing:
        return "not_growing"
    if channel.health == "degrading":
        return "degrading"
    if channel.defect or any(alarm["kind"] == "defect" for alarm in alarms):
        return "defect"
    if channel.watching:
        return "watching"
    if channel.health == "learning":
        return "learning"
    if channel.severity in (WARNING, CRITICAL):
        return "in_doubt"
    return "healthy" if channel.health else "no_fault"
