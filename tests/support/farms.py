"""Small farms for the survey's tests, as rows that a test saves in any layout."""

import csv
from functools import cache

from edge_pf.simulators import temperature_readings
from edge_pf.times import DAY_S, iso_time

START_S = 1_767_225_600.0  # 2026
COLUMNS = ("power_kw", "rpm", "ambient_c", "generator_de_c", "gearbox_1_c", "oil_c")
BEARINGS = ("gearbox_1_c", "generator_de_c")


def on_day(day):
    return iso_time(START_S + day * DAY_S)


@cache
def _readings(days, seed, onset_day):
    return list(temperature_readings(days, step_s=3600, onset_day=onset_day, kelvin_a_day=1.0, seed=seed))


def turbine_rows(days=40, *, seed=0, onset_day=None, mended_day=None, hotter_k=0.0):
    """Hourly rows. The generator's bearing warms by 1 K a day from `onset_day` to `mended_day`."""
    rows = []
    for healthy, worn in zip(_readings(days, seed, None), _readings(days, seed, onset_day), strict=True):
        is_mended = mended_day is not None and healthy.time_s >= START_S + mended_day * DAY_S
        generator = (healthy if is_mended else worn).value + hotter_k
        cells = (healthy.power, healthy.rpm, healthy.ambient, generator, healthy.value + 9, 45 + healthy.power / 200)
        rows.append({"time": iso_time(healthy.time_s)} | {n: round(c, 1) for n, c in zip(COLUMNS, cells, strict=True)})
    return rows


def save(path, rows, **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
    return path


def save_log(path, *entries):
    """Each entry is a turbine, a day of the record, and a text."""
    return save(path, [{"turbine": name, "date": on_day(day), "description": text} for name, day, text in entries])
