"""Times and durations as text."""

from datetime import UTC, datetime, timedelta

MINUTE_S = 60.0
HOUR_S = 3600.0
DAY_S = 86_400.0
YEAR_S = 365.25 * DAY_S
LATEST_TIME_S = 253_402_300_799.0  # the last second of the year 9999, where ISO 8601 ends

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(time_s: float) -> str:
    """`2004-02-17T07:12:39Z`, with milliseconds only where there are some."""
    moment = _EPOCH + timedelta(milliseconds=round(time_s * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def spoken_duration(duration_s: float) -> str:
    """`40 minutes`, `3.5 days`: the unit that a person would choose, to about two figures."""
    units = (("years", YEAR_S), ("days", DAY_S), ("hours", HOUR_S), ("minutes", MINUTE_S))
    name, unit_s = next((unit for unit in units if duration_s >= 2 * unit[1]), ("seconds", 1.0))
    count = duration_s / unit_s
    return f"{count:.0f} {name}" if count >= 10 else f"{count:.2g} {name}"
