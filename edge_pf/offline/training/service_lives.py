"""Simulated lives of bearings in service, to train on: a course of damage, at some pace, under some machine's noise.

A *course* gives the level above healthy at each share of the life's duration. It is a rig's or a user's, or one of
`SHAPES`. Some end in a failure, and some never do.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from edge_pf.anfis.network import Array
from edge_pf.offline.simulation.trend import red_noise
from edge_pf.prognosis.scales import KELVIN_PER_LEVEL
from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S

DURATION_DAYS = (3.0, 1000.0)
CADENCES_S = np.array([1 / 6, 1 / 2, 1, 3, 6, 12, 24, 48, 168]) * HOUR_S  # from SCADA to a weekly round
READINGS = (30.0, 1500.0)  # in a duration
SHARES = np.linspace(0, 1, 400)
SUDDEN_SHARE = 0.25
HEALTHY_C = 60.0
TOP = 2.1  # in levels: 8 times the vibration, or 52 K


class Course(NamedTuple):
    levels: Array  # at `SHARES`
    is_final: bool = False  # it stays as it ends; of any other, nothing is known beyond its end


class Life(NamedTuple):
    readings: list[Reading]
    is_temperature: bool
    healthy: float  # the true level
    operating_s: Array  # the running times at which the truth is known,
    damage: Array  # and the true level above healthy at each
    is_final: bool


def steady(random: Generator) -> Course:
    """In the level, or in the vibration itself, whose logarithm then slows down."""
    return Course(TOP * SHARES if random.random() < 0.75 else np.log1p(math.expm1(TOP) * SHARES))


def accelerating(random: Generator) -> Course:
    bend = random.uniform(1.2, 4)
    return Course(
        TOP * (SHARES**bend if random.random() < 0.6 else np.expm1(1.5 * bend * SHARES) / math.expm1(1.5 * bend))
    )


def stepped(random: Generator) -> Course:
    """Steps at random times, with nothing in the trend to foretell them."""
    count = random.integers(2, 6)
    times = np.concatenate(([0], random.exponential(size=count - 1).cumsum()))
    heights = TOP * random.dirichlet(np.full(count, 2.0))
    return Course((SHARES[:, None] > 0.95 * times / times[-1]) @ heights)


def stalling(random: Generator) -> Course:
    """It grows, stands for a while, and grows again."""
    stall, resume = np.sort(random.uniform(0.03, 0.95, 2))
    level = random.uniform(0.15, 0.6) * TOP
    return Course(np.interp(SHARES, [0, stall, resume, 1], [0, level, level, TOP]))


def never_ending(random: Generator) -> Course:
    """A step or a ramp to a level that stays, or that falls back."""
    reached, level = random.choice([1e-3, random.uniform(0.02, 0.5)]), random.uniform(0.1, 0.55) * TOP
    last = level * random.choice([1, random.random()], p=[0.8, 0.2])
    return Course(np.interp(SHARES, [0, reached, 1], [0, level, last]), is_final=True)


SHAPES: dict[Callable[[Generator], Course], float] = {
    steady: 0.5,
    accelerating: 0.22,
    stepped: 0.08,
    stalling: 0.1,
    never_ending: 0.1,
}


def simulated_course(random: Generator) -> Course:
    return cut_short(list(SHAPES)[random.choice(len(SHAPES), p=list(SHAPES.values()))](random), random)


def cut_short(course: Course, random: Generator) -> Course:
    """Real bearings also fail with no more notice, at any point of a decline."""
    if random.random() >= SUDDEN_SHARE:
        return course
    return Course(np.maximum(course.levels, TOP * np.clip(30 * (SHARES - random.uniform(0.05, 0.95)), 0, 1)))


def simulate_life(course: Course, random: Generator) -> Life:
    """A healthy time and then the course. A third of the lives are of heat, a third of vibration at a known speed,
    and a third of vibration alone."""
    duration_s = DAY_S * _log_uniform(random, *DURATION_DAYS)
    step_s = CADENCES_S[np.abs(np.log(duration_s / CADENCES_S / _log_uniform(random, *READINGS))).argmin()]
    healthy_s = max(10 * DAY_S, 20 * step_s, duration_s * random.uniform(0.1, 0.6))
    duty = random.choice([1.0, random.uniform(0.5, 1)])
    count = int((healthy_s + duration_s) / duty / step_s)

    wind = red_noise(count, step_s / DAY_S, random)
    is_running = wind >= np.quantile(wind, 1 - duty)
    operating_s = step_s * np.cumsum(is_running)
    damage = np.interp((operating_s - healthy_s) / duration_s, SHARES, course.levels, left=0)
    times_s, kind = (step_s * np.arange(count)).tolist(), random.integers(3)
    rpm = np.where(is_running, 1500.0, 0.0).tolist()
    if kind == 0:
        heat = damage * is_running + _healthy_heat(count, step_s, random)
        values = (HEALTHY_C + KELVIN_PER_LEVEL * heat).tolist()
        readings = [Reading(*row, ambient=15.0) for row in zip(times_s, values, rpm, strict=True)]
    else:
        level = damage + _healthy_vibration(count, step_s, random)
        if kind == 2 and random.random() < 0.5:  # wind or work, of which nothing tells, keeps it under its full load
            level += random.uniform(0.1, 0.6) * np.minimum(wind - 0.7, 0)
        values = np.exp(np.where(is_running, level, level - 3)).tolist()
        readings = list(map(Reading, times_s, values, rpm) if kind == 1 else map(Reading, times_s, values))
    healthy = HEALTHY_C / KELVIN_PER_LEVEL if kind == 0 else 0.0
    return Life(readings, bool(kind == 0), healthy, operating_s, damage, course.is_final)


def _healthy_vibration(count: int, step_s: float, random: Generator) -> Array:
    """Noise of 1 to 15 %, a slow error of up to 12 %, and loud spells."""
    slow = _slow_error(count, step_s, _log_uniform(random, 0.003, 0.12), random)
    return slow + random.normal(0, _log_uniform(random, 0.01, 0.15), count) + _spells(count, step_s, random)


def _healthy_heat(count: int, step_s: float, random: Generator) -> Array:
    """A slow error of 0.5 to 6 K, and hot spells as after a greasing."""
    kelvin = _slow_error(count, step_s, _log_uniform(random, 0.5, 6), random) + random.normal(0, 0.7, count)
    return kelvin / KELVIN_PER_LEVEL + _spells(count, step_s, random)


def _spells(count: int, step_s: float, random: Generator) -> Array:
    """On a third of the machines, the level is high for hours or a day now and then."""
    height = random.uniform(0.2, 1) if random.random() < 1 / 3 else 0.0
    return height * np.maximum(red_noise(count, step_s / (DAY_S * random.uniform(0.3, 2)), random) - 1.5, 0)


def _slow_error(count: int, step_s: float, deviation: float, random: Generator) -> Array:
    """Weather that lasts hours or days, and a season that the model of normal behaviour has missed."""
    weather = red_noise(count, step_s / (DAY_S * _log_uniform(random, 0.2, 4)), random)
    return deviation * (weather + 0.5 * red_noise(count, step_s / (60 * DAY_S), random))


def _log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
