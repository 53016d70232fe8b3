"""The field figures of docs/accuracy.md, which defines them: `python -m tests.benchmarks.field CASES.csv ...`."""

import argparse
import csv
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from edge_pf import Monitor, Settings, load_model
from edge_pf.offline.simulation.trend import NOISE, weathering
from edge_pf.prognosis.policy.alarm_table import EQUIPMENT
from edge_pf.readers import TableOptions, read_trend
from edge_pf.times import DAY_S, YEAR_S, parse_iso_time

SHORT_RUL_S = YEAR_S
FIRST_DAYS, FAULT_DAYS, READINGS_A_RUNNING_DAY = 120, 30, 12
FAULT_KELVIN, FAULT_FACTOR = 20.0, 3.0
REFERENCE_SHARE = 0.2  # of a planted fault's heat
RATES = ("false alarms", "false criticals", "equipment alarms")
SHARES = ("in warning", "short forecasts")
GIVEN = {"speed and power": (), "power": ("rpm",), "neither": ("rpm", "power")}  # by the fields withheld


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    growths: list = field(default_factory=list)  # at which each planted fault was warned of; None if it was not
    faulty: set = field(default_factory=set)  # the machines with a real fault,
    found: set = field(default_factory=set)  # and those on which a channel warned of it

    def __add__(self, other):
        return Tally(
            self.counts + other.counts,
            self.growths + other.growths,
            self.faulty | other.faulty,
            self.found | other.found,
        )

    def cells(self):
        counts, years = self.counts, self.counts["days"] * DAY_S / YEAR_S
        cells = [f"{years:.1f}", *(f"{counts[name] / years:.2f}" for name in RATES)]
        cells += [f"{counts[name] / counts['days']:.3f}" for name in SHARES]
        if self.growths:
            found = sum(growth is not None for growth in self.growths)
            at = median(1.0 if growth is None else growth for growth in self.growths)
            cells += [f"{found} of {len(self.growths)}", f"{at:.2f}"]
        else:
            cells += ["", ""]
        return [*cells, f"{len(self.found)} of {len(self.faulty)}"]


def replay(readings, settings):
    """The warnings and critical alarms that were raised, and for each reading which of the SHARES it belongs to."""
    monitor, raised, marks = Monitor(settings, load_model()), [], []
    for report, alarms in map(monitor.update, readings):
        raised += [alarm for alarm in alarms if alarm.state == "raised" and alarm.severity != "info"]
        is_short = bool(report.rul_s and report.rul_s.p50 and report.rul_s.p50 < SHORT_RUL_S)
        marks.append((report.health in ("degrading", "failed"), is_short))
    return raised, marks


def of_the_bearing(alarms):
    return [alarm for alarm in alarms if alarm.kind not in EQUIPMENT]


def count_episodes(alarms):
    return sum(later - earlier > DAY_S for earlier, later in pairwise([-np.inf, *(each.time_s for each in alarms)]))


def while_healthy(readings, raised, marks):
    days = len({reading.time_s // DAY_S for reading in readings})
    raised = [alarm for alarm in raised if alarm.time_s <= readings[-1].time_s]
    critical = [alarm for alarm in raised if alarm.severity == "critical"]
    equipment = [alarm for alarm in raised if alarm.kind in EQUIPMENT]
    counts = dict(zip(RATES, map(count_episodes, (of_the_bearing(raised), critical, equipment)), strict=True))
    shares = dict(zip(SHARES, days * np.mean(marks[: len(readings)], axis=0), strict=True))
    return Counter(counts | shares | {"days": days})


def planted_growths(readings, settings):
    """Nothing for a record with no speed, or too short. Else, how far a simulated fault had grown at its warning."""
    top_rpm = max(reading.rpm or 0 for reading in readings)

    def is_running(reading):
        return (reading.rpm or 0) > 0.2 * top_rpm and (reading.value or 0) > 0.02

    by_day = Counter(reading.time_s // DAY_S for reading in readings if is_running(reading))
    days = sorted(day for day, count in by_day.items() if count >= READINGS_A_RUNNING_DAY)[:FIRST_DAYS]
    if len(days) < FAULT_DAYS:
        return []
    days = days[-min(FAULT_DAYS, len(days) // 2) :]
    growth_at = partial(np.interp, xp=np.multiply(days, DAY_S), fp=np.linspace(0, 1, len(days)))

    def with_fault(reading):
        if reading.time_s <= days[0] * DAY_S or not is_running(reading):
            return reading
        growth = float(growth_at(reading.time_s))
        if settings.quantity == "temperature":
            kelvin, given = FAULT_KELVIN * growth, reading.references or {}
            references = {name: each and each + REFERENCE_SHARE * kelvin for name, each in given.items()}
            return replace(reading, value=reading.value + kelvin, references=references)
        return replace(reading, value=reading.value * FAULT_FACTOR**growth)

    raised, _ = replay((with_fault(row) for row in readings if row.time_s // DAY_S <= days[-1]), settings)
    growths = (float(growth_at(alarm.time_s)) for alarm in of_the_bearing(raised))
    return [next((growth for growth in growths if growth > 0), None)]


def read_case(folder, case, withheld=()):
    end = case["fault_by"] or case["sound_until"]
    end_s = parse_iso_time(end) if end else np.inf
    options = TableOptions(column=case["column"], reference_columns=tuple(case["references"].split()))
    readings = read_trend(folder / case["file"], options)
    return [replace(row, **dict.fromkeys(withheld)) if withheld else row for row in readings if row.time_s < end_s]


def score(folder, withheld, case):
    readings = read_case(folder, case, withheld)
    settings = Settings(float(case["threshold"]) if case["threshold"] else None, quantity=case["quantity"])
    healthy_s = parse_iso_time(case["sound_until"]) if case["sound_until"] else np.inf
    healthy, (raised, marks) = [row for row in readings if row.time_s < healthy_s], replay(readings, settings)
    counts = while_healthy(healthy, raised, marks)
    is_found = any(alarm.time_s >= healthy_s for alarm in of_the_bearing(raised))
    faulty = {case["file"]} if case["fault_by"] else set()
    return Tally(counts, planted_growths(healthy, settings), faulty, faulty if is_found else set())


def score_in_real_wind(folder, withheld, case):
    """A simulated healthy bearing's vibration, at this turbine's real speed and power."""
    rows = read_case(folder, case | {"sound_until": "", "fault_by": ""})
    time_s, rpm, power_kw = np.array([(row.time_s, row.rpm or 0, row.power or 0) for row in rows]).clip(0).T
    random = np.random.default_rng(len(rows))
    season = np.sin(2 * np.pi * (time_s / YEAR_S + random.random()))
    factors = np.maximum(weathering(rpm, power_kw, season, 600.0, random), 0.03)
    values = 2 * factors * np.exp(random.normal(0, NOISE, len(rows)))
    changes = dict.fromkeys((*withheld, "problem"))
    readings = [replace(row, value=value, **changes) for row, value in zip(rows, values.tolist(), strict=True)]
    return Tally(while_healthy(readings, *replay(readings, Settings(8.0))))


def main(table):
    with table.open(newline="") as file:
        cases = list(csv.DictReader(file))
    vibrations, temperatures = (
        [case for case in cases if case["quantity"] == name] for name in ("vibration", "temperature")
    )
    turbines = list({case["file"]: case for case in temperatures}.values())
    rows = [
        ("vibration", score, (), vibrations),
        ("temperature", score, (), temperatures),
        ("temperature, without references", score, ("references",), temperatures),
        ("temperature, without those or the ambient", score, ("references", "ambient"), temperatures),
        *((f"simulated in real wind, given {name}", score_in_real_wind, GIVEN[name], turbines) for name in GIVEN),
    ]
    print("| | channel-years |", " | ".join(RATES + SHARES), "| planted found | planted at | real faults |")
    with ProcessPoolExecutor() as pool:
        for label, work, withheld, chosen in rows:
            if chosen:
                tally = sum(pool.map(partial(work, table.parent, withheld), chosen), Tally())
                print("|", " | ".join([label, *tally.cells()]), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="+")
    for path in parser.parse_args().cases:
        main(path)
