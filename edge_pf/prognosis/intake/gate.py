"""Whether the machine is running, and whether it is working hard enough for a reading to count."""

from dataclasses import dataclass, field
from statistics import median

from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading

IDLE_RPM_SHARE = 0.2  # of the usual speed
IDLE_POWER_SHARE = 0.02
FIRST_READINGS = 9
MEMORY_READINGS = 1000
STARTED_READINGS = 3


@dataclass(slots=True)
class Standstill:
    first: list[float] = field(default_factory=list)
    usual: float = 0.0
    readings: int = 0
    far_above: int = 0  # readings in a row, beside which the usual value is idling

    def is_running(self, value: float, idle_share: float) -> bool:
        """Judge a speed or a power by its usual value when running, in which a wild one counts for little."""
        self.far_above = self.far_above + 1 if 0 < self.usual < idle_share * value else 0
        if value <= idle_share * self.usual:
            return False
        if len(self.first) < FIRST_READINGS:
            self.first.append(value)
            self.usual = median(self.first) if len(self.first) == FIRST_READINGS else 0.0
        else:
            self.readings += 1
            memory = min(FIRST_READINGS + self.readings, MEMORY_READINGS)
            self.usual += (min(value, 10 * self.usual) - self.usual) / memory
        return True


@dataclass(slots=True)
class Machine:
    speed: Standstill = field(default_factory=Standstill)
    load: Standstill = field(default_factory=Standstill)

    @property
    def is_measured(self) -> bool:
        """Whether it has ever given its speed or power for long."""
        return bool(self.speed.usual or self.load.usual)

    def forgets_idling(self) -> bool:
        """Whether the usual speed or power has turned out to be that of idling. If so, it is learned again."""
        if max(self.speed.far_above, self.load.far_above) < STARTED_READINGS:
            return False
        self.speed, self.load = Standstill(), Standstill()
        return True

    def is_running(self, reading: Reading) -> bool | None:
        """None when the reading has neither speed nor power to tell by."""
        if reading.rpm is not None:
            return self.speed.is_running(reading.rpm, IDLE_RPM_SHARE)
        if reading.power is not None:
            return self.load.is_running(reading.power, IDLE_POWER_SHARE)
        return None


def gate_refusal(reading: Reading, settings: Settings) -> str | None:
    """A reading without the gated quantity passes: a failed power meter must not blind the monitor."""
    if settings.min_rpm is not None and reading.rpm is not None and reading.rpm < settings.min_rpm:
        return f"speed is below {settings.min_rpm:g} rpm"
    if settings.rated_power is None or reading.power is None:
        return None
    if reading.power < settings.min_power_share * settings.rated_power:
        return f"power is below {100 * settings.min_power_share:g} % of rated"
    return None


def lacks_gated_quantity(reading: Reading, settings: Settings) -> bool:
    return (settings.min_rpm is not None and reading.rpm is None) or (
        settings.rated_power is not None and reading.power is None
    )
