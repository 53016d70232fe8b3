"""Training examples for the two networks of test rigs, drawn from run-to-failure records."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from edge_pf.anfis.network import Array
from edge_pf.errors import needs_extra
from edge_pf.offline.records import Record
from edge_pf.offline.simulation.trend import red_noise
from edge_pf.prognosis import Settings
from edge_pf.prognosis.trackers.auto import LevelFilter
from edge_pf.readings import Reading

with needs_extra("train"):
    from scipy import signal

# A record teaches about every threshold that it crosses, and about every cadence that it could have had.
THRESHOLD_FACTORS = np.geomspace(1.6, 6.5, 10).tolist()
PROGRESS = ((np.arange(18) + 1.5) / 20).tolist()
LATE_WEIGHT = 0.4  # a forecast near failure counts this much more than one midway, and one near onset less
THINNING = 4
FEWEST_DECLINE_READINGS = 6
STEADY_LIVES = 36

SMOOTHING_CUTOFF = 0.2  # of the Nyquist frequency
MEAN_OF_STEPS = 8


class Examples(NamedTuple):
    inputs: Array
    targets: Array
    weights: Array


class _Question(NamedTuple):
    threshold: float  # log level
    end_s: float  # the age on reaching it
    emphasis: float


def join(parts: Sequence[Examples], total_weight: float) -> Examples:
    inputs, targets, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Examples(inputs, targets, weights * total_weight / weights.sum())


def life_examples(record: Record) -> list[Examples]:
    """Course features against log(RUL / time scale): from the record as it is, and thinned. Empty if it never rises."""
    thinned = Record(record.name, record.readings[::THINNING], record.settings)
    return [*_life_examples(record, 1.0), *(_life_examples(thinned, 0.5) if len(thinned.rows) > 100 else [])]


def _life_examples(record: Record, weight: float) -> Iterator[Examples]:
    questions: dict[int, list[_Question]] = {}  # by observation
    for factor in THRESHOLD_FACTORS:
        threshold = record.risen(math.log(factor))
        decline = record.decline(threshold)
        if decline and len(decline) >= FEWEST_DECLINE_READINGS:
            end_s = record.observations[decline.stop].age_s
            for progress in PROGRESS:
                question = _Question(math.log(record.in_units(threshold)), end_s, 1 + LATE_WEIGHT * (2 * progress - 1))
                questions.setdefault(decline[int(progress * len(decline))], []).append(question)

    level_filter, inputs, targets, weights = LevelFilter(Settings(1.0), record.observations[0]), [], [], []
    for index, now in enumerate(record.observations):
        level = np.log([level_filter.update(now)])
        for threshold, end_s, emphasis in questions.get(index, []):
            features, scale_s = level_filter.course.describe(level, threshold, now)
            inputs.append(features[0])
            targets.append(math.log(max(end_s - now.age_s, now.step_s) / scale_s[0]))
            weights.append(emphasis)
    if inputs:
        yield Examples(np.array(inputs), np.array(targets), np.multiply(weights, weight / sum(weights)))


@cache
def steady_examples() -> Examples:
    """From simulated lives that grow steadily or ever faster. Rigs give few such, and where a course is that
    regular, the forecast should believe it."""
    random = np.random.default_rng(0)
    parts: list[Examples] = []
    for life in range(STEADY_LIVES):
        readings = int(math.exp(random.uniform(math.log(30), math.log(900))))
        progress = np.maximum(np.arange(-int(readings * random.uniform(0.3, 1.5)) - 12, 1.2 * readings) / readings, 0)
        bent = progress ** random.uniform(1, 2.5)
        level = (7**progress, 1 + 6 * bent, 7**bent)[life % 3]
        level *= np.exp(random.normal(0, random.uniform(0.01, 0.1), len(level)))
        level *= np.exp(life % 2 * random.uniform(0.02, 0.06) * red_noise(len(level), 100 / len(level), random))
        parts += _life_examples(Record("steady", [Reading(60.0 * row, value) for row, value in enumerate(level)]), 1.0)
    return join(parts, 1.0)


def transition_examples(log_levels: Array, order: int) -> Examples:
    """Lags of the smoothed level, newest first, against its mean change over the next few readings.

    One step of a smoothed signal mostly shows the smoother's own ringing, which a rollout would amplify.
    """
    sections = signal.butter(4, SMOOTHING_CUTOFF, output="sos")
    smooth = signal.sosfilt(sections, log_levels - log_levels[0]) + log_levels[0]
    ahead = min(MEAN_OF_STEPS, len(smooth) - order)
    lags = np.lib.stride_tricks.sliding_window_view(smooth[:-ahead], order)[:, ::-1]
    changes = (smooth[order - 1 + ahead :] - lags[:, 0]) / ahead
    return Examples(lags, changes, np.full(len(changes), 1 / len(changes)))
