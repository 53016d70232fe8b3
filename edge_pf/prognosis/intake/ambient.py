"""Whether the ambient temperature can be used. One that is impossible or frozen is worse than none."""

from dataclasses import dataclass

from edge_pf.prognosis.scales import KELVIN_PER_LEVEL, Scale
from edge_pf.times import DAY_S

POSSIBLE = (-60 / KELVIN_PER_LEVEL, 65 / KELVIN_PER_LEVEL)  # in a nacelle too
FROZEN_S = 2 * DAY_S  # outdoors, even a whole degree changes sooner
OUTDOOR_CHANGES = 20  # an ambient that has changed less often may be a hall's
LOST_S = DAY_S


@dataclass(slots=True)
class Ambient:
    last: float | None = None
    changes: int = 0
    unchanged_s: float = 0.0
    missing_s: float = 0.0

    @property
    def is_known(self) -> bool:
        return self.last is not None and self.missing_s < LOST_S

    def level(self, value: float | None, step_s: float, scale: Scale) -> float | None:
        """`step_s` is the time that this reading stands for."""
        level = None if value is None else scale.level(value)
        if level is not None and POSSIBLE[0] <= level <= POSSIBLE[1]:
            self.changes += level != self.last
            self.last, self.unchanged_s = level, self.unchanged_s + step_s if level == self.last else 0.0
            if self.unchanged_s < FROZEN_S or self.changes < OUTDOOR_CHANGES:
                self.missing_s = 0.0
                return level
        self.missing_s += step_s
        return None
