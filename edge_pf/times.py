"""Times and durations as text."""

from datetime import UTC, datetime, timedelta

MINUTE_S = 60.0
HOUR_S = 3600.0
DAY_S = 86_400.0
YEAR_S = 365.25 * DAY_S
EARLIEST_TIME_S = -2_208_988_800.0  # 1900
LATEST_TIME_S = 253_402_300_799.0  # the last second of the year 9999, where ISO 8601 ends

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(time_s: float) -> str:
    """`2004-02-17T07:12:39Z`, with milliseconds only where there are some."""
    moment = _EPOCH + timedelta(milliseconds=round(time_s * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def parse_iso_time(text: str) -> float:
    """Seconds since 1970; a time with no zone is UTC. Raises ValueError for other text."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def natural_unit(duration_s: float) -> tuple[str, float]:
    """The unit that a person would choose, and its seconds."""
    units = (("years", YEAR_S), ("days", DAY_S), ("hours", HOUR_S), ("minutes", MINUTE_S))
    return next((unit for unit in units if duration_s >= 2 * unit[1]), ("seconds", 1.0))


def spoken_duration(duration_s: float) -> str:
    """`40 minutes`, `3.5 days`: to about two figures."""
    name, unit_s = natural_unit(duration_s)
    count = duration_s / unit_s
    return f"{count:.0f} {name}" if count >= 10 else f"{count:.2g} {name}"


def spoken_time(time_s: float) -> str:
    """A date to the minute; or, for a record that counts from its own start, the count."""
    return iso_time(time_s)[:16].replace("T", " ") + " UTC" if is_date(time_s) else f"{time_s:,.0f} s"


def is_date(time_s: float) -> bool:
    """No vibration record dates from the early 1970s."""
    return abs(time_s) > 5 * YEAR_S
