"""Simulated trends with a known truth, and ways to run them through a monitor."""

from functools import cache
from typing import NamedTuple

import numpy as np

from edge_pf import Monitor, Reading, Settings, load_model

START_S = 1.8e9
STEP_S = 600.0
DAY = 144  # readings
default_model = cache(load_model)


def flat(count, level=1.0):
    return np.full(count, level)


def growth(count, start=1.0, end=4.0):
    return np.geomspace(start, end, count)


def noisy(*parts, noise=0.03, seed=0):
    levels = np.concatenate(parts)
    return levels * np.exp(np.random.default_rng(seed).normal(0, noise, len(levels)))


def readings(values, step_s=STEP_S, start_s=START_S, **columns):
    """Each further column, such as `rpm`, has one entry a value."""
    return [
        Reading(start_s + row * step_s, value, **{name: column[row] for name, column in columns.items()})
        for row, value in enumerate(values)
    ]


def at_speed(values, **timing):
    """Of a machine that gives its speed, and keeps it."""
    return readings(values, rpm=[1500.0] * len(values), **timing)


class Run(NamedTuple):
    monitor: Monitor
    reports: list
    changes: list  # (row, alarm)

    @property
    def last(self):
        return self.reports[-1]

    @property
    def healths(self):
        return {report.health for report in self.reports}

    @property
    def raised(self):
        return [(alarm.kind, alarm.severity) for _, alarm in self.changes if alarm.state == "raised"]

    @property
    def warnings(self):
        return [(kind, severity) for kind, severity in self.raised if severity != "info"]

    @property
    def open_kinds(self):
        return {alarm.kind for alarm in self.monitor.open_alarms}

    def rows(self, kind, state="raised"):
        return [row for row, alarm in self.changes if (alarm.kind, alarm.state) == (kind, state)]


def run(rows, threshold=4.0, monitor=None, **settings):
    monitor = monitor or Monitor(Settings(threshold, **settings), default_model())
    updates = [monitor.update(reading) for reading in rows]
    changes = [(row, alarm) for row, update in enumerate(updates) for alarm in update.alarms]
    return Run(monitor, [update.report for update in updates], changes)


def run_rig(rows, threshold=4.0, **settings):
    return run(rows, threshold, accelerated=True, **settings)


def write_trend(path, values, step_s=60):
    path.write_text("time,rms\n" + "".join(f"{row * step_s},{value}\n" for row, value in enumerate(values)))
    return path
