"""A bearing's chart, as SVG: measured against expected, their difference, its warnings and the log's entries."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from edge_pf.offline.survey import words
from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.history import Numbers
from edge_pf.offline.survey.report.markup import Markup, joined, tag
from edge_pf.times import DAY_S, is_date, natural_unit, spoken_duration

WIDTH, HEIGHT = 720, 330
LEFT, RIGHT = 44, 706
MOST_TIME_TICKS = 7
_LEAST_SPAN_K, _LEAST_SPAN_RATIO = 10.0, 1.0  # so that a calm bearing looks calm
_GAP_PERIODS = 3.5
_MARK_WIDTH = 17


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float  # in the picture, of `low`
    end: float

    def __call__(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


def chart(bearing: Bearing, entries_s: Sequence[float]) -> Markup:
    """The log's entries are marked at these times, numbered from 1."""
    history = bearing.history
    if not len(history.times_s):
        return Markup()
    times_s = history.times_s + history.period_s / 2
    ends_s = (history.times_s[0], history.times_s[-1] + history.period_s, *entries_s)
    time = _Axis(min(ends_s), max(ends_s), LEFT, RIGHT)
    departures = np.array(list(map(bearing.against, history.measured, history.expected)))
    normal, least_span = (0.0, _LEAST_SPAN_K) if bearing.is_temperature else (1.0, _LEAST_SPAN_RATIO)
    floor = [] if bearing.is_temperature else [0.0]
    levels, level_ticks = _value_axis([*history.measured, *history.expected, *floor], 190, 40, 5)
    apart, apart_ticks = _value_axis([*departures, normal - least_span / 2, normal + least_span / 2], 306, 222, 3)
    unit = bearing.last.unit
    degrees = "°F" if unit == "°F" else "K"
    period = "daily means" if history.period_s == DAY_S else f"means of {spoken_duration(history.period_s)}"
    drawing = tag(
        "svg",
        _warnings(bearing, time, levels.end, apart.start),
        _grid(levels, level_ticks, ", ".join(filter(None, [bearing.last.quantity.capitalize(), unit, period]))),
        _grid(apart, apart_ticks, f"Measured minus expected, {degrees}" if normal == 0 else "Measured ÷ expected"),
        tag("line", x1=LEFT, x2=RIGHT, y1=apart(normal), y2=apart(normal), class_="expected"),
        (tag("text", text, x=time(at_s), y=HEIGHT - 8, text_anchor="middle") for at_s, text in _time_ticks(time)),
        _line(times_s, history.expected, time, levels, "expected"),
        _line(times_s, history.measured, time, levels, "measured"),
        _line(times_s, departures, time, apart, "measured"),
        _entries(entries_s, time, apart.start),
        viewBox=f"0 0 {WIDTH} {HEIGHT}",
        role="img",
        aria_label=f"Measured against expected for {bearing.name}",
    )
    keys = {"measured": "measured", "expected": "expected for a healthy bearing"}
    keys |= {"warning": "warning open"} if bearing.episodes else {}
    keys |= (
        {"critical": "critical alarm raised"} if any(each.severity == "critical" for each in bearing.episodes) else {}
    )
    keys |= {"sensor": "sensor fault"} if bearing.sensor_episodes else {}
    keys |= {"entry": "log entry"} if entries_s else {}
    return tag("figure", drawing, tag("figcaption", (tag("span", text, class_=kind) for kind, text in keys.items())))


def _value_axis(values: Sequence[float], start: float, end: float, most_steps: int) -> tuple[_Axis, list[float]]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    step = _round_step((high - low or abs(high) or 1.0) / most_steps)
    first, last = math.floor(low / step), math.ceil(high / step)
    ticks = [count * step for count in range(first, max(last, first + 1) + 1)]
    return _Axis(ticks[0], ticks[-1], start, end), ticks


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _grid(axis: _Axis, ticks: list[float], title: str) -> Iterator[Markup]:
    yield tag("text", title, x=LEFT, y=axis.end - 7, class_="title")
    for tick in ticks:
        yield tag("line", x1=LEFT, x2=RIGHT, y1=axis(tick), y2=axis(tick), class_="grid")
        yield tag("text", f"{tick:.4g}", x=LEFT - 6, y=axis(tick) + 3.5, text_anchor="end")


def _time_ticks(time: _Axis) -> list[tuple[float, str]]:
    """Ticks at the starts of months, of days or of hours; or, for a record with no dates, from its own zero."""
    span_s = time.high - time.low
    if is_date(time.low) and span_s > 90 * DAY_S:
        first, last = (datetime.fromtimestamp(time_s, UTC) for time_s in (time.low, time.high))
        months = range(12 * first.year + first.month, 12 * last.year + last.month)
        steps = (1, 2, 3, 6, 12 * math.ceil(len(months) / 12 / MOST_TIME_TICKS))
        step = next(step for step in steps if len(months) <= step * (MOST_TIME_TICKS + 1))
        starts = [datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC) for month in months if month % step == 0]
        ticks = [(start.timestamp(), f"{start:%b %Y}") for start in starts]
    else:
        name, unit_s = natural_unit(span_s / 3)
        step_s = unit_s * _round_step(span_s / unit_s / MOST_TIME_TICKS)
        times_s = [count * step_s for count in range(math.ceil(time.low / step_s), int(time.high // step_s) + 1)]
        if not is_date(time.low):
            ticks = [(time_s, f"{time_s / unit_s:g} {name}") for time_s in times_s]
        elif step_s >= DAY_S:
            ticks = [(time_s, words.day(time_s)) for time_s in times_s]
        else:
            ticks = [(time_s, f"{datetime.fromtimestamp(time_s, UTC):%d %b %H:%M}") for time_s in times_s]
    return [(time_s, text) for time_s, text in ticks if time(time_s) < WIDTH - 3.2 * len(text)]


def _line(times_s: Numbers, values: Numbers, time: _Axis, axis: _Axis, kind: str) -> Markup:
    """A line that breaks at gaps in the data. A lone point shows as a dot."""
    longest_s = _GAP_PERIODS * float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0
    steps, last_s = [], -math.inf
    for time_s, value in zip(times_s.tolist(), values.tolist(), strict=True):
        if not math.isnan(value):
            point = f"{time(time_s):.1f} {axis(value):.1f}"
            steps.append(f"L{point}" if time_s - last_s <= longest_s else f"M{point}h0")
            last_s = time_s
    return tag("path", d="".join(steps), class_=kind)


def _warnings(bearing: Bearing, time: _Axis, top: float, bottom: float) -> Iterator[Markup]:
    for kind, episodes in (("sensor", bearing.sensor_episodes), ("warning", bearing.episodes)):
        for episode in episodes:
            left, right = time(episode.start_s), time(min(episode.end_s, bearing.last_s))
            hint = tag("title", f"{words.day(episode.start_s)}: {', '.join(episode.kinds)}")
            yield tag("rect", hint, x=left, y=top, width=max(right - left, 1.5), height=bottom - top, class_=kind)
    for episode in bearing.episodes:
        if critical := next((alarm for alarm in episode.alarms if alarm.severity == "critical"), None):
            yield tag("line", x1=time(critical.time_s), x2=time(critical.time_s), y1=top, y2=bottom, class_="critical")


def _entries(entries_s: Sequence[float], time: _Axis, bottom: float) -> Iterator[Markup]:
    """The marks of the log's entries.

    Numbers that would overlap move to the left, and their lines bend to reach them.
    """
    free_to = math.inf
    for number, time_s in reversed(list(enumerate(entries_s, 1))):
        x = time(time_s)
        free_to = min(x, free_to - _MARK_WIDTH)
        line = tag("path", d=f"M{x:.1f} {bottom}V38L{free_to:.1f} 17", class_="entry")
        mark = tag("circle", cx=free_to, cy=9.5, r=7.5, class_="mark")
        yield joined(line, mark, tag("text", str(number), x=free_to, y=13, text_anchor="middle", class_="title"))
