"""How one channel is monitored. Each field is also a key of a `[[channel]]` in the gateway's config."""

from dataclasses import dataclass

from edge_pf.errors import InputError, require_positive, require_whole
from edge_pf.prognosis.zones import zone_limit
from edge_pf.times import DAY_S

METHODS = ("auto", "epf", "anfis-pf", "sir", "iupf", "staipf", "bsas")
QUANTITIES = ("vibration", "temperature")
LONGEST_UNIT = 24
PARTICLE_RANGE = (10, 100_000)
MOST_RISK_HORIZONS = 16


@dataclass(frozen=True, slots=True)
class Settings:
    """Nothing is needed: what is not given is learned, in any unit and at any cadence."""

    threshold: float | str | None = None  # the level that ends useful life, or a zone's name; derived if None
    method: str = "auto"
    seed: int = 0
    particles: int = 100
    rated_power: float | None = None  # given this, readings count only from `min_power_share` of it
    min_power_share: float = 0.85
    min_rpm: float | None = None  # given this, readings count only from this speed
    healthy_level: float | None = None  # the level of a sound bearing, where known; learned otherwise
    rul_warning_days: float = 30.0
    rul_critical_days: float = 7.0
    risk_horizons_days: tuple[float, ...] = (7.0, 30.0, 90.0)
    silence_s: float | None = None  # without readings for this long is an alarm; default: from the cadence
    varying_load: bool = False  # expect wide swings from the start, as there is no speed or power to correct by
    quantity: str = "vibration"
    unit: str | None = None  # shown with the values; it also tells °F from °C, and converts a zone's limit
    accelerated: bool = False  # a test rig, whose bearings fail in hours: time is counted in readings

    def __post_init__(self) -> None:
        for name in ("min_power_share", "rul_warning_days", "rul_critical_days"):
            require_positive(name, getattr(self, name))
        for name in ("rated_power", "min_rpm", "healthy_level", "silence_s"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        if not isinstance(self.risk_horizons_days, tuple | list) or len(self.risk_horizons_days) > MOST_RISK_HORIZONS:
            raise InputError(f"risk_horizons_days must be a list of at most {MOST_RISK_HORIZONS} numbers")
        for days in self.risk_horizons_days:
            require_positive("each of risk_horizons_days", days)
        require_whole("seed", self.seed, 0, 2**63 - 1)
        require_whole("particles", self.particles, *PARTICLE_RANGE)
        for name in ("varying_load", "accelerated"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        for name, choices in (("method", METHODS), ("quantity", QUANTITIES)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")
        if self.min_power_share > 1:
            raise InputError(f"min_power_share is a share of rated power, such as 0.85, not {self.min_power_share}")
        if self.rul_critical_days > self.rul_warning_days:
            raise InputError("rul_critical_days must not exceed rul_warning_days")
        self._check_threshold_and_unit()

    def _check_threshold_and_unit(self) -> None:
        unit = self.unit
        if unit is not None and not (isinstance(unit, str) and unit.isprintable() and 0 < len(unit) <= LONGEST_UNIT):
            raise InputError(f"unit must be 1 to {LONGEST_UNIT} characters, such as mm/s or °C, not {unit!r}")
        if self.threshold is not None and (self.quantity == "temperature" or not isinstance(self.threshold, str)):
            require_positive("threshold", self.threshold)
        limit, _ = self.limit_and_unit
        if limit is not None and self.healthy_level is not None and self.healthy_level >= limit:
            raise InputError(f"healthy_level ({self.healthy_level}) must be below threshold ({limit})")

    @property
    def limit_and_unit(self) -> tuple[float | None, str | None]:
        """The threshold as a number, and the unit. A zone's name implies both."""
        if isinstance(self.threshold, str):
            return zone_limit(self.threshold, self.unit)
        return None if self.threshold is None else float(self.threshold), self.unit

    @property
    def risk_horizons_s(self) -> list[float]:
        return [days * DAY_S for days in self.risk_horizons_days]
