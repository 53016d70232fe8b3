"""Scoring a method's forecasts and alarms against hindsight.

Forecasts are read at 10 %, 20 % … 90 % of the way from onset to failure. Figures are averaged over each record's
cases and then over records, so that every record counts once.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.offline.evaluation.cases import Case
from edge_pf.prognosis import Monitor, Report, Settings
from edge_pf.prognosis.rul import LEVELS

CHECKPOINTS = np.arange(1, 10) / 10
LATE_CHECKPOINTS = 3
FEWEST_DECLINE_ROWS = 12  # a failure more sudden than this is scored for its alarms only
WORST_MISS = 10.0  # no forecast counts as this factor too
ALPHA = 0.2

Scores = dict[str, float]


def score_case(case: Case, settings: Settings, model: Model) -> Scores:
    """Replay the case through a `Monitor`, as the service would."""
    own = case.record.settings
    settings = replace(
        settings, threshold=case.threshold, accelerated=own.accelerated, quantity=own.quantity, unit=own.unit
    )
    monitor, readings = Monitor(settings, model), case.record.readings
    middle = (case.onset_row + case.failure_row) // 2
    reports = [monitor.update(reading).report for reading in readings[: middle + 1]]
    time_s = np.array([reading.time_s for reading in readings[: case.failure_row + 1]], float)
    time_s = np.fmax.accumulate(time_s)  # a row with no time, or an earlier one, stands at the time before it
    path = monitor.path((time_s[middle + 1 :] - time_s[middle]).tolist())
    reports += [monitor.update(reading).report for reading in readings[middle + 1 : case.failure_row + 1]]

    true_rul_s = time_s[-1] - time_s
    rul_s = np.array([report.rul_s or (None,) * 3 for report in reports], float)
    rul_s[np.isnan(rul_s)] = np.inf
    alarmed = np.array([report.health in ("degrading", "failed") for report in reports])
    scores = _alarm_scores(case, alarmed, rul_s, true_rul_s)
    if not case.has_failed:  # it lasted for `true_rul_s` at least
        del scores["warning_time_s"]
        return scores | {"outlived": float((rul_s[alarmed, 2] < true_rul_s[alarmed]).sum() / max(alarmed.sum(), 1))}
    if case.failure_row - case.onset_row >= FEWEST_DECLINE_ROWS:
        scores |= _forecast_scores(case, rul_s, true_rul_s) | _tracking_scores(reports, middle, path)
        scores["warned"] = float(alarmed[case.onset_row : case.failure_row].mean())
    return scores


def summarise(scored: Iterable[tuple[Case, Scores]]) -> Scores:
    """Factors take the geometric mean."""
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for case, scores in scored:
        for name, value in scores.items():
            values[name][case.record.name].append(math.log(value) if name.endswith("factor") else value)
    means = {name: float(np.mean([np.mean(one) for one in records.values()])) for name, records in values.items()}
    return {name: math.exp(mean) if name.endswith("factor") else mean for name, mean in means.items()}


def _alarm_scores(case: Case, alarmed: Array, rul_s: Array, true_rul_s: Array) -> Scores:
    healthy = slice(max(case.healthy_rows, 1))
    warnings = np.flatnonzero(alarmed[case.healthy_rows :])
    return {
        "warning_time_s": float(true_rul_s[case.healthy_rows + warnings[0]]) if len(warnings) else 0.0,
        "false_alarms": float(alarmed[healthy].any()),
        "false_forecasts": float((rul_s[healthy, 1] < true_rul_s[healthy] / 2).mean()),
    }


def _forecast_scores(case: Case, rul_s: Array, true_rul_s: Array) -> Scores:
    rows = case.onset_row + (CHECKPOINTS * (case.failure_row - case.onset_row)).astype(int)
    truth_s = np.maximum(true_rul_s[rows, None], 1e-9)
    ratio = np.clip(rul_s[rows] / truth_s, 1 / WORST_MISS, WORST_MISS)
    miss, levels = np.log(ratio), np.array(LEVELS)

    decline = slice(case.onset_row, case.failure_row)
    outside = np.abs(rul_s[decline, 1] - true_rul_s[decline]) > ALPHA * true_rul_s[case.onset_row]
    settled_row = case.onset_row + int(np.flatnonzero(outside).max(initial=-1)) + 1
    return {
        "miss_factor": math.exp(np.abs(miss[:, 1]).mean()),
        "late_miss_factor": math.exp(np.abs(miss[-LATE_CHECKPOINTS:, 1]).mean()),
        "rul_error_s": float((np.abs(ratio[:, 1] - 1) * truth_s[:, 0]).mean()),
        "alpha_lambda": float((np.abs(ratio[:, 1] - 1) <= ALPHA).mean()),
        "prognostic_horizon_s": float(true_rul_s[settled_row]),
        "coverage": float((np.isfinite(rul_s[rows, 0]) & (miss[:, 0] <= 0) & (miss[:, 2] >= 0)).mean()),
        "pinball": float(np.maximum(-levels * miss, (1 - levels) * miss).mean()),
    }


def _tracking_scores(reports: list[Report], middle: int, path: list[float] | None) -> Scores:
    """Cheng's (24), with monitoring up to the middle of the decline and prediction from there to failure."""
    values = np.array([None if report.skipped else report.value for report in reports], float)
    earlier_estimates = np.array([report.estimate for report in reports[:middle]], float)
    errors = {"e1": values[1 : middle + 1] - earlier_estimates, "e2": values[middle + 1 :] - (path or np.nan)}
    return {name: float(np.nanmean(np.abs(error))) for name, error in errors.items() if not np.isnan(error).all()}
