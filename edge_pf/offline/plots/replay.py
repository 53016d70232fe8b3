"""The picture of a replay: measured against expected; the estimate with a forecast fan and the alarms; the RUL."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.anfis.network import Array
from edge_pf.errors import InputError, needs_extra
from edge_pf.offline.plots.files import require_plot_path
from edge_pf.prognosis import Monitor, Report
from edge_pf.times import DAY_S, is_date, natural_unit, spoken_duration, spoken_time

with needs_extra("plot"):
    from matplotlib import dates, ticker
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS = 8000
MOST_ALARMS = 30
FAN_LEVELS = 12
FAN_SPACING = 1.2  # a fan is kept each time the decline has grown this much longer
READING, EXPECTED, ESTIMATE, FORECAST = "#a3acb5", "#4c8c3f", "#14467a", "#0b8a8f"
SEVERITY_COLOURS = {"info": "#6b7580", "warning": "#b86e00", "critical": "#c0262d"}


class _Fan(NamedTuple):
    time_s: float
    levels: Array
    times_s: Array  # (levels, 3): when each is reached, at p05, p50 and p95


class ReplayPlot:
    """Draws a replay. A long record is thinned as it comes, so memory stays bounded."""

    def __init__(self, path: Path, title: str) -> None:
        require_plot_path(path)
        self._path, self._title = path, title
        self._reports: list[Report] = []
        self._alarms: list[Alarm] = []
        self._fans: list[_Fan] = []
        self._accepted, self._stride, self._degrading, self._next_fan = 0, 1, 0, 1.0
        self._last: tuple[Monitor, Report] | None = None

    def add(self, monitor: Monitor, report: Report, alarms: tuple[Alarm, ...]) -> None:
        self._alarms += [alarm for alarm in alarms if alarm.state == "raised"][: MOST_ALARMS - len(self._alarms)]
        if report.skipped:
            return
        self._last = monitor, report
        if self._accepted % self._stride == 0:
            self._reports.append(report)
        self._accepted += 1
        if len(self._reports) > MOST_POINTS:
            self._reports, self._stride = self._reports[::2], 2 * self._stride
        self._degrading += report.health == "degrading"
        if self._degrading >= self._next_fan:
            self._next_fan = FAN_SPACING * self._degrading
            self._fans += _fan(monitor, report)

    def save(self) -> None:
        if self._last is None:
            raise InputError(f"{self._title}: no row could be used, so there is nothing to plot")
        reports = [*self._reports, self._last[1]]
        time_s = np.array([report.time_s for report in reports], float)
        failed_s = next((alarm.time_s for alarm in self._alarms if alarm.kind == "threshold"), None)
        # While the bearing lives, the latest forecast; afterwards, the one from halfway, to hold against what came.
        fans = _fan(*self._last)
        if failed_s is not None and self._fans:
            halfway_s = (self._fans[0].time_s + failed_s) / 2
            fans = fans or [min(self._fans, key=lambda fan: abs(fan.time_s - halfway_s))]

        figure = Figure(figsize=(10, 8), layout="constrained")
        top, above, below = figure.subplots(3, sharex=True, height_ratios=(2, 3, 2))
        axis = _TimeAxis(below, time_s, [fan.times_s[-1, 1] for fan in fans])
        _draw_expected(top, axis, time_s, reports)
        _draw_indicator(above, axis, time_s, reports, fans)
        _draw_alarms(above, axis, self._alarms)
        _draw_rul(below, axis, time_s, reports, failed_s)
        figure.suptitle(self._title, x=0.01, ha="left", fontweight="bold", parse_math=False)
        top.set_title(_verdict(*self._last), loc="left", fontsize=11, pad=22)
        for axes in (top, above, below):
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.2)
        figure.savefig(self._path, dpi=110)


def _verdict(monitor: Monitor, report: Report) -> str:
    """How the record ends."""
    parts = [f"At {spoken_time(report.time_s or 0.0)}: {report.health}"]
    if "rise_unconfirmed" in report.flags:
        parts.append("a rise is being watched")
    if report.health == "degrading" and report.rul_s and report.rul_s.p50:
        parts.append(f"about {spoken_duration(report.rul_s.p50)} left")
    kinds = ", ".join(alarm.kind for alarm in monitor.open_alarms)
    return "; ".join([*parts, f"open alarms: {kinds}" if kinds else "no open alarm"])


def _fan(monitor: Monitor, report: Report) -> list[_Fan]:
    if report.time_s is None or report.rul_s is None or report.estimate is None or report.health != "degrading":
        return []
    lowest = max(report.estimate, 1e-30)  # a temperature may be under zero, which no threshold is
    levels = np.linspace(lowest, max(report.threshold or 0, lowest), FAN_LEVELS)
    ahead_s = np.array([(0, 0, 0), *(monitor.time_to(level) or (None,) * 3 for level in levels[1:])], float)
    return [_Fan(report.time_s, levels, report.time_s + np.fmax.accumulate(np.nan_to_num(ahead_s, nan=1e10)))]


class _TimeAxis:
    """Dates where the record has them, and time from its start where it does not."""

    def __init__(self, axes: Axes, time_s: Array, forecast_ends_s: list[float]) -> None:
        first_s, span_s = time_s.min(), max(float(np.ptp(time_s)), 1.0)
        self.end_s = min(max([first_s + span_s, *forecast_ends_s]), first_s + 2 * span_s) + 0.04 * span_s
        self.width_s = self.end_s - first_s
        name, self._unit_s = ("days", DAY_S) if is_date(first_s) else natural_unit(span_s)
        if is_date(first_s):
            locator: Any = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_xlabel("date (UTC)" if is_date(first_s) else f"time ({name})")
        axes.set_xlim(self(first_s), self(self.end_s))

    def __call__(self, time_s: Any) -> Any:
        return time_s / self._unit_s


def _draw_expected(axes: Axes, axis: _TimeAxis, time_s: Array, reports: list[Report]) -> None:
    values, expected = np.array([(report.value, report.expected) for report in reports], float).T
    axes.plot(axis(time_s), values, ".", color=READING, markersize=2.5, label="measured", rasterized=True)
    label = "expected for a healthy bearing"
    axes.plot(axis(time_s), expected, ".", color=EXPECTED, markersize=1.2, label=label, rasterized=True)
    low, high = np.nanpercentile(values, [0.1, 99.5])  # spikes would flatten the rest
    reach = 0.1 * (high - low) or 1.0
    axes.set_ylim(low - reach, high + reach)
    axes.set_ylabel(_with_unit(reports[-1].quantity, reports[-1]))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0, markerscale=4)


def _with_unit(label: str, report: Report) -> str:
    return f"{label} ({report.unit})".replace("$", r"\$") if report.unit else label


def _draw_indicator(axes: Axes, axis: _TimeAxis, time_s: Array, reports: list[Report], fans: list[_Fan]) -> None:
    estimates, healthy = np.array([(report.estimate, report.healthy_level) for report in reports], float).T
    last = reports[-1]
    threshold, is_temperature = last.threshold or float(np.nanmax(estimates)), last.quantity == "temperature"
    axes.plot(axis(time_s), healthy, color=EXPECTED, linewidth=1, label="healthy")
    axes.plot(axis(time_s), estimates, color=ESTIMATE, linewidth=1.4, label="estimate")
    if last.threshold:
        axes.axhline(threshold, color=SEVERITY_COLOURS["critical"], linewidth=1, linestyle="--", label="threshold")
    for fan in fans:
        early, likely, late = axis(fan.times_s.T)
        axes.fill_betweenx(fan.levels, early, late, color=FORECAST, alpha=0.16, linewidth=0)
        axes.plot(likely, fan.levels, color=FORECAST, linewidth=1.6, label="forecast, with 90 % range")
    bottom = float(np.nanpercentile(estimates, 1)) - 10 if is_temperature else 0.0
    axes.set_ylim(bottom, bottom + 1.15 * (max(threshold, min(float(np.nanmax(estimates)), 2 * threshold)) - bottom))
    axes.set_ylabel(_with_unit("at full load" if is_temperature else "at the usual load", last))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)


def _draw_alarms(axes: Axes, axis: _TimeAxis, alarms: list[Alarm]) -> None:
    row, previous_s = 0, -np.inf
    for alarm in alarms:
        row = (row + 1) % 6 if alarm.time_s - previous_s < 0.15 * axis.width_s else 0  # keep near labels apart
        previous_s, colour = alarm.time_s, SEVERITY_COLOURS[alarm.severity]
        axes.axvline(axis(alarm.time_s), color=colour, linewidth=0.8, alpha=0.7)
        axes.annotate(
            alarm.kind.replace("short_rul", f"short RUL, {alarm.severity}"),
            (axis(alarm.time_s), 0.97 - 0.06 * row),
            xycoords=axes.get_xaxis_transform(),
            xytext=(-3, 0),
            textcoords="offset points",
            color=colour,
            fontsize=9,
            ha="right",
            va="top",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85},
        )


def _draw_rul(axes: Axes, axis: _TimeAxis, time_s: Array, reports: list[Report], failed_s: float | None) -> None:
    rul_s = np.array([report.rul_s or (None,) * 3 for report in reports], float)
    rul_s[rul_s <= 0] = np.nan
    if np.isnan(rul_s).all():
        axes.text(0.5, 0.5, "no trend to forecast", transform=axes.transAxes, ha="center", color=READING)
        axes.set_yticks([])
        return
    name, unit_s = natural_unit(float(np.nanmedian(rul_s)))
    early, likely, late = rul_s.T / unit_s
    top = 2 * float(np.nanmax(rul_s)) / unit_s
    late[np.isnan(late) & ~np.isnan(likely)] = top  # a range with no upper end
    axes.fill_between(axis(time_s), early, late, color=FORECAST, alpha=0.16, linewidth=0, label="90 % range")
    axes.plot(
        axis(time_s),
        np.where(np.isnan(late), early, np.nan),
        color=READING,
        linewidth=0.6,
        label="earliest, where there is no median",
    )
    axes.plot(axis(time_s), likely, color=FORECAST, linewidth=1.2, label="median")
    if failed_s is not None:
        before = time_s[time_s < failed_s]
        axes.plot(axis(before), (failed_s - before) / unit_s, "k:", linewidth=1.2, label="as it turned out")
    axes.set_yscale("log")
    axes.set_ylim(max(float(np.nanmin(early)), top / 1e4), top)
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.set_ylabel(f"remaining life ({name})")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
