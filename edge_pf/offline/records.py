"""Records of bearings' lives, and what hindsight says of them: when damage began and when a threshold was reached."""

import hashlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.errors import InputError
from edge_pf.prognosis import Settings
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria, is_a_rigs_life
from edge_pf.prognosis.intake.tidy import tidy
from edge_pf.prognosis.scales import Scale
from edge_pf.prognosis.state import State
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.readers import TableOptions, open_trend
from edge_pf.readings import Reading

MOST_ROWS = 500_000
FEWEST_OBSERVATIONS = 10
ONSET_RISE = math.log(1.2)  # in levels: 20 % of vibration, or 4.6 K
HEALTHY_SHARE = 0.6  # of the rows before the first rise
_AXIS = re.compile(r"[_. -](h|v|x|y|z|horizontal|vertical|axial|radial)$", re.IGNORECASE)


@dataclass(frozen=True)
class Observed:
    """What a monitor would hand its filter; and at each, the row, the running time and whether a rise was called."""

    bearing: Bearing
    observations: list[Observation] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    operating_s: list[float] = field(default_factory=list)
    is_raised: list[bool] = field(default_factory=list)


def observe(readings: Iterable[Reading], settings: Settings) -> Observed:
    """Where the monitor starts again, as after a first standstill, the life that rises highest is returned."""
    criteria = Criteria.of(settings)
    state = State.new(criteria)
    lives = [Observed(state.bearing)]
    for row, reading in enumerate(map(tidy, readings)):
        if state.take(reading, settings, criteria) is not None:
            continue
        bearing = state.bearing
        if bearing is not lives[-1].bearing:
            lives.append(Observed(bearing))
        is_raised = bearing.is_troubled or bearing.step is not None
        if observation := bearing.observe(criteria, False, is_raised):
            lives[-1].observations.append(observation)
            lives[-1].rows.append(row)
            lives[-1].operating_s.append(state.intake.clock.operating_s)
            lives[-1].is_raised.append(is_raised)
    return max(lives, key=lambda life: max((each.level / each.healthy for each in life.observations), default=0))


@dataclass(frozen=True)
class Record:
    name: str
    readings: Sequence[Reading]
    settings: Settings = field(default_factory=lambda: Settings(accelerated=True))

    @classmethod
    def read(
        cls, path: Path, options: TableOptions, name: str, accelerated: bool | None = None, quantity: str = "vibration"
    ) -> "Record":
        """It is taken for a rig's or not by its length, unless `accelerated` says."""
        with open_trend(path, options) as trend:
            readings, unit = list(islice(trend, MOST_ROWS + 1)), trend.unit if quantity == "temperature" else None
        if len(readings) > MOST_ROWS:
            raise InputError(f"{path}: a record may have at most {MOST_ROWS:,} rows; keep every tenth, say")
        accelerated = is_a_rigs_life(row.time_s for row in readings) if accelerated is None else accelerated
        record = cls(name, readings, Settings(quantity=quantity, unit=unit, accelerated=accelerated))
        if len(record.rows) < FEWEST_OBSERVATIONS:
            least = "20" if accelerated else "a week of them, or add --accelerated"
            raise InputError(f"{path}: too few usable readings for a record of a bearing's life; it takes {least}")
        return record

    @property
    def is_accelerated(self) -> bool:
        return self.settings.accelerated

    @property
    def is_temperature(self) -> bool:
        return self.settings.quantity == "temperature"

    @cached_property
    def scale(self) -> Scale:
        return Criteria.of(self.settings).scale

    @property
    def bearing(self) -> str:
        """Records named alike but for an axis, such as `b1_h` and `b1_v`, are of one bearing."""
        return _AXIS.sub("", self.name)

    @cached_property
    def fingerprint(self) -> str:
        """Of the values alone, however the file was saved."""
        return hashlib.sha256(np.array([reading.value for reading in self.readings], "<f8").tobytes()).hexdigest()

    def has_trained(self, model: Model) -> bool:
        return any(entry.get("sha256") == self.fingerprint for entry in model.provenance.get("records", []))

    @property
    def rows(self) -> list[int]:
        """The row of each observation."""
        return self._observed.rows

    @property
    def observations(self) -> list[Observation]:
        """What a monitor would hand its filter."""
        return self._observed.observations

    @property
    def operating_s(self) -> Array:
        """The machine's running time at each observation."""
        return np.array(self._observed.operating_s)

    def in_units(self, value: float) -> float:
        """A value of the indicator on the scale of the observations."""
        return self._observed.bearing.sampler.in_units(self.scale.level(value))

    def risen(self, rise: float) -> float:
        """The indicator's value at so many levels above the healthy one."""
        return self.scale.value(self._healthy + rise)

    @property
    def damage(self) -> Array:
        """The smoothed level above the healthy one, at each observation."""
        return self._smooth_levels - self._healthy

    def decline(self, threshold: float) -> range | None:
        """Observations from the last one near the healthy level up to the first at the threshold, if it is reached."""
        near_healthy = self._near_healthy(threshold)
        reached = np.flatnonzero((self._smooth_levels >= self.scale.level(threshold)) & (near_healthy.cumsum() > 0))
        if not len(reached):
            return None
        return range(int(np.flatnonzero(near_healthy[: reached[0]])[-1]), int(reached[0]))

    def never_reaches(self, threshold: float) -> bool:
        return bool(self._smooth_levels.max() < self.scale.level(threshold))

    def healthy_rows(self, threshold: float) -> int:
        """How many rows lie well before any rise. Without a rise, all."""
        near_healthy = self._near_healthy(threshold)
        has_risen = ~near_healthy & (near_healthy.cumsum() > 0)
        return int(HEALTHY_SHARE * self.rows[int(has_risen.argmax())]) if has_risen.any() else len(self.readings)

    def _near_healthy(self, threshold: float) -> NDArray[np.bool_]:
        return self.damage < min(ONSET_RISE, (self.scale.level(threshold) - self._healthy) / 2)

    @cached_property
    def _healthy(self) -> float:
        """The median until the level left the monitor's normal for good, which has learned a little of the rise."""
        levels = self._smooth_levels[: self._smooth_levels.argmax() + 1]
        learned = self._observed.bearing.sampler.from_units(self.observations[-1].healthy)
        return float(np.median(levels[: np.flatnonzero(levels <= learned).max(initial=0) + 1]))

    @cached_property
    def _smooth_levels(self) -> Array:
        """A centred median of the observed levels, wider for a longer record."""
        levels = np.array([self._observed.bearing.sampler.from_units(each.level) for each in self.observations])
        reach = min(max(len(levels) // 200, 1), 7)
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(levels, reach, mode="edge"), 2 * reach + 1)
        smooth: Array = np.median(windows, axis=1)
        return smooth

    @cached_property
    def _observed(self) -> Observed:
        return observe(self.readings, self.settings)
