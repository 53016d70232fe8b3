"""How large a fault must be for an alarm. Each field is also a key of a generator's `limits` table."""

from dataclasses import dataclass

from edge_pf.generator.machine import require_between
from edge_pf.times import YEAR_S


@dataclass(frozen=True, slots=True)
class Limits:
    """The size from which each fault raises its alarm. The alarm clears below half that size."""

    rotor_short: float = 0.1  # the share of the rotor's resistance that is lost
    sensor_bias: float = 0.05  # as a share of the magnetising current, which is about a third of the rated
    sensor_gain: float = 0.04  # healthy sensors are off by about 1 %
    clear_s: float = 1.0  # how much data must be free of a fault before its alarm clears
    silence_s: float = 3600.0  # without samples for this long is an alarm
    stator_short: float = 0.006  # the least rise in negative-sequence current, as a share of the largest current

    def __post_init__(self) -> None:
        require_between("rotor_short", self.rotor_short, 0.01, 0.9)
        require_between("sensor_bias", self.sensor_bias, 0.001, 10)
        require_between("sensor_gain", self.sensor_gain, 0.001, 0.9)
        require_between("clear_s", self.clear_s, 0.1, YEAR_S)
        require_between("silence_s", self.silence_s, 1, YEAR_S)
        require_between("stator_short", self.stator_short, 0.001, 1)
