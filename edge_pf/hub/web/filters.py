"""The filters in a request's query. A page's route and its download both read them here, so the two agree."""

import math
from collections.abc import Sequence

from flask import abort, request

from edge_pf.hub.storage import episodes, history, ranking
from edge_pf.hub.storage.fleet import Scope
from edge_pf.hub.storage.period import Period
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import DAY_S, parse_iso_time

LONGEST_SEARCH = 250


def scope() -> Scope:
    return Scope(*(request.args.get(name) or None for name in ("site", "turbine", "channel")))


def searched_scope() -> Scope:
    search = request.args.get("search", "").strip()
    if len(search) > LONGEST_SEARCH:
        abort(400, f"a search may have at most {LONGEST_SEARCH} characters")
    return scope()._replace(search=search or None)


def whole_number(name: str) -> int | None:
    text = request.args.get(name)
    if text and not (text.isdecimal() and len(text) <= 9 and int(text) > 0):
        abort(400, f"{name} must be a whole number above zero, of at most nine digits")
    return int(text) if text else None


def state_and_order() -> tuple[str | None, str]:
    return _one_of("state", ranking.STATES), _one_of("order", ranking.ORDERS) or "state"


def alarm_filter() -> episodes.Filter:
    return episodes.Filter(
        _one_of("state", episodes.STATES),
        request.args.get("kind") or None,
        _one_of("acknowledged", episodes.ANSWERS),
        _one_of("mark", episodes.MARKS),
        date_range(),
    )


def date_range() -> Period:
    """Reads `from` and `to`. A date without a time stands for its whole day, in UTC."""
    from_s, to_s = _time_s("from", -math.inf), _time_s("to", math.inf)
    if len(request.args.get("to", "")) == len("2026-01-31"):
        to_s += DAY_S - 0.001
    if from_s > to_s:
        abort(400, "the period ends before it begins")
    return Period(from_s, to_s)


def chart_period(db: Connection, part: Scope) -> Period:
    """The date range, or else the last `days`, or else all up to the latest report."""
    dates = date_range()
    return history.last_days(db, part, whole_number("days")) if dates == Period() else dates


def _one_of(name: str, choices: Sequence[str]) -> str | None:
    choice = request.args.get(name) or None
    if choice and choice not in choices:
        abort(400, f"{name} must be one of {', '.join(choices)}")
    return choice


def _time_s(name: str, default_s: float) -> float:
    text = request.args.get(name)
    try:
        return parse_iso_time(text) if text else default_s
    except ValueError:
        abort(400, f"{name} must be a date like 2026-01-31, or a time like 2026-01-31T14:00:00Z")
