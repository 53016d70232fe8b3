"""Run-to-failure records, and what hindsight says of them: when damage began and when a threshold was reached."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Array
from edge_pf.errors import InputError
from edge_pf.prognosis import Settings
from edge_pf.prognosis.bearing import Bearing
from edge_pf.prognosis.criteria import Criteria, is_a_rigs_life
from edge_pf.prognosis.intake.intake import tidy
from edge_pf.prognosis.state import State
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.readers import TableOptions, read_trend
from edge_pf.readings import Reading

MOST_ROWS = 500_000
FEWEST_OBSERVATIONS = 10
ONSET_RISE = 1.2
HEALTHY_SHARE = 0.6  # of the rows before the first rise
_AXIS = re.compile(r"[_. -](h|v|x|y|z|horizontal|vertical|axial|radial)$", re.IGNORECASE)


@dataclass(frozen=True)
class _Life:
    bearing: Bearing
    rows: list[int] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)


@dataclass(frozen=True)
class Record:
    name: str
    readings: Sequence[Reading]
    is_accelerated: bool = True

    @classmethod
    def read(cls, path: Path, options: TableOptions, name: str, accelerated: bool | None = None) -> "Record":
        """It is taken for a rig's or not by its length, unless `accelerated` says."""
        readings = list(islice(read_trend(path, options), MOST_ROWS + 1))
        if len(readings) > MOST_ROWS:
            raise InputError(f"{path}: a record may have at most {MOST_ROWS:,} rows; keep every tenth, say")
        record = cls(
            name, readings, is_a_rigs_life(row.time_s for row in readings) if accelerated is None else accelerated
        )
        if len(record.rows) < FEWEST_OBSERVATIONS:
            raise InputError(f"{path}: too few usable readings for a run-to-failure record; it takes at least 20")
        return record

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
    def unit(self) -> float:
        """The indicator's value at an observed level of 1."""
        return math.exp(self._observed.bearing.spells.from_units(1.0))

    @cached_property
    def healthy_level(self) -> float:
        """The median until the level left the monitor's normal for good, which has learned a little of the rise."""
        levels = self.smooth_levels[: self.smooth_levels.argmax() + 1]
        sound_rows = np.flatnonzero(levels <= self.observations[-1].healthy * self.unit)
        return float(np.median(levels[: sound_rows.max(initial=0) + 1]))

    @cached_property
    def smooth_levels(self) -> Array:
        """A centred median of the observed levels, wider for a longer record."""
        levels = np.array([observation.level for observation in self.observations]) * self.unit
        reach = min(max(len(levels) // 200, 1), 7)
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(levels, reach, mode="edge"), 2 * reach + 1)
        smooth: Array = np.median(windows, axis=1)
        return smooth

    def decline(self, threshold: float) -> range | None:
        """Observations from the last one near the healthy level up to the first at the threshold, if it is reached."""
        near_healthy = self.smooth_levels < self._onset_level(threshold)
        reached = np.flatnonzero((self.smooth_levels >= threshold) & (near_healthy.cumsum() > 0))
        if not len(reached):
            return None
        return range(int(np.flatnonzero(near_healthy[: reached[0]])[-1]), int(reached[0]))

    def healthy_rows(self, threshold: float) -> int:
        """How many rows lie well before any rise."""
        near_healthy = self.smooth_levels < self._onset_level(threshold)
        return int(HEALTHY_SHARE * self.rows[int((~near_healthy & (near_healthy.cumsum() > 0)).argmax())])

    def _onset_level(self, threshold: float) -> float:
        return min(ONSET_RISE * self.healthy_level, math.sqrt(self.healthy_level * threshold))

    @cached_property
    def _observed(self) -> _Life:
        """Where the monitor starts again, as after a first standstill, the life that rises highest is the record's."""
        settings = Settings(accelerated=self.is_accelerated)
        criteria = Criteria.of(settings)
        state = State.new(criteria)
        lives = [_Life(state.bearing)]
        for row, reading in enumerate(map(tidy, self.readings)):
            if state.admit(reading, settings, criteria) is None and reading.value is not None:
                state.measure(reading, reading.value, criteria)
                if state.bearing is not lives[-1].bearing:
                    lives.append(_Life(state.bearing))
                if observation := state.bearing.observe(criteria, is_rising=state.bearing.condition.is_troubled):
                    lives[-1].rows.append(row)
                    lives[-1].observations.append(observation)
        return max(lives, key=lambda life: max((each.level / each.healthy for each in life.observations), default=0))
