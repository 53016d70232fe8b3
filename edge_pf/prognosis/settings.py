"""How one channel is monitored. Each field is also a key of a `[[channel]]` in the gateway's config."""

from dataclasses import dataclass

from edge_pf.errors import InputError, require_positive, require_whole
from edge_pf.times import DAY_S

METHODS = ("auto", "epf", "anfis-pf", "sir", "iupf", "staipf", "bsas")
PARTICLE_RANGE = (10, 100_000)
MOST_RISK_HORIZONS = 16


@dataclass(frozen=True, slots=True)
class Settings:
    """Only the threshold is needed: everything else is learned, in any unit and at any cadence."""

    threshold: float  # the indicator level that ends the bearing's useful life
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
    varying_load: bool = False  # judge by daily peaks from the start, as there is no speed or power to correct by

    def __post_init__(self) -> None:
        for name in ("threshold", "min_power_share", "rul_warning_days", "rul_critical_days"):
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
        if not isinstance(self.varying_load, bool):
            raise InputError(f"varying_load must be true or false, not {self.varying_load!r}")
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.min_power_share > 1:
            raise InputError(f"min_power_share is a share of rated power, such as 0.85, not {self.min_power_share}")
        if self.healthy_level is not None and self.healthy_level >= self.threshold:
            raise InputError(f"healthy_level ({self.healthy_level}) must be below threshold ({self.threshold})")
        if self.rul_critical_days > self.rul_warning_days:
            raise InputError("rul_critical_days must not exceed rul_warning_days")

    @property
    def risk_horizons_s(self) -> list[float]:
        return [days * DAY_S for days in self.risk_horizons_days]
