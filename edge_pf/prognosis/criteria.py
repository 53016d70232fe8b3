"""What a channel is judged by: its scale, its threshold, and how much departure is tolerated for how long."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from edge_pf.prognosis.scales import KELVIN_PER_LEVEL, Scale, TemperatureScale, VibrationScale
from edge_pf.prognosis.settings import Settings
from edge_pf.times import DAY_S, HOUR_S

ACCELERATED_READING_DAYS = 0.02  # a rig lives a life in hours, so each of its readings counts as half an hour
LONGEST_READING_DAYS = 1.0
LONGEST_RIG_LIFE_S = 21 * DAY_S  # of running; a bearing in service lasts years
LONGEST_RIG_STEP_S = HOUR_S


@dataclass(frozen=True, slots=True)
class Tolerance:
    """Rises are in levels; days are running days."""

    least_margin: float  # seasons move a sound bearing this far
    margin_wanders: float  # the margin is this many of the channel's wander, if that is more
    first_wander: float  # assumed until the channel has shown its own,
    wander_per_noise: float  # or this many times its noise, if that is more
    lasting_days: float  # the least time in which a rise is confirmed,
    full_excess: float  # which takes an excess of this many margins over the margin
    plain_margins: float  # a rise of this many is confirmed at once
    least_jump: float
    fastest_climb: float  # in a day; what rises faster is a step or a bump, and no trend to extend
    learning_days: float = 0.0
    learned_rise: float = 0.0  # a rise up to this is learned as normal, however quiet the channel


VIBRATION = Tolerance(
    least_margin=0.25,
    margin_wanders=2.5,
    first_wander=0.05,
    wander_per_noise=3.5,
    lasting_days=0.2,
    full_excess=1.25,
    plain_margins=3.0,
    least_jump=math.log(1.5),
    fastest_climb=1.0,
)
# A cooling fan or a greasing makes a bearing much warmer for a day or so. So persistence counts, and size hardly.
TEMPERATURE = Tolerance(
    least_margin=3 / KELVIN_PER_LEVEL,
    margin_wanders=2.1,
    first_wander=2.5 / KELVIN_PER_LEVEL,
    wander_per_noise=0.0,
    lasting_days=1.6,
    full_excess=0.35,
    plain_margins=12.0,
    least_jump=25 / KELVIN_PER_LEVEL,
    fastest_climb=2.5 / KELVIN_PER_LEVEL,
    learning_days=3.0,
)
ACCELERATED = Tolerance(
    least_margin=0.14,
    margin_wanders=2.1,
    first_wander=0.06,
    wander_per_noise=0.75,
    lasting_days=0.005,
    full_excess=2.0,
    plain_margins=1.0,
    least_jump=math.log(1.5),
    fastest_climb=math.inf,
    learned_rise=0.2,  # running in
)
UNMEASURED_LOAD_WANDER = 0.3  # wind takes a turbine's vibration from half its mean to half as much again
UNMEASURED_AMBIENT_MARGIN = 13 / KELVIN_PER_LEVEL  # a hot spell in summer, over the mean since winter


@dataclass(frozen=True, slots=True)
class Criteria:
    scale: Scale
    tolerance: Tolerance
    threshold: float | None  # levels, where the user gave them
    healthy: float | None
    is_temperature: bool
    is_accelerated: bool

    @classmethod
    def of(cls, settings: Settings) -> "Criteria":
        limit, unit = settings.limit_and_unit
        is_temperature = settings.quantity == "temperature"
        scale = TemperatureScale.of(unit, limit) if is_temperature else VibrationScale(unit)
        tolerance = ACCELERATED if settings.accelerated else TEMPERATURE if is_temperature else VIBRATION
        if settings.varying_load:
            tolerance = replace(tolerance, first_wander=UNMEASURED_LOAD_WANDER)
        threshold, healthy = (
            None if value is None else scale.level(value) for value in (limit, settings.healthy_level)
        )
        return cls(scale, tolerance, threshold, healthy, is_temperature, settings.accelerated)

    @property
    def scale_marks(self) -> list[float]:
        """What levels 0 and 1 stand for. Levels that were learned under other marks mean nothing."""
        return [round(self.scale.value(level), 6) for level in (0.0, 1.0)]

    def threshold_over(self, healthy: float | None) -> float | None:
        """The one that was given; or else one derived from this healthy level."""
        if self.threshold is None and healthy is not None:
            return healthy + self.scale.derived_gap
        return self.threshold

    def days(self, step_s: float) -> float:
        """What a reading after so much running time counts as."""
        return ACCELERATED_READING_DAYS if self.is_accelerated else min(step_s / DAY_S, LONGEST_READING_DAYS)


def is_a_rigs_life(times_s: Iterable[float | None]) -> bool:
    """Whether a record with these times, in which a bearing goes from sound to damaged, is too short for service."""
    steps_s = np.diff(np.unique([time_s for time_s in times_s if time_s is not None]))
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    return step_s <= LONGEST_RIG_STEP_S and step_s * len(steps_s) < LONGEST_RIG_LIFE_S
