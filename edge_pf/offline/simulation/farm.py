"""A simulated wind farm's SCADA export and maintenance log, to try `edge-pf survey` on."""

from collections.abc import Callable
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_pf.errors import InputError
from edge_pf.offline.simulation.trend import CUT_IN_M_S, RATED_M_S, RATED_POWER_KW, RATED_RPM, red_noise
from edge_pf.times import DAY_S, HOUR_S, YEAR_S, iso_time

START_S = 1_735_689_600.0  # 2025
STEP_S = 600.0
DAYS = 365
TURBINES = 8
LOG_NAME = "maintenance.csv"
FROZEN_DAY = 130  # the farm's data server repeats its last values

Numbers = NDArray[np.float64]


class Fault(NamedTuple):
    turbine: int
    column: str
    first_day: float
    last_day: float
    kelvin: Callable[[Numbers], Numbers]  # of extra heat, by the days since the first


FAULTS = (
    Fault(2, "generator_de_bearing_c", 150, 215, lambda days: 0.4 * days),  # wears, and is replaced
    Fault(3, "gearbox_hss_bearing_c", 305, DAYS, lambda days: 0.33 * days),  # is wearing now
    Fault(5, "generator_nde_bearing_c", 0, DAYS, lambda days: np.full_like(days, 18.0)),  # hot from the start
    Fault(6, "gearbox_oil_c", 240, 262, lambda days: np.minimum(3 * days, 16)),  # a blocked cooler
)
LOG = (
    (60.4, "T01", "Gearbox", "Annual service, oil sample taken"),
    (95.5, "T04", "Generator", "Bearing temperature sensor replaced"),
    (171.6, "T08", "Pitch system", "Pitch battery replaced"),
    (212.3, "T02", "Generator", "Drive-end bearing noisy, damage found"),
    (215.0 + 1 / 24, "T02", "Generator", "Drive-end bearing replaced"),
    (262.4, "T06", "Gearbox", "Oil cooler blocked, cleaned"),
    (281.4, "T07", "Main bearing", "Main bearing cracked, replaced"),  # it gave no heat, so it is missed
)


def write_farm(folder: Path, *, turbines: int = TURBINES, days: int = DAYS) -> Path:
    """Writes a file for each turbine and the log, whose path it returns. It replaces no file but its own."""
    own = [folder / f"T{number:02}.csv" for number in range(1, turbines + 1)]
    log = folder / LOG_NAME
    log_text = "turbine,date,component,description\n" + "".join(
        f'{turbine},{iso_time(round(START_S + day * DAY_S))},{part},"{text} (simulated)"\n'
        for day, turbine, part, text in LOG
    )
    if any(path.exists() for path in (*own, log)) and not (log.is_file() and log.read_bytes() == log_text.encode()):
        raise InputError(f"{folder} has files that the simulated farm would replace; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    log.write_bytes(log_text.encode())
    age_s = np.arange(0.0, days * DAY_S, STEP_S)
    wind_m_s, ambient = _weather(age_s)
    times = [f"{moment}Z" for moment in (START_S + age_s).astype("datetime64[s]")]
    frozen = np.flatnonzero(age_s // DAY_S == FROZEN_DAY)
    for number, path in enumerate(own, 1):
        columns = _turbine(number, age_s, wind_m_s, ambient)
        rows = np.column_stack(list(columns.values()))
        rows[frozen] = rows[frozen[:1]]
        line = "%s" + ",%.1f" * len(columns) + "\n"
        with path.open("w", encoding="utf-8") as file:
            file.write(",".join(["time", *columns]) + "\n")
            file.writelines(line % (time, *row) for time, row in zip(times, rows.tolist(), strict=True))
    return log


def _weather(age_s: Numbers) -> tuple[Numbers, Numbers]:
    """The wind and the air's temperature, which all turbines share."""
    random = np.random.default_rng(0)
    east, north, front = (red_noise(len(age_s), STEP_S / (days * DAY_S), random) for days in (1, 1, 3))
    winter = np.cos(2 * np.pi * age_s / YEAR_S)
    ambient = 10 - 9 * winter - 3 * np.cos(2 * np.pi * age_s / DAY_S) + 3 * front
    return 6.2 * np.hypot(east, north) * (1 + 0.15 * winter), ambient


def _turbine(number: int, age_s: Numbers, wind_m_s: Numbers, ambient: Numbers) -> dict[str, Numbers]:
    random = np.random.default_rng(number)
    wind_m_s = wind_m_s * random.normal(1, 0.06, len(age_s))
    is_running = wind_m_s > CUT_IN_M_S
    speed = np.clip(wind_m_s / 10, 0.55, 1) * is_running
    load = np.minimum(wind_m_s / RATED_M_S, 1) ** 3 * is_running
    columns = {"power_kw": RATED_POWER_KW * load, "generator_rpm": RATED_RPM * speed, "ambient_c": ambient}

    def add(name: str, steady: Numbers, lag_h: float) -> Numbers:
        for fault in FAULTS:
            if (fault.turbine, fault.column) == (number, name):
                days = age_s / DAY_S
                lasts = (days >= fault.first_day) & (days < fault.last_day) & is_running
                steady = steady + np.where(lasts, fault.kelvin(days - fault.first_day), 0)
        share = 1 - np.exp(-STEP_S / (lag_h * HOUR_S))
        lagged = np.array(list(accumulate(steady.tolist(), lambda now, aim: now + share * (aim - now))))
        drift = 0.6 * red_noise(len(age_s), STEP_S / DAY_S, random)
        columns[name] = lagged + random.normal(0, 1) + drift + random.normal(0, 0.2, len(age_s))
        return lagged

    nacelle = add("nacelle_c", ambient + 6 + 6 * load, 2)
    oil = add("gearbox_oil_c", 0.4 * nacelle + 30 + 10 * speed + 8 * load, 2)
    winding = add("generator_winding_c", nacelle + 15 * speed + 50 * load, 1)
    add("main_bearing_c", nacelle + 12 * speed + 3 * load, 3)
    add("gearbox_hss_bearing_c", oil + 8 * speed + 5 * load, 0.5)
    add("generator_de_bearing_c", 0.7 * nacelle + 0.3 * winding + 16 * speed, 1)
    add("generator_nde_bearing_c", 0.75 * nacelle + 0.25 * winding + 14 * speed, 1)
    return columns
