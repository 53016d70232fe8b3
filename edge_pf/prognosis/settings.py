"""How one channel is monitored. Each field is also a key of a `[[channel]]` in the gateway's config."""

from dataclasses import dataclass

from edge_pf.declarations import check_settings, choice, declared, positive, switch, whole
from edge_pf.errors import InputError, require_positive
from edge_pf.prognosis.zones import zone_limit
from edge_pf.times import DAY_S

METHODS = ("auto", "epf", "anfis-pf", "sir", "iupf", "staipf", "bsas")
QUANTITIES = ("vibration", "temperature")
LONGEST_UNIT = 24
MOST_RISK_HORIZONS = 16


def level_or_zone(text: str) -> float | str:
    """A threshold as a flag gives it: a number, or else a zone's name."""
    try:
        return float(text)
    except ValueError:
        return text


def days(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


def _require_horizons(name: str, horizons: object) -> None:
    if not isinstance(horizons, tuple | list) or len(horizons) > MOST_RISK_HORIZONS:
        raise InputError(f"{name} must be a list of at most {MOST_RISK_HORIZONS} numbers")
    for horizon in horizons:
        require_positive(f"each of {name}", horizon)


def _require_share(name: str, share: float) -> None:
    require_positive(name, share)
    if share > 1:
        raise InputError(f"{name} is a share of rated power, such as 0.85, not {share}")


def _require_unit(name: str, unit: object) -> None:
    if not (isinstance(unit, str) and unit.isprintable() and 0 < len(unit) <= LONGEST_UNIT):
        raise InputError(f"{name} must be 1 to {LONGEST_UNIT} characters, such as mm/s or °C, not {unit!r}")


@dataclass(frozen=True, slots=True)
class Settings:
    """One channel's settings. All are optional: the monitor learns the rest, in any unit and at any interval."""

    threshold: float | str | None = declared(
        None,
        "X",
        "the level at which the bearing counts as failed, or a zone limit such as vdi3834-gearbox-velocity-cd "
        "(default: derived from the healthy level)",
        parse=level_or_zone,
    )
    method: str = choice("auto", METHODS, "the forecasting method")
    seed: int = whole(0, "the seed of the filter's random numbers", least=0, most=2**63 - 1)
    particles: int = whole(100, "the number of particles in the filter", least=10, most=100_000)
    rated_power: float | None = positive(
        None, "POWER", "the rated power, in the power signal's unit; with it, only readings at high power count"
    )
    min_power_share: float = declared(
        0.85, "SHARE", "the least share of the rated power at which a reading counts", parse=float, check=_require_share
    )
    min_rpm: float | None = positive(None, "RPM", "count only readings at this speed or more")
    healthy_level: float | None = positive(None, "X", "the value of a healthy bearing, if known (default: learned)")
    rul_warning_days: float = positive(30.0, "DAYS", "raise a warning when the median RUL is under this")
    rul_critical_days: float = positive(7.0, "DAYS", "raise a critical alarm when the median RUL is under this")
    risk_horizons_days: tuple[float, ...] = declared(
        (7.0, 30.0, 90.0),
        "DAYS,DAYS",
        "report the probability of reaching the threshold within each of these times",
        parse=days,
        check=_require_horizons,
    )
    silence_s: float | None = positive(
        None, "SECONDS", "raise an alarm after this long without a reading (default: from the readings' interval)"
    )
    varying_load: bool = switch("the load varies, and no speed or power is given: allow for wide swings from the start")
    quantity: str = choice("vibration", QUANTITIES, "what the values measure")
    unit: str | None = declared(  # it also tells °F from °C, and converts a zone's limit
        None, "TEXT", "the unit of the values, such as mm/s or °F (default: the column's)", check=_require_unit
    )
    accelerated: bool = switch("the record is from a test rig, whose bearings fail in hours")

    def __post_init__(self) -> None:
        check_settings(self)
        if self.rul_critical_days > self.rul_warning_days:
            raise InputError("rul_critical_days must not exceed rul_warning_days")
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
        return [horizon * DAY_S for horizon in self.risk_horizons_days]
