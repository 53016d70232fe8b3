"""Sensor alarms and gaps in the data. What struck a whole turbine or a whole farm at once is one fault."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.exports.turbines import farm_of, in_natural_order
from edge_pf.times import DAY_S

SHORTEST_GAP_DAYS = 3  # an export of producing rows leaves out calm days
SAME_START_S = DAY_S / 2
GAP = "The export has no rows."


@dataclass(frozen=True)
class DataFault:
    scope: Literal["farm", "turbine", "sensor"]
    bearings: list[Bearing]
    start_s: float
    end_s: float  # infinite while it lasts
    text: str

    @property
    def turbines(self) -> list[str]:
        return in_natural_order(list({bearing.turbine for bearing in self.bearings}))


class _Period(NamedTuple):
    bearing: Bearing
    start_s: float
    end_s: float
    text: str


def find_data_faults(bearings: Sequence[Bearing]) -> list[DataFault]:
    """The sensor faults and gaps of these bearings, oldest first."""
    farms = defaultdict(list)
    for bearing in bearings:
        farms[farm_of(bearing.turbine)].append(bearing)
    faults: list[DataFault] = []
    for farm in farms.values():
        for periods_of in (_sensor_periods, _gaps):
            for together in _at_once([period for bearing in farm for period in periods_of(bearing)]):
                faults += _faults(together, farm)
    return sorted(faults, key=lambda fault: fault.start_s)


def _sensor_periods(bearing: Bearing) -> Iterator[_Period]:
    for episode in bearing.sensor_episodes:
        yield _Period(bearing, episode.start_s, episode.end_s, episode.alarms[0].text)


def _gaps(bearing: Bearing) -> Iterator[_Period]:
    steps = list(pairwise(sorted(bearing.days)))
    usual = median(after - before for before, after in steps) if steps else 1
    for before, after in steps:
        if after - before > SHORTEST_GAP_DAYS * usual:
            yield _Period(bearing, (before + 1) * DAY_S, after * DAY_S, GAP)


def _at_once(periods: list[_Period]) -> Iterator[list[_Period]]:
    together: list[_Period] = []
    for period in sorted(periods, key=lambda period: period.start_s):
        if together and period.start_s - together[0].start_s > SAME_START_S:
            yield together
            together = []
        together.append(period)
    if together:
        yield together


def _faults(periods: list[_Period], farm: list[Bearing]) -> Iterator[DataFault]:
    """Groups simultaneous periods into faults.

    One is the farm's if it struck two turbines or more, and over half of the bearings that had data then.
    """
    by_turbine = defaultdict(list)
    for period in periods:
        by_turbine[period.bearing.turbine].append(period)
    present = sum(bearing.first_s <= periods[0].start_s <= bearing.last_s for bearing in farm)
    if len(by_turbine) > 1 and 2 * len(periods) > present:
        yield _fault("farm", periods)
        return
    for own in by_turbine.values():
        yield _fault("turbine" if len(own) > 1 else "sensor", own)


def _fault(scope: Literal["farm", "turbine", "sensor"], periods: list[_Period]) -> DataFault:
    ends_s = sorted(period.end_s for period in periods)
    end_s = ends_s[-1] if scope != "farm" or ends_s[-1] < math.inf else ends_s[len(ends_s) // 2]
    return DataFault(scope, [period.bearing for period in periods], periods[0].start_s, end_s, periods[0].text)
