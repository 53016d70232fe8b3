"""Dates, times of day and time zones as people write them."""

import re
import unicodedata
from datetime import date, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from edge_pf.times import DAY_S

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = (  # English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian, without accents
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_FILLER = re.compile(r"t|st|nd|rd|th|of|at|de|um|uhr|[年月日]|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
# Each of these names several zones. The other half of its year tells which, or else the time zone option.
SHARED_ZONES = {"CST": ("CDT", "-06:00"), "AST": ("ADT", "-04:00"), "IST": ("GMT", "+01:00")}
_ZONE_HOURS = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST"), 2),
    "EEST": 3,
    "MSK": 3,
    "AWST": 8,
    "JST": 9,
    "KST": 9,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "NDT": -2.5,
    "NST": -3.5,
    "ADT": -3,
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
    "AKDT": -8,
    "AKST": -9,
    "HST": -10,
}
_OFFSET = r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?"
_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,6}):(?P<minute>[0-5]\d|\d(?=:\d))"
    r"(?::(?P<second>[0-5]?\d|60)(?:[.,:](?P<fraction>\d+))?)?(?!\d)"
    r"\s*(?:(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    rf"\s*(?P<zone>{_OFFSET}(?![\d/.-])|\[?[A-Z]\w+/[\w/+-]+\]?|Z|z\b|[A-Z]{{2,4}}\b)?(?:\[[\w/+-]+\])?"
)
_CLOCK_WITHOUT_COLONS = re.compile(r"(?<=\d[ T_])(\d\d?)([.-]?)(\d\d)\2(\d\d)(?=Z?$)|(?<=\d )(\d\d?)\.(\d\d)$")
_DB2_STAMP = re.compile(r"^(\d{4}-\d\d-\d\d)-(\d\d)\.(\d\d)\.")  # as Maximo exports `2026-04-13-06.08.00.000000`
_ASIAN_HALF = re.compile(r"(?:(오전|上午|午前)|오후|下午|午後) ?([\d:.]+)")  # AM or PM, before the time
_ZONE_IN_WORDS = re.compile(r"(?<=[-+]\d{4}) \([^(]*\)$")  # as JavaScript adds to the offset
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?|(\d{4})()(\d\d)(\d\d)")


class Stamp(NamedTuple):
    """What a cell says, before the table's conventions are applied."""

    days: dict[str, date]  # the date under each order in which it exists; empty for a bare time of day
    clock_s: float | None  # since midnight
    zone: str | None


def parse_stamp(cell: str) -> Stamp | None:
    if cell.endswith(")"):
        cell = _ZONE_IN_WORDS.sub("", cell)
    if len(cell) > 80:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)  # also for full-width digits and no-break spaces
        cell = _ASIAN_HALF.sub(lambda half: f" {half[2]} {'AM' if half[1] else 'PM'}", cell)
    if ":" not in cell:
        cell = _DB2_STAMP.sub(r"\1 \2:\3:", cell)
        cell = _CLOCK_WITHOUT_COLONS.sub(lambda at: ":".join(filter(None, at.group(1, 3, 4, 5, 6))), cell)
    clock = _CLOCK.search(cell)
    if clock is None:
        days = _parse_date(cell)
        return Stamp(days, None, None) if days else None
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    clock_s = hour * 3600 + int(clock["minute"]) * 60 + float(f"{clock['second'] or 0}.{clock['fraction'] or 0}")
    rest = f"{cell[: clock.start()]} {cell[clock.end() :]}".strip()
    if elapsed := re.fullmatch(r"(\d+) days?,?", rest):  # as pandas and Python print a duration
        return Stamp({}, int(elapsed[1]) * DAY_S + clock_s, None)
    days = _parse_date(rest)
    if rest and (not days or clock_s > DAY_S):
        return None
    return Stamp(days, clock_s, clock["zone"])


@lru_cache(maxsize=64)
def find_zone(name: str) -> tzinfo | None:
    """The zone of a name such as `Europe/Berlin`, `CET`, `+01:00` or `UTC+1`; None if it is unknown."""
    name = name.strip("[] ")
    if name.upper() in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[name.upper()]))
    try:
        if offset := re.fullmatch(_OFFSET, name, re.IGNORECASE):
            sign, hours, minutes = offset.groups("0")
            return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


@lru_cache(maxsize=64)
def _parse_date(text: str) -> dict[str, date]:
    if numeric := _NUMERIC_DATE.fullmatch(text.strip(" ,Tt_-")):
        first, _, second, third = (group for group in numeric.groups() if group is not None)
        if len(first) == 4:
            return _in_every_order(_date(first, second, third))
        return _existing(
            dmy=_date(third, second, first), mdy=_date(third, first, second), ymd=_date(first, second, third)
        )
    plain = "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))
    numbers = re.findall(r"\d+", plain)
    months = [_month(word) for word in re.findall(r"[^\W\d_]+", plain) if not _FILLER.fullmatch(word)]
    if ("年" in text or "년" in text) and len(numbers) == 3:
        return _in_every_order(_date(*numbers))
    if len(months) != 1 or len(numbers) != 2:
        return {}
    day_text, year_text = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _in_every_order(_date(year_text, str(months[0]), day_text))


def _month(word: str) -> int:
    """The month's number from 1; 0 for a word that begins no month's name."""
    numbers = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return numbers[0] if len(word) >= 3 and len(numbers) == 1 else 0


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _existing(**days: date | None) -> dict[str, date]:
    return {order: day for order, day in days.items() if day}


def _in_every_order(day: date | None) -> dict[str, date]:
    return dict.fromkeys(DATE_ORDERS, day) if day else {}
