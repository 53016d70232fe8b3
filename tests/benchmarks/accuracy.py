"""The figures of docs/accuracy.md: `python -m tests.benchmarks.accuracy CASES.csv [PART ...]`.

Each bearing is scored by a model that was trained without it.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from edge_pf import Monitor, Settings, load_model
from edge_pf.filters import ParticleFilter, Resampling
from edge_pf.filters.staipf import ImmuneSelection
from edge_pf.offline.evaluation.cases import read_cases
from edge_pf.offline.evaluation.cross_validation import left_out_models
from edge_pf.offline.evaluation.scoring import score_case, summarise
from edge_pf.offline.simulation.trend import turbine_readings
from edge_pf.offline.training import trainer as training
from edge_pf.prognosis.settings import METHODS
from edge_pf.prognosis.trackers import auto
from edge_pf.prognosis.trackers.base import RulSamples
from edge_pf.readers import TableOptions
from edge_pf.times import DAY_S

FIGURES = ("miss_factor", "late_miss_factor", "coverage", "pinball", "warned", "false_alarms", "false_forecasts")
TRAINING_RIGS = ("femto", "ims", "xjtu")
HEALTHY_YEARS = 100
GIVEN = {  # the fields withheld from the monitor, and its settings
    "speed and power": ((), {}),
    "power": (("rpm",), {}),
    "`varying_load`": (("rpm", "power"), {"varying_load": True}),
    "nothing": (("rpm", "power"), {}),
}


def rolled_out(tracker, threshold):
    """First passage of the filter's own model, over 1,000 readings."""
    forecast = tracker.filter.forecast(np.log(threshold), 1000, auto.dynamics(tracker.now))
    return RulSamples(forecast.steps * tracker.now.usual_step_s, forecast.weights)


def with_immune_selection(*arguments, **parts):
    return ParticleFilter(*arguments, **parts, move=ImmuneSelection(5, 0.5))


ABLATIONS = {
    "with the immune selection of `staipf`": patch.object(auto, "ParticleFilter", with_immune_selection),
    "multinomial resampling in place of the enhanced": patch.object(
        auto, "EnhancedResampling", partial(Resampling, "multinomial", 0.25)
    ),
    "no ANFIS: the filter's own first passage": patch.object(auto.AutoTracker, "sample_rul", rolled_out),
    "one linear rule in place of 32": patch.object(training, "LIFE_SHRINKAGE", 1e6),
    "no calibration": patch.object(training, "life_errors", lambda lives: np.zeros(1)),
    "no simulated lives in training": patch.object(training, "STEADY_BEARINGS", 1e-9),
}


def left_out(cases):
    records = {case.record.name: case.record for case in cases if case.record.name.startswith(TRAINING_RIGS)}
    return list(left_out_models([training.TrainingRecord.of(record) for record in records.values()], cases))


def scored(folds, **settings):
    return [(case, score_case(case, Settings(1, **settings), model)) for model, cases in folds for case in cases]


def show(label, results):
    scores = summarise(results)
    print("|", label, "|", " | ".join(f"{scores.get(name, np.nan):.3f}" for name in FIGURES), "|", flush=True)


def methods(cases):
    folds = left_out(cases)
    for method in METHODS:
        show(f"`{method}`", scored(folds, method=method))


def seeds(cases):
    folds = left_out(cases)
    for seed in range(5):
        show(f"seed {seed}", scored(folds, seed=seed))


def rigs(cases):
    results = scored(left_out(cases))
    for rig in dict.fromkeys(case.record.name.split("_")[0] for case in cases):
        show(rig, [(case, scores) for case, scores in results if case.record.name.startswith(rig)])


def ablation(cases):
    for label, change in ({"`auto`": nullcontext()} | ABLATIONS).items():
        training.steady_examples.cache_clear()
        with change:
            show(label, scored(left_out(cases)))


def alarms_in_a_healthy_year(given, seed):
    """The day and the alarm, for each that was raised."""
    withheld, settings = GIVEN[given]
    monitor = Monitor(Settings(8.0, **settings), load_model())
    readings = [
        replace(reading, **dict.fromkeys(withheld)) for reading in turbine_readings(365.25, seed=seed, start_s=0)
    ]
    changes = [alarm for reading in readings for alarm in monitor.update(reading).alarms]
    return [(alarm.time_s / DAY_S, alarm) for alarm in changes if alarm.state == "raised"]


def false_alarms(_):
    print(f"\n| in {HEALTHY_YEARS} simulated years, given | years with an alarm | after the first month | alarms |")
    with ProcessPoolExecutor() as pool:
        for given in GIVEN:
            years = list(pool.map(partial(alarms_in_a_healthy_year, given), range(HEALTHY_YEARS)))
            alarm_days = [[day for day, alarm in year if alarm.severity != "info"] for year in years]
            alarmed, late = (sum(any(day >= first for day in days) for days in alarm_days) for first in (0, 30))
            kinds = Counter(f"{alarm.severity} {alarm.kind}" for year in years for _, alarm in year)
            print("|", given, "|", alarmed, "|", late, "|", dict(kinds), "|", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, seeds, rigs, ablation, false_alarms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (default: all)")
    arguments = parser.parse_args()
    all_cases = read_cases(arguments.cases, TableOptions(), accelerated=True)
    print("| |", " | ".join(FIGURES), "|")
    for name in arguments.parts or parts:
        parts[name](all_cases)
