"""Simulated readings of a wind turbine bearing, for demonstrations and for counting false alarms."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from edge_pf.readings import Reading
from edge_pf.times import DAY_S, HOUR_S, YEAR_S

RATED_POWER_KW = 2000.0
RATED_RPM = 1800.0
CUT_IN_M_S, RATED_M_S, CUT_OUT_M_S = 3.5, 12.0, 25.0
NOISE = 0.05  # of the level, independent between readings
SLOW_NOISE = 0.04  # of the level, over about a day: temperature, yaw, turbulence
SEASONAL_SWING = 0.08  # either way
SPIKE_SHARE = 0.002
OUTAGES_A_YEAR = 6
MEAN_OUTAGE_S = 3 * DAY_S


def turbine_readings(
    days: float,
    *,
    step_s: float = 600.0,
    onset_day: float | None = None,
    failure_day: float | None = None,
    healthy_level: float = 2.0,
    threshold: float = 8.0,
    start_s: float = 1_767_225_600.0,
    seed: int = 0,
    weather: bool = True,
) -> Iterator[Reading]:
    """A level that grows exponentially from `onset_day` to reach `threshold` on `failure_day`, with noise.

    `weather` adds wind-driven speed and load, standstill, seasons, spikes and outages of the logger.
    """
    random = np.random.default_rng(seed)
    age_s = np.arange(0.0, days * DAY_S, step_s)
    value = healthy_level * np.exp(random.normal(0, NOISE, len(age_s)))
    if onset_day is not None and failure_day is not None:
        progress = np.maximum(age_s / DAY_S - onset_day, 0) / (failure_day - onset_day)
        value *= (threshold / healthy_level) ** progress
    if not weather:
        return map(Reading, (start_s + age_s).tolist(), value.tolist())

    season = np.sin(2 * np.pi * (age_s / YEAR_S + random.random()))
    rpm, power_kw = _operate(age_s, step_s, season, random)
    value *= weathering(rpm, power_kw, season, step_s, random)
    logged = np.ones(len(age_s), bool)
    for outage_s in random.uniform(0, days * DAY_S, random.poisson(OUTAGES_A_YEAR * days * DAY_S / YEAR_S)):
        logged &= (age_s < outage_s) | (age_s > outage_s + random.exponential(MEAN_OUTAGE_S))
    return map(Reading, *(column[logged].tolist() for column in (start_s + age_s, value, rpm, power_kw)))


def weathering(
    rpm: NDArray[np.float64],
    power_kw: NDArray[np.float64],
    season: NDArray[np.float64],
    step_s: float,
    random: np.random.Generator,
) -> NDArray[np.float64]:
    """The factor by which speed, load, the season (-1 to 1), slow noise and spikes change each reading's vibration."""
    factor = np.where(rpm > 0, (rpm / 1400) ** 0.8 * (0.85 + 0.4 * power_kw / RATED_POWER_KW), 0.03)
    factor *= np.exp(SEASONAL_SWING * season + SLOW_NOISE * red_noise(len(rpm), step_s / DAY_S, random))
    spikes = random.random(len(rpm)) < SPIKE_SHARE
    factor[spikes] *= random.uniform(2, 20, spikes.sum())
    return factor


def temperature_readings(
    days: float,
    *,
    step_s: float = 600.0,
    onset_day: float | None = None,
    kelvin_a_day: float = 0.5,
    start_s: float = 1_767_225_600.0,
    seed: int = 0,
) -> Iterator[Reading]:
    """A bearing's temperature in whole °C, with speed, power and ambient. It is 40 K over the ambient at full load,
    through an hour's lag, and from `onset_day` friction adds ever more while it turns."""
    random = np.random.default_rng(seed)
    age_s = np.arange(0.0, days * DAY_S, step_s)
    season = np.sin(2 * np.pi * (age_s / YEAR_S + random.random()))
    rpm, power_kw = _operate(age_s, step_s, season, random)
    weather = 4 * red_noise(len(age_s), step_s / (3 * DAY_S), random)
    ambient = 8 - 10 * season + 3 * np.sin(2 * np.pi * age_s / DAY_S) + weather
    friction = 0.0 if onset_day is None else kelvin_a_day * np.maximum(age_s / DAY_S - onset_day, 0)
    heat = 22 * rpm / RATED_RPM + 18 * power_kw / RATED_POWER_KW + (rpm > 0) * friction
    share = 1 - np.exp(-step_s / HOUR_S)
    value = np.array(list(accumulate(ambient + heat, lambda now, steady: now + share * (steady - now))))
    value += red_noise(len(age_s), step_s / DAY_S, random) + random.normal(0, 0.5, len(age_s))
    rows = np.column_stack([start_s + age_s, value.round(), rpm, power_kw, ambient.round(1)]).tolist()
    return (Reading(time_s, value, rpm, power, ambient=air) for time_s, value, rpm, power, air in rows)


def _operate(
    age_s: NDArray[np.float64], step_s: float, season: NDArray[np.float64], random: np.random.Generator
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Speed and power in a Rayleigh wind of 7.5 m/s on average, with gusts."""
    east, north = (red_noise(len(age_s), step_s / DAY_S, random) for _ in range(2))
    wind_m_s = 6.0 * np.hypot(east, north) * (1 + 0.15 * season) * np.exp(random.normal(0, 0.06, len(age_s)))
    running = (wind_m_s > CUT_IN_M_S) & (wind_m_s < CUT_OUT_M_S)
    rpm = RATED_RPM * np.clip(wind_m_s / 10, 0.55, 1)
    power_kw = RATED_POWER_KW * np.minimum(wind_m_s / RATED_M_S, 1) ** 3
    return rpm * running, power_kw * running


def red_noise(count: int, step_share: float, random: np.random.Generator) -> NDArray[np.float64]:
    """Gaussian AR(1) noise of unit variance, which forgets `step_share` of itself at each step."""
    kept = float(np.exp(-step_share))
    values = [random.normal()]
    for shock in random.normal(0, np.sqrt(1 - kept**2), count).tolist():
        values.append(kept * values[-1] + shock)
    return np.array(values[1:])
