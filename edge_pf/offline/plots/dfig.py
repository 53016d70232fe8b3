"""The picture of a generator's diagnosis: currents, each filter's residual, the evidence, and the fault's size.

Without a machine: the stator's current, its negative sequence, and how far that departs from the healthy level.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_pf.alarms import Alarm
from edge_pf.errors import needs_extra
from edge_pf.generator import Finding, Machine
from edge_pf.generator.hypotheses import HYPOTHESES, WINDINGS
from edge_pf.offline.plots.files import require_plot_path
from edge_pf.times import is_date, iso_time

with needs_extra("plot"):
    from matplotlib import ticker
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_FINDINGS = 6000
MOST_ALARMS = 200
COLOURS = dict(zip(HYPOTHESES, ("#14467a", "#c0262d", "#b86e00", "#0b8a8f"), strict=True)) | {"stator_short": "#c0262d"}
GREY = "#6b7580"


class DiagnosisPlot:
    """Draws a diagnosis. A long record is thinned as it comes."""

    def __init__(self, path: Path, title: str, machine: Machine | None) -> None:
        require_plot_path(path)
        self._path, self._title = path, title
        self._unit = "per unit" if machine and machine.per_unit else "A, peak"
        model = {self._residuals: 3, self._evidence: 3, self._sizes: 2}
        self._heights = {self._currents: 2} | (model if machine else {self._negative: 3, self._departure: 3})
        self._findings: list[Finding] = []
        self._alarms: list[Alarm] = []
        self._seen, self._stride = 0, 1

    def add(self, findings: Sequence[Finding], alarms: Sequence[Alarm]) -> None:
        self._alarms += alarms[: MOST_ALARMS - len(self._alarms)]
        self._findings += findings[-self._seen % self._stride :: self._stride]
        self._seen += len(findings)
        if len(self._findings) > MOST_FINDINGS:
            self._findings, self._stride = self._findings[::2], 2 * self._stride

    def save(self) -> None:
        first_s = self._findings[0].time_s - self._findings[0].duration_s
        origin_s = first_s if is_date(first_s) else 0.0
        time_s = np.array([finding.time_s for finding in self._findings]) - origin_s
        figure = Figure(figsize=(10, 8.5), layout="constrained")
        panels = figure.subplots(len(self._heights), sharex=True, height_ratios=list(self._heights.values()))
        for draw, axes in zip(self._heights, panels, strict=True):
            draw(axes, time_s)
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.2)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        self._shade_alarms(panels, origin_s, time_s[-1])
        figure.suptitle(self._title, x=0.01, ha="left", fontweight="bold", parse_math=False)
        panels[-1].set_xlabel(f"seconds from {iso_time(origin_s)}" if origin_s else "time (s)")
        figure.savefig(self._path, dpi=110)

    def _series(self, field: str, width: int) -> NDArray[np.float64]:
        """A row for each member of a finding's tuple, with a gap where the frame was skipped."""
        return np.array([getattr(finding, field) or (np.nan,) * width for finding in self._findings]).T

    def _currents(self, axes: Axes, time_s: NDArray[np.float64]) -> None:
        windings = max(len(finding.currents) for finding in self._findings)
        for values, name, colour in zip(self._series("currents", windings), WINDINGS, (GREY, "k"), strict=False):
            axes.plot(time_s, values, color=colour, linewidth=1.2, label=name)
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.set_ylabel(f"current\n({self._unit})")

    def _negative(self, axes: Axes, time_s: NDArray[np.float64]) -> None:
        negative, healthy, _, limit = self._series("unbalance", 4)
        axes.plot(time_s, negative, color=COLOURS["stator_short"], linewidth=1.2, label="measured")
        axes.plot(time_s, np.where(np.isinf(limit), np.nan, healthy), color=COLOURS["healthy"], label="when healthy")
        axes.set_ylim(bottom=0)
        axes.set_ylabel(f"negative sequence\n({self._unit})")

    def _departure(self, axes: Axes, time_s: NDArray[np.float64]) -> None:
        unbalance = self._series("unbalance", 4)
        departure, limit = np.where(np.isinf(unbalance[3]), np.nan, unbalance[2:])
        axes.plot(time_s, departure, color=COLOURS["stator_short"], linewidth=1.2, label="departure")
        axes.plot(time_s, limit, "k--", linewidth=1, label="limit")
        axes.set_ylabel(f"departure from healthy\n({self._unit})")

    def _residuals(self, axes: Axes, time_s: NDArray[np.float64]) -> None:
        for values, name in zip(self._series("residuals", 4), HYPOTHESES, strict=True):
            width = 2.6 if name == "healthy" else 1.1  # so that it shows where the others lie on it
            axes.plot(time_s, values, color=COLOURS[name], linewidth=width, label=name.replace("_", " "))
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_ylim(0, max(axes.get_ylim()[1], 3))
        axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.set_ylabel("residual of each filter\n(standard deviations)")

    def _evidence(self, axes: Axes, time_s: NDArray[np.float64]) -> None:
        threshold, *faults = self._series("evidence", 4)
        for values, name in zip(faults, HYPOTHESES[1:], strict=True):
            axes.plot(time_s, np.maximum(values, 0), color=COLOURS[name], linewidth=1.2, label=name.replace("_", " "))
        axes.plot(time_s, threshold, "k--", linewidth=1, label="threshold")
        axes.set_yscale("symlog", linthresh=10)
        axes.set_ylim(0, max(axes.get_ylim()[1], 100))
        axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.set_ylabel("evidence\n(log likelihood ratio)")

    def _sizes(self, axes: Axes, time_s: NDArray[np.float64]) -> None:
        labels = ("resistance lost", "bias, of the\nmagnetising current", "gain error")
        for name, label in zip(HYPOTHESES[1:], labels, strict=True):
            sizes = [
                item.estimate.size if item.fits and item.estimate.kind == name else np.nan for item in self._findings
            ]
            axes.plot(time_s, 100 * np.array(sizes), ".", color=COLOURS[name], markersize=3, label=label)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_ylabel("size of the\nleading fault (%)")

    def _shade_alarms(self, panels: Sequence[Axes], origin_s: float, end_s: float) -> None:
        for index, alarm in enumerate(self._alarms):
            if alarm.state == "raised":
                start_s, colour = alarm.time_s - origin_s, COLOURS.get(alarm.kind, GREY)
                ends_s = (later.time_s - origin_s for later in self._alarms[index + 1 :] if later.kind == alarm.kind)
                until_s = next(ends_s, end_s)
                for axes in panels:
                    axes.axvspan(start_s, until_s, color=colour, alpha=0.09, linewidth=0)
                label, above = f"alarm: {alarm.kind.replace('_', ' ')}", panels[0].get_xaxis_transform()
                panels[0].text(start_s, 1.03, label, transform=above, color=colour, fontsize=9)
