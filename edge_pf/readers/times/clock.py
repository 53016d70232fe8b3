"""The time of each row, in seconds since 1970 UTC or since the table's own zero."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import islice, pairwise
from operator import itemgetter, lt
from statistics import median_low
from time import time as now_s

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import DATE_WORDS, Column
from edge_pf.readers.cells.numbers import CellError, is_number, parse_number, shown
from edge_pf.readers.cells.values import Learned, NumberColumn
from edge_pf.readers.files.layout import SAMPLE_ROWS, Layout
from edge_pf.readers.files.table import Table
from edge_pf.readers.options import TIME_UNITS_S, TableOptions, option
from edge_pf.readers.times.columns import find_time_columns
from edge_pf.readers.times.plain import iso_times_s, local_times_s
from edge_pf.readers.times.timestamps import SHARED_ZONES, Stamp, find_zone, parse_stamp
from edge_pf.readers.times.units import stated_unit, unstated_unit
from edge_pf.times import DAY_S, HOUR_S, LATEST_TIME_S

_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = (36_526, 54_789)  # 2000 to 2050
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?: ?(\d\d)(?::?(\d\d):?(\d\d)?)?)?")
_ZONE_IN_NAME = re.compile(r"(?:UTC|GMT) ?[-+][\d:]+|[A-Z]\w+/\w+|(?<![A-Za-z])(?:utc|[A-Z]{3,4})(?![A-Za-z])")
_NAMES_ZONE = re.compile(r"\W*(time.?zone|zeitzone)", re.IGNORECASE)
_DECIDING_DATES = 50  # so that one mistyped date does not decide the order


class Clock:
    """Reads each row's time.

    Rows must come oldest first: the repeated hour and midnight are told from the row before.
    """

    def __init__(
        self, table: Table, options: TableOptions, learned: Learned, columns: list[Column] | None = None
    ) -> None:
        self.columns = find_time_columns(table, options) if columns is None else columns
        self._table = table
        self._options = options
        self._learned = learned
        self._indices = [column.index for column in self.columns]
        self._only_index = self._indices[0] if len(self._indices) == 1 else None
        self._numbers = NumberColumn(table, self.columns[0], options, learned) if self.columns else None
        headings = [text for column in self.columns for text in (column.name, *column.labels)]
        headings += [line for line in table.layout.above if _NAMES_ZONE.match(line)]
        zone_names = [options.time_zone] if options.time_zone else _ZONE_IN_NAME.findall(" ".join(headings))
        self.zone = next(filter(None, map(find_zone, zone_names)), None)
        self._guess: tuple[dict[str, date], str | None] | None = None  # a date that left the order open; its order
        self._partners_sought: set[str] = set()
        self._has_day_shares = len(self.columns) == 2 and all(
            (parse_number(cell, ".") or 0.0) < 1 for cell in table.cells(self.columns[1])
        )

    def time_s(self, cells: list[str]) -> float:
        last_s, step_s = self._learned.last_time_s, self._options.step_s
        if step_s is None:
            time_s = self._read(cells)
        else:
            time_s = 0.0 if last_s is None else (round(last_s / step_s) + 1) * step_s
        if not 0 <= time_s <= LATEST_TIME_S and not (self._learned.time_form in TIME_UNITS_S and -999 < time_s < 0):
            raise CellError(f"the time is out of range: {shown(self._text(cells))}")
        self._learned.last_time_s = time_s
        return time_s

    def plain_times_s(self, rows: list[list[str]]) -> list[float] | None:
        """What `time_s` gives for each row, but far quicker. None unless all are plain dates with rising times."""
        if self._learned.time_form != "date" or self._options.step_s or len(self._indices) > 2:
            return None
        try:
            columns = [list(map(itemgetter(index), rows)) for index in self._indices]
        except IndexError:
            return None
        times_s = iso_times_s(columns[0], is_zoned=self.zone is not None) if len(columns) == 1 else None
        if times_s is None and self.zone is None:
            times_s = local_times_s(columns, self._options.date_order or self._learned.date_order)
        if not times_s or not all(map(lt, [self._learned.last_time_s or 0.0, *times_s], [*times_s, LATEST_TIME_S])):
            return None
        self._learned.last_time_s = times_s[-1]
        return times_s

    def time_or_problem(self, cells: list[str], layout: Layout) -> tuple[float | None, str | None]:
        """The time, and what is wrong with it or with the row's shape."""
        try:
            return self.time_s(cells), _misfit(cells, layout) if len(cells) > layout.width else None
        except CellError as error:
            return None, str(error)

    def is_newest_first(self, rows: Iterable[list[str]]) -> bool:
        """Whether the rows run backwards: most first steps go back, and at least two, as one may be a set clock."""
        times_s = []
        with suppress(InputError):  # here and below, the row is reported in its turn
            for cells in islice(rows, SAMPLE_ROWS):
                with suppress(CellError):
                    times_s.append(self.face_value_s(cells))
        back = sum(later < earlier for earlier, later in pairwise(times_s))
        return back >= 2 and back > 2 * sum(later > earlier for earlier, later in pairwise(times_s))

    def face_value_s(self, cells: list[str]) -> float:
        """The row's time whatever came before it, and without effect on the rows after it."""
        last_s, self._learned.last_time_s = self._learned.last_time_s, None
        try:
            return self.time_s(cells)
        finally:
            self._learned.last_time_s = last_s

    def _text(self, cells: list[str]) -> str:
        parts = [cells[index] if index < len(cells) else "" for index in self._indices]
        if len(parts) == 1:
            return parts[0]
        if len(parts) == 2:
            return _joined(*parts, is_day_share=self._has_day_shares) if all(parts) else ""
        if len(parts) == 4 and ":" in parts[3]:
            return "{}-{}-{} {}".format(*parts)
        if len(parts[0]) <= len("yyyy"):
            return "{}-{}-{} {}:{:0>2}:{:0>2}".format(*parts, 0, 0, 0)
        return _joined(parts[0], "{}:{:0>2}:{:0>2}".format(*parts[1:], 0), is_day_share=False)

    def _read(self, cells: list[str]) -> float:
        index = self._only_index
        text = cells[index] if index is not None and index < len(cells) else self._text(cells)
        if self._learned.time_form == "date" and text[4:5] == "-" and len(text) >= 10:
            try:  # by far the commonest form, and many times quicker this way
                moment = datetime.fromisoformat(text)
                return moment.timestamp() if moment.tzinfo else self._from_local(moment, self.zone)
            except ValueError:
                pass
        if not text:
            raise CellError("the time is empty")
        if self._learned.time_form is None and (is_number(text) or parse_stamp(text)):
            self._learned.time_form = self._find_form()
            return self._read(cells)
        form = self._learned.time_form
        if form in TIME_UNITS_S and self._numbers:
            return self._from_number(self._numbers.number(cells), self._options.time_unit or form)
        if form == "compact":
            text = _expanded(text)
        stamp = None if is_number(text) else parse_stamp(text)
        if stamp is None or bool(stamp.days) == (form == "clock"):
            raise CellError(f"not a time: {shown(text)}")
        if stamp.days:
            return self._from_stamp(stamp, text)
        return (
            self._from_day_number(stamp.clock_s or 0.0)
            if len(self._indices) == 2
            else self._from_clock(stamp.clock_s or 0.0)
        )

    def _from_number(self, number: float, unit: str) -> float:
        if unit != "excel":
            scale_s = TIME_UNITS_S[unit]
            return number * scale_s if scale_s >= 1 else number / round(1 / scale_s)
        if not 0 < number < 2 * _EXCEL_DAYS[1]:
            raise CellError(f"not a spreadsheet date: {number:g}")
        return self._from_local(_EXCEL_EPOCH + timedelta(seconds=round(number * DAY_S)), self.zone)

    def _from_clock(self, clock_s: float) -> float:
        """A time of day with no date: a step back of half a day or more is midnight."""
        behind_s = (self._learned.last_time_s or 0.0) - clock_s
        return clock_s + DAY_S * max(0, (behind_s + DAY_S / 2) // DAY_S) if clock_s < DAY_S else clock_s

    def _from_day_number(self, face_s: float) -> float:
        """The time from a day of the month or of the year. When that begins again at 1, time goes on."""
        learned, day = self._learned, int(face_s // DAY_S)
        last_day, days_before = learned.day_numbers if learned.day_numbers and learned.last_time_s else (day, 0)
        if day == 1 and last_day in (28, 29, 30, 31, 365, 366):
            days_before += last_day
        learned.day_numbers = day, days_before
        return face_s + days_before * DAY_S

    def _from_stamp(self, stamp: Stamp, text: str) -> float:
        zone = self.zone if stamp.zone is None else find_zone(stamp.zone) or self.zone or self._shared_zone(stamp.zone)
        if stamp.zone and zone is None:
            raise CellError(f"unknown time zone in {shown(text)}; give {option('time_zone')}")
        day = self._day(stamp, text)
        if day is None or day == date.max:
            raise CellError(f"not a date in the order of the other rows: {shown(text)}")
        return self._from_local(datetime.combine(day, time()) + timedelta(seconds=stamp.clock_s or 0), zone)

    def _shared_zone(self, name: str) -> tzinfo | None:
        """The zone of an abbreviation with several meanings.

        CST is American if the table also has CDT, and may be Chinese if not.
        """
        zones = self._learned.zones
        if name in SHARED_ZONES and name not in zones:
            partner, offset = SHARED_ZONES[name]
            if name not in self._partners_sought and any(partner in text for text in self._texts()):
                zones[name] = offset
            self._partners_sought.add(name)
        return find_zone(zones[name]) if name in zones else None

    def _day(self, stamp: Stamp, text: str) -> date | None:
        order = self._options.date_order or self._learned.date_order
        if order is None:
            if len(stamp.days) == 3 and len(set(stamp.days.values())) == 1:
                return stamp.days["ymd"]
            if self._guess is None or self._guess[0] != stamp.days:
                order, is_certain = self._find_date_order(text)
                self._guess, self._learned.date_order = (stamp.days, order), order if is_certain else None
            order = self._guess[1]
        return stamp.days.get(order or "dmy")

    def _from_local(self, moment: datetime, zone: tzinfo | None) -> float:
        last_s = self._learned.last_time_s
        if zone is None:
            time_s = (moment - _EPOCH).total_seconds()
            if last_s is not None and 0 <= last_s - time_s < HOUR_S and _may_be_repeated_hour(moment):
                raise CellError(f"the clock went back, as when daylight saving ends; give {option('time_zone')}")
            return time_s
        first_s = moment.replace(tzinfo=zone).timestamp()
        if last_s is None or first_s > last_s:
            return first_s
        return max(first_s, moment.replace(tzinfo=zone, fold=1).timestamp())

    def _texts(self) -> Iterator[str]:
        return map(self._text, self._table.rows())

    def _find_form(self) -> str:
        texts = list(islice((text for text in self._texts() if is_number(text) or parse_stamp(text)), SAMPLE_ROWS))
        stamps = [stamp for text in texts if not is_number(text) and (stamp := parse_stamp(text))]
        if 2 * len(stamps) >= len(texts):
            return "date" if not stamps or any(stamp.days for stamp in stamps) else "clock"
        if self._options.time_unit:
            return self._options.time_unit
        compact = sum(_expanded(text) != text and bool(parse_stamp(_expanded(text))) for text in texts)
        may_be_unix = len(texts[0]) == len("1741964966")  # then it takes a whole day of hours to show otherwise
        if compact >= (max(len(texts), 24) if may_be_unix else len(texts) // 2 + 1):
            return "compact"
        return self._find_unit(sorted(number for text in texts if (number := parse_number(text, ".")) is not None))

    def _find_unit(self, numbers: list[float]) -> str:
        column, typical = self.columns[0], median_low(numbers)
        if unit := stated_unit(column):
            return unit
        if _is_excel_day(numbers[0]) and _is_excel_day(typical):
            if column.words & {*DATE_WORDS, "datetime"}:
                return "excel"
            raise InputError(
                f"{numbers[0]:g} in {column} may be seconds or a spreadsheet's date; "
                f"give {option('time_unit', 's or excel')}"
            )
        return unstated_unit(column, typical)

    def _find_date_order(self, text: str) -> tuple[str | None, bool]:
        """The order in which the table's dates exist, and whether it is sure to hold for rows yet to come.

        None while every order that fits gives the same dates.
        """
        possible: Counter[str] = Counter()
        seen: list[dict[str, date]] = []
        years: defaultdict[str, set[int]] = defaultdict(set)
        for stamp in map(parse_stamp, self._texts()):
            if stamp and stamp.days and stamp.days not in seen[-1:]:
                seen = [*seen[:_DECIDING_DATES], stamp.days]
                possible.update(stamp.days.keys())
                for order, day in stamp.days.items():
                    years[order].add(day.year)
                if possible["dmy"] != possible["mdy"] and len(seen) > _DECIDING_DATES:
                    break
        orders = [order for order, count in possible.items() if count == max(possible.values())]
        is_certain = len(seen) > 1 or "ymd" not in orders
        if "ymd" in orders and len(orders) > 1:  # two-digit years come last, unless they would change daily
            first, second = (seen * 2)[:2]
            steps = {
                order: abs(second[order] - first[order]).days for order in orders if order in first.keys() & second
            }
            year_first = steps.pop("ymd", 365) < 28 and min(steps.values(), default=0) >= 365
            year_first = year_first and min(orders, key=lambda order: len(years[order])) == "ymd"  # sorted as text
            if len(seen) == 1 and not self._table.ended:
                year_first = self._is_recent_year_first(first, text)
            orders = ["ymd"] if year_first else [order for order in orders if order != "ymd"]
        if len(orders) == 1:
            return orders[0], is_certain
        if re.match(r"\d+\.", text):  # nobody who writes dots puts the month first
            return "dmy", is_certain
        days = (parse_stamp(text) or Stamp({}, None, None)).days
        if days.get("dmy") == days.get("mdy"):
            return None, False
        raise InputError(f"{shown(text)} may be day first or month first; give {option('date_order', 'dmy or mdy')}")

    def _is_recent_year_first(self, days: dict[str, date], text: str) -> bool:
        """Whether to read a followed file's only date with the year first.

        That date must be today, or at least not in the future.
        """
        today = (_EPOCH + timedelta(seconds=now_s())).date()
        ages = {order: (today - day).days for order, day in days.items() if (today - day).days >= -1}
        is_youngest = min(ages, key=ages.__getitem__, default=None) == "ymd"
        return is_youngest and (ages["ymd"] <= 1 or not re.match(r"\d+\.", text))


def _misfit(cells: list[str], layout: Layout) -> str | None:
    """What is wrong with a row that has more cells than names, if anything.

    A remark at the end does no harm, but split or merged numbers shift the columns.
    """
    shifted = cells[layout.width - 1].isdigit() or any(map(is_number, cells[layout.width :]))
    return f"the row has {len(cells)} cells, not {layout.width}" if shifted else None


def _joined(day: str, clock: str, *, is_day_share: bool) -> str:
    """A date and a time of day as one text.

    A spreadsheet pads a date with midnight and a time of day with a date, or leaves either as a number of days.
    """
    day, clock = re.sub(r"[T ]0?0:00(:00)?$", "", day), re.sub(r"^(1899|1900)-\d\d-\d\d[T ]", "", clock)
    if _is_excel_day(days := parse_number(day, ".") or 0.0):
        day = f"{_EXCEL_EPOCH + timedelta(days=days):%Y-%m-%d}"
    elif day_number := re.fullmatch(r"(\d{1,4})([.,]0+)?", day):
        day = f"{day_number[1]} days"
    if is_day_share and 0 < (share := parse_number(clock, ".") or 0.0) < 1:
        clock = f"{_EPOCH + timedelta(seconds=round(share * DAY_S)):%H:%M:%S}"
    return f"{day} {clock}:00" if clock.isdigit() and len(clock) <= 2 else f"{day} {clock}"


def _is_excel_day(number: float) -> bool:
    return _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]


def _expanded(text: str) -> str:
    """Adds separators to a compact date such as `20250304` or `20250304103000`."""
    compact = _COMPACT.fullmatch(text)
    return "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) if compact else text


def _may_be_repeated_hour(moment: datetime) -> bool:
    """Clocks go back early on a Sunday in autumn, north or south."""
    return moment.isoweekday() == 7 and 1 <= moment.hour <= 3 and moment.month in (4, 10, 11)
