"""What a channel is judged by: its scale, its threshold, and how large a departure is tolerated for how long."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from edge_pf.prognosis.scales import KELVIN_PER_LEVEL, Scale, TemperatureScale, VibrationScale
from edge_pf.prognosis.settings import Settings
from edge_pf.times import DAY_S, HOUR_S

RIG_READING_DAYS = 0.02  # a rig's bearing fails in hours, so each of its readings counts as half an hour
LONGEST_RIG_LIFE_S = 21 * DAY_S  # of running; a bearing in service lasts years


@dataclass(frozen=True, slots=True)
class Tolerance:
    """Rises are in levels, and days are running days. The defaults are for vibration at a known speed or power."""

    least_margin: float = 0.25  # seasons move a healthy bearing this far
    margin_sds: float = 2.5  # the margin is this many of the departure's standard deviations, if that is more
    first_sd: float = 0.05  # assumed until the channel has shown its own
    lasting_days: float = 0.2  # the least time in which a slight rise is confirmed
    steady_sd: float = 0.12  # that time is longer on a channel whose standard deviation is above this
    counted_from: float = 1.0  # in margins: time above this level counts toward it,
    full_excess: float = 0.35  # and counts in full from this share higher
    large_margins: float = 3.0  # a rise of this many,
    least_jump: float = math.log(1.5)  # or a jump,
    sudden_days: float = 40 / 1440  # needs only so long
    learned_rise: float = 0.0  # a rise up to this is learned as normal, however steady the channel
    learning_days: float = 0.0


VIBRATION = Tolerance()
LOUD_HOURS = Tolerance(math.log(1.5), margin_sds=0, large_margins=1, sudden_days=1 / 24, learned_rise=math.log(1.5))
RIG = Tolerance(
    0.14,
    2.1,
    lasting_days=0.005,
    steady_sd=math.inf,
    large_margins=1,
    sudden_days=4 * RIG_READING_DAYS,
    learned_rise=0.2,
)
# A greasing can make a generator's bearing 25 K warmer for a day. So the sign of damage is a rise that lasts, however
# small. Size counts only in a jump, or near the threshold.
TEMPERATURE = Tolerance(
    least_margin=2.8 / KELVIN_PER_LEVEL,
    margin_sds=1.8,
    first_sd=2 / KELVIN_PER_LEVEL,
    lasting_days=1.75,
    steady_sd=1.1 / KELVIN_PER_LEVEL,
    counted_from=0.5,
    full_excess=0.1,
    large_margins=math.inf,
    least_jump=21 / KELVIN_PER_LEVEL,
    sudden_days=1.5 / 24,
    learning_days=3,
)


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
        scale = TemperatureScale(unit, limit) if is_temperature else VibrationScale(unit)
        tolerance = RIG if settings.accelerated else TEMPERATURE if is_temperature else VIBRATION
        if settings.varying_load:  # wind takes a turbine's vibration from half its mean to half as much again
            tolerance = replace(tolerance, first_sd=0.3)
        threshold, healthy = (
            None if value is None else scale.level(value) for value in (limit, settings.healthy_level)
        )
        return cls(scale, tolerance, threshold, healthy, is_temperature, settings.accelerated)

    @property
    def scale_marks(self) -> list[float]:
        """What levels 0 and 1 stand for. Levels that were learned under other marks mean nothing."""
        return [round(self.scale.value(level), 6) for level in (0.0, 1.0)]

    def days(self, step_s: float) -> float:
        """What a reading after so much running time counts as: at most a day."""
        if self.is_accelerated:
            return RIG_READING_DAYS
        return step_s / DAY_S if step_s < DAY_S else 1.0


def is_a_rigs_life(times_s: Iterable[float | None]) -> bool:
    """Whether a record with these times, in which a bearing goes from healthy to damaged, is too short for service."""
    steps_s = np.diff(np.unique([time_s for time_s in times_s if time_s is not None]))
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    return step_s <= HOUR_S and step_s * len(steps_s) < LONGEST_RIG_LIFE_S
