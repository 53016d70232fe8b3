"""When a waveform was recorded, as its file's name or a line in it says."""

import re
from datetime import UTC, datetime, time, timedelta
from itertools import chain

from edge_pf.errors import InputError
from edge_pf.readers.cells.numbers import parse_number, shown
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.times.timestamps import find_zone, parse_stamp
from edge_pf.times import DAY_S

_DATES = (  # with the year first, and else with the year last
    r"(?P<one>(?:19|20)\d\d)(?P<mark>[-_. ]?)(?P<two>0[1-9]|1[0-2])(?P=mark)(?P<three>[0-3]\d)",
    r"(?P<one>\d\d?)(?P<mark>[-_.])(?P<two>\d\d?|[A-Za-z]{3})(?P=mark)(?P<three>(?:19|20)\d\d)",
)
_CLOCK = (
    r"(?:(?P<iso>T)|[-_. ]{0,3}| at |[-_ ][A-Za-z]+\d*[-_ ](?=\d{6}(?!\d)))"  # the last has a channel in between
    r"(?P<hour>[01]\d|2[0-3]|\d(?=[-.:h]\d\d))[-_.:h]?(?P<minute>[0-5]\d)"
    r"(?:[-_.:m]?(?P<second>[0-5]\d)(?:[-_.]?(?:\d{3}){1,3})?)?(?!\d|[-_ ]?(?i:rpm|hz|kw)(?![-_= ]?\d{3,4}(?![\d-])))"
    r"(?:[-_ ]?(?P<half>[AP]M|[ap]m)(?![A-Za-z]))?"
    r"(?P<zone>Z|\+\d\d:?\d\d|(?(iso)-(?:0[1-9]|1[0-2]):?[03]0|(?!)))?"  # other hyphens lead a counter
)
_STAMPS_IN_NAME = [re.compile(rf"(?<!\d){date}(?:{_CLOCK}|(?!\d))") for date in _DATES]
_EPOCH_IN_NAME = re.compile(r"(?<![\dA-Z])([12]\d{9})(\d{3})?(?!\d)")
_SPEEDS_IN_NAME = (  # a number that touches the unit, and else one that is set off from it and is no counter
    r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?rpm|(?<![a-z])rpm=?(\d+)",
    r"(?<![^-_ ])([1-9]\d*(?:[.,]\d+)?)[-_](?=rpm)|(?<![a-z])rpm[-_ ]([1-9]\d*)",
)


def time_in_name(name: str, options: TableOptions, inside_s: float | None = None) -> float | None:
    """The time in a name such as `2004.02.12.10.32.39`, `hss-20130307T015746Z.mat` or `1741964966.npy`.

    A bare date yields to the time inside the file, if that is on the same day.
    """
    for found in chain.from_iterable(stamp.finditer(name) for stamp in _STAMPS_IN_NAME):
        day = ("." if found["mark"] == "." else "-").join(found.group("one", "two", "three"))
        clock = "{hour}:{minute}:{second}".format(**found.groupdict("00"))
        if (time_s := time_in_text(f"{day} {clock} {found['half'] or ''} {found['zone'] or ''}", options)) is not None:
            is_refined = found["hour"] is None and inside_s is not None and 0 <= inside_s - time_s < DAY_S
            return inside_s if is_refined else time_s
    epoch = _EPOCH_IN_NAME.search(name)
    return int(epoch[1]) + int(epoch[2] or 0) / 1000 if epoch else None


def time_or_none(name: str, options: TableOptions) -> float | None:
    """The time in a name, for putting files in order. An ambiguous date is reported when its file is read."""
    try:
        return time_in_name(name, options)
    except InputError:
        return None


def time_in_text(text: str, options: TableOptions) -> float | None:
    """One date on its own. Unlike a table's, it has no neighbours to show its order."""
    stamp = parse_stamp(text.strip())
    if stamp is None or not stamp.days:
        return None
    order = options.date_order or ("dmy" if re.match(r"\d+\.", text) else None)
    days = {stamp.days[order]} if order and order in stamp.days else set(stamp.days.values())
    if len(days) > 1:
        raise InputError(
            f"{shown(text.strip())} may be day first or month first; give {option('date_order', 'dmy or mdy')}"
        )
    zone = find_zone(stamp.zone or options.time_zone or "UTC") or UTC
    return (datetime.combine(days.pop(), time(), zone) + timedelta(seconds=stamp.clock_s or 0)).timestamp()


def speed_in_name(name: str) -> float | None:
    """The speed in a name such as `hss_1500rpm.wav`. None if it is ambiguous, as in `hss_2_rpm_1500.wav`."""
    for stamp in _STAMPS_IN_NAME:
        name = stamp.sub("@", name)
    for pattern in _SPEEDS_IN_NAME:
        if speeds := {before or after for before, after in re.findall(pattern, name, re.IGNORECASE)}:
            return parse_number(speeds.pop(), "none") if len(speeds) == 1 else None
    return None


def natural_order(name: str) -> str:
    """Sorts names as people do: `acc_9` before `acc_10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
