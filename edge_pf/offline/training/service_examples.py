"""Training examples for the network of bearings in service: what the monitor saw, and how long the bearing went on."""

import math
import zlib
from collections.abc import Sequence
from functools import cache
from operator import itemgetter

import numpy as np
from numpy.random import Generator

from edge_pf.anfis.network import Array
from edge_pf.anfis.signature import TREND, WIDTHS
from edge_pf.offline.records import Observed, Record, observe
from edge_pf.offline.training.service_lives import SHARES, TOP, Course, Life, simulate_life, simulated_course
from edge_pf.offline.training.service_network import Outcomes
from edge_pf.prognosis import Settings
from edge_pf.prognosis.rul import HORIZON_S
from edge_pf.prognosis.trackers.auto import LevelFilter
from edge_pf.prognosis.trackers.trend import describe_trend
from edge_pf.times import DAY_S

SIMULATED_LIVES = 1500
STRETCHED_LIVES = 100  # of each record's course
THRESHOLDS, MOMENTS = 4, 16  # asked of each life, and before each of those
LOWEST_THRESHOLD = 0.45  # in levels: 1.6 times the vibration, or 11 K


def join_outcomes(parts: Sequence[Outcomes], total_weight: float) -> Outcomes:
    inputs, log_days, has_ended, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Outcomes(inputs, log_days, has_ended, weights * total_weight / weights.sum())


@cache
def simulated_outcomes() -> Outcomes:
    random = np.random.default_rng(0)
    lives = (simulate_life(simulated_course(random), random) for _ in range(SIMULATED_LIVES))
    return join_outcomes([part for life in lives for part in life_outcomes(life, random)], 1.0)


def record_course(record: Record) -> Course:
    """From a little before its rise. A rig's ends at its highest level; one in service may go on, and that counts."""
    ages_s, damage = np.array([observation.age_s for observation in record.observations]), record.damage
    end = int(np.minimum(damage, TOP).argmax()) if record.is_accelerated else len(damage) - 1
    before = damage[: damage.argmax() + 1]
    start = int(np.flatnonzero(before <= max(0.1, before.min()))[-1])
    shares = (ages_s - ages_s[start]) / max(ages_s[end] - ages_s[start], 1.0)
    return Course(np.interp(1.1 * SHARES - 0.1, shares, damage))


def record_outcomes(record: Record) -> list[Outcomes]:
    """From its course at many paces. A record of a machine in service also counts as it is, for as much again."""
    random, levels = np.random.default_rng(zlib.crc32(record.fingerprint.encode())), record_course(record).levels
    lives = (simulate_life(Course(levels * random.uniform(0.75, 1.25)), random) for _ in range(STRETCHED_LIVES))
    parts = [part for life in lives for part in life_outcomes(life, random)]
    if not record.is_accelerated:
        healthy = record.scale.level(record.risen(0))
        life = Life(list(record.readings), record.is_temperature, healthy, record.operating_s, record.damage, False)
        parts += life_outcomes(life, random, THRESHOLDS * STRETCHED_LIVES, record.settings)
    return parts


def life_outcomes(
    life: Life, random: Generator, thresholds: int = THRESHOLDS, settings: Settings | None = None
) -> list[Outcomes]:
    """One for each of a few thresholds, from moments at which the monitor would give a forecast. Each weighs 1."""
    heights = random.uniform(LOWEST_THRESHOLD, 0.9 * TOP, thresholds)
    # A near threshold narrows the margin, so that smaller rises get a forecast.
    settings = settings or (
        Settings(quantity="temperature") if life.is_temperature else Settings(math.exp(min(heights)))
    )
    seen = observe(life.readings, settings)
    now_s = np.array(seen.operating_s)
    lasting_s = np.array([each.step_s for each in seen.observations]) * seen.is_raised
    questions, answers = [], []
    for height in heights:
        has_ended = life.damage.max() >= height
        end_s = life.operating_s[np.argmax(life.damage >= height) if has_ended else -1]
        before_s = lasting_s * (now_s < end_s)
        if before_s.any():
            moments = random.choice(len(before_s), MOMENTS, p=before_s / before_s.sum())
            left_s = end_s - now_s[moments] + (HORIZON_S if life.is_final and not has_ended else 0)
            questions += [(int(moment), life.healthy + height) for moment in moments]
            answers.append((np.log(left_s / DAY_S), np.full(MOMENTS, float(has_ended)), np.full(MOMENTS, 1 / MOMENTS)))
    inputs = _describe(seen, settings, questions).reshape(-1, MOMENTS, WIDTHS[TREND])
    return [Outcomes(rows, *answer) for rows, answer in zip(inputs, answers, strict=True)]


def _describe(seen: Observed, settings: Settings, questions: list[tuple[int, float]]) -> Array:
    """The network's inputs for each pair of an observation's index and a threshold's level."""
    inputs, done = np.empty((len(questions), WIDTHS[TREND])), 0
    if not questions:
        return inputs
    level_filter, is_temperature = LevelFilter(settings, seen.observations[0]), settings.quantity == "temperature"
    for row, (moment, threshold) in sorted(enumerate(questions), key=itemgetter(1)):
        for observation in seen.observations[done : moment + 1]:
            level_filter.update(observation)
        done, course = moment + 1, level_filter.course
        gaps = np.log([seen.bearing.sampler.in_units(threshold)]) - course.levels[0]
        inputs[row] = describe_trend(course, gaps, level_filter.now, is_temperature=is_temperature)[0]
    return inputs
