"""The figures of docs/accuracy.md for forecasts in service: `python -m tests.benchmarks.service RECORDS_FOLDER`.

The lives are simulated, and new to the model. Those on a rig's course are scored by a model trained without that rig's
bearing.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from edge_pf import Model, Monitor, Settings, load_model
from edge_pf.offline.records import Record
from edge_pf.offline.training.service_examples import record_course
from edge_pf.offline.training.service_lives import simulate_life, simulated_course
from edge_pf.offline.training.trainer import TrainingRecord, train
from edge_pf.prognosis.scales import KELVIN_PER_LEVEL
from edge_pf.readers import TableOptions
from edge_pf.times import DAY_S, YEAR_S
from tests.benchmarks.accuracy import TRAINING_RIGS

LIVES_OF_A_RECORD, SIMULATED_LIVES, MOMENTS = 40, 500, 10
PACES_DAYS = {"under 20 days": (0, 20), "20 to 120 days": (20, 120), "over 120 days": (120, np.inf)}
RISK_EDGES = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.01)


def forecasts(life, model, random):
    """At a few moments of a warning: the report, the time for which the bearing went on, and whether it then ended."""
    height = random.uniform(0.7, 1.6)
    threshold = 60 + KELVIN_PER_LEVEL * height if life.is_temperature else np.exp(height)
    monitor = Monitor(Settings(threshold, quantity="temperature" if life.is_temperature else "vibration"), model)
    has_ended = life.damage.max() >= height
    readings = life.readings[: np.argmax(life.damage >= height) + 1] if has_ended else life.readings
    end_s = readings[-1].time_s + (25 * YEAR_S if life.is_final and not has_ended else 0)
    days = (readings[-1].time_s - readings[np.argmax(life.damage[: len(readings)] > 0.05)].time_s) / DAY_S
    reports = [monitor.update(reading).report for reading in readings[:-1]]
    warned = [report for report in reports if report.health == "degrading" and report.rul_s]
    chosen = random.choice(len(warned), MOMENTS) if warned else []
    return [(warned[index], end_s - warned[index].time_s, has_ended, days) for index in chosen]


def left_out_forecasts(folder, names):
    """For the records of these names, which are of one bearing."""
    paths = [path for rig in TRAINING_RIGS for path in sorted(folder.glob(f"{rig}_*.csv"))]
    records = [TrainingRecord.of(Record.read(path, TableOptions(column="rms"), path.stem)) for path in paths]
    random, found = np.random.default_rng(1), []
    for bearing in names:
        model = Model(train([each for each in records if each.record.bearing != bearing]))
        courses = [record_course(each.record) for each in records if each.record.bearing == bearing]
        for index in range(LIVES_OF_A_RECORD):
            found += forecasts(simulate_life(courses[index % len(courses)], random), model, random)
    return found


def show_accuracy(label, found):
    for pace, (least, most) in PACES_DAYS.items():
        ended = [(report, left_s) for report, left_s, has_ended, days in found if has_ended and least <= days < most]
        rul_s = np.nan_to_num(np.array([report.rul_s for report, _ in ended], float), nan=np.inf)
        low, median, high = (np.maximum(rul_s, 1) / [[left_s] for _, left_s in ended]).T
        miss = np.exp(np.abs(np.log(median)).clip(max=np.log(10)).mean())
        shares = np.mean((low <= 1) & (high >= 1)), np.mean(low > 1), np.isinf(median).mean()
        print("|", label, "|", pace, f"| {miss:.1f} |", " | ".join(f"{share:.2f}" for share in shares), "|")


def share_ended(horizons, has_ended):
    """Kaplan and Meier's estimate at one horizon, since a life that was cut off earlier may yet have ended."""
    order = np.argsort(horizons)
    is_end, at_risk = (has_ended * (horizons <= 1))[order], np.arange(len(order), 0, -1)
    return 1 - np.prod(1 - is_end / at_risk)


def show_risks(label, found):
    rows = [
        (probability, left_s / within_s, has_ended)
        for report, left_s, has_ended, _ in found
        for within_s, probability in report.risks
    ]
    risks, horizons, has_ended = np.array(rows).T
    bins = np.digitize(risks, RISK_EDGES)
    groups = (bins == each for each in np.unique(bins))
    cells = (f"{risks[own].mean():.2f} → {share_ended(horizons[own], has_ended[own]):.2f}" for own in groups)
    print("|", label, "|", " | ".join(cells), "|")


def main(folder):
    paths = (path for rig in TRAINING_RIGS for path in folder.glob(f"{rig}_*.csv"))
    bearings = sorted({Record(path.stem, []).bearing for path in paths})
    with ProcessPoolExecutor(2) as pool:
        halves = pool.map(left_out_forecasts, [folder] * 2, [bearings[::2], bearings[1::2]])
        random, model = np.random.default_rng(1), load_model()
        lives = (simulate_life(simulated_course(random), random) for _ in range(SIMULATED_LIVES))
        sets = {"simulated": [each for life in lives for each in forecasts(life, model, random)]}
        sets["of rigs"] = [each for half in halves for each in half]
    for show in (show_accuracy, show_risks):
        for label, found in sets.items():
            show(label, found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path)
    main(parser.parse_args().records)
