"""Whether the machine is running, and whether it is working hard enough for a reading to count."""

from dataclasses import dataclass, field
from statistics import median

from edge_pf.prognosis.settings import Settings
from edge_pf.readings import Reading

IDLE_RPM_SHARE = 0.2  # of the usual speed
IDLE_POWER_SHARE = 0.02
FIRST_READINGS = 9
MEMORY_READINGS = 1000
LARGEST_TIMES_USUAL = 10.0
STARTED_READINGS = 3


@dataclass(slots=True)
class Standstill:
    first: list[float] = field(default_factory=list)
    usual: float = 0.0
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
            self.usual += (min(value, LARGEST_TIMES_USUAL * self.usual) - self.usual) / MEMORY_READINGS
        return True


@dataclass(slots=True)
class Machine:
    speed: Standstill = field(default_factory=Standstill)
    load: Standstill = field(default_factory=Standstill)
    has_lost_speed: bool = False  # the last reading had power at no speed at all, so its tachometer is dead

    @property
    def is_measured(self) -> bool:
        """Whether it has ever given its speed or power for long."""
        return bool(self.speed.usual or self.load.usual)

    def lacks_load(self, reading: Reading, counts: bool) -> bool:
        """Whether it never tells its load, or a reading that counts lacks the power that it used to give."""
        return not self.is_measured or (counts and reading.power is None and self.load.usual > 0)

    def forgets_idling(self) -> bool:
        """Whether the usual speed has turned out to be that of idling; or without one, the usual power."""
        if (self.speed if self.speed.usual else self.load).far_above < STARTED_READINGS:
            return False
        self.speed, self.load = Standstill(), Standstill()
        return True

    def is_running(self, reading: Reading) -> bool | None:
        """None when the reading has neither speed nor power to tell by."""
        has_load = None if reading.power is None else self.load.is_running(reading.power, IDLE_POWER_SHARE)
        self.has_lost_speed = reading.rpm == 0 and bool(has_load and self.load.usual)
        if reading.rpm is None or self.has_lost_speed:
            return has_load
        return self.speed.is_running(reading.rpm, IDLE_RPM_SHARE)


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
