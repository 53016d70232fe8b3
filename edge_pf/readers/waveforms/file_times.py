"""When a waveform was recorded, as its file's name or a line in it says."""

import re
from datetime import UTC, datetime, time, timedelta
from itertools import chain

from edge_pf.errors import InputError
from edge_pf.readers.numbers import shown
from edge_pf.readers.options import TableOptions, option
from edge_pf.readers.timestamps import find_zone, parse_stamp

_DATES = (  # with the year first, and else with the year last
    r"(?P<one>(?:19|20)\d\d)(?P<mark>[-_. ]?)(?P<two>0[1-9]|1[0-2])(?P=mark)(?P<three>[0-3]\d)",
    r"(?P<one>\d\d?)(?P<mark>[-_.])(?P<two>\d\d?|[A-Za-z]{3})(?P=mark)(?P<three>(?:19|20)\d\d)",
)
_CLOCK = (
    r"[-_.T ]{0,3}(?P<hour>[01]\d|2[0-3])[-_.:h]?(?P<minute>[0-5]\d)(?:[-_.:m]?(?P<second>[0-5]\d)(?:[-_.]?\d{3})?)?"
    r"(?!\d| ?(?i:rpm|hz|kw))(?P<zone>Z|\+\d\d:?\d\d)?"
)
_STAMPS_IN_NAME = [re.compile(rf"(?<!\d){date}(?:{_CLOCK}|(?!\d))") for date in _DATES]
_EPOCH_IN_NAME = re.compile(r"(?<!\d)([12]\d{9})(\d{3})?(?!\d)")
_SPEED_IN_NAME = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?rpm|(?<![a-z])rpm[-_= ]?(\d+)", re.IGNORECASE)


def time_in_name(name: str, options: TableOptions) -> float | None:
    """As in `2004.02.12.10.32.39`, `hss-20130307T015746Z.mat`, `14-03-2025_1030.wav` and `1741964966.npy`."""
    for found in chain.from_iterable(stamp.finditer(name) for stamp in _STAMPS_IN_NAME):
        day = ("." if found["mark"] == "." else "-").join(found.group("one", "two", "three"))
        clock = "{hour}:{minute}:{second}".format(**found.groupdict("00"))
        if (time_s := time_in_text(f"{day} {clock} {found['zone'] or ''}", options)) is not None:
            return time_s
    epoch = _EPOCH_IN_NAME.search(name)
    return int(epoch[1]) + int(epoch[2] or 0) / 1000 if epoch else None


def time_or_none(name: str, options: TableOptions) -> float | None:
    """For putting files in order. An ambiguous date is reported when its file is read."""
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
    """As in `hss_1500rpm.wav`."""
    found = _SPEED_IN_NAME.search(name)
    return float(found[1] or found[2]) if found else None


def natural_order(name: str) -> str:
    """Sorts names as people do: `acc_9` before `acc_10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
