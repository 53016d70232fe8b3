"""Reads many times at once, in the two commonest forms. For anything else the result is None, and `Clock` reads it."""

from datetime import UTC, date, datetime
from functools import lru_cache
from operator import itemgetter

from edge_pf.readers.times.timestamps import DATE_ORDERS, parse_stamp
from edge_pf.times import DAY_S

_EPOCH = datetime(1970, 1, 1)


def iso_times_s(texts: list[str], *, is_zoned: bool) -> list[float] | None:
    """The times of texts like `2025-03-14T10:00:00Z`. In a table that `is_zoned`, each must state its own offset."""
    try:
        moments = list(map(datetime.fromisoformat, texts))
        epoch = _EPOCH.replace(tzinfo=UTC) if moments[0].tzinfo or is_zoned else _EPOCH
        times_s = [(moment - epoch).total_seconds() for moment in moments]
    except (ValueError, TypeError):  # the second: some have an offset and some do not
        return None
    is_dashed = min(map(len, texts)) >= len("yyyy-mm-dd") and set(map(itemgetter(4), texts)) == {"-"}
    return times_s if is_dashed else None


def local_times_s(columns: list[list[str]], date_order: str | None) -> list[float] | None:
    """The times, as UTC, of texts like `14.03.2025 10:00`, or of a column of dates and one of times of day.

    Dates and times of day both repeat, so each is parsed only once.
    """
    pairs = zip(*columns, strict=True) if len(columns) == 2 else (text.partition(" ")[::2] for text in columns[0])
    try:
        return [_midnight_s(day, date_order) + _time_of_day_s(clock) for day, clock in pairs]
    except ValueError:
        return None


@lru_cache(maxsize=16)
def _midnight_s(text: str, date_order: str | None) -> float:
    stamp = parse_stamp(text)
    days = stamp.days if stamp and stamp.clock_s is None and not text.isdecimal() else {}
    is_clear = len(days) == len(DATE_ORDERS) and len(set(days.values())) == 1
    day = days.get(date_order or ("ymd" if is_clear else ""))
    if day is None or day == date.max:
        raise ValueError(text)
    return (day - _EPOCH.date()).days * DAY_S


@lru_cache(maxsize=2048)  # a day has 1,440 minutes
def _time_of_day_s(text: str) -> float:
    stamp = parse_stamp(text) if ":" in text and "day" not in text else None
    if stamp is None or stamp.days or stamp.zone or stamp.clock_s is None or stamp.clock_s >= DAY_S:
        raise ValueError(text)
    return stamp.clock_s
