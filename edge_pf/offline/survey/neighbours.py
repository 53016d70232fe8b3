"""Compares each bearing with the same bearing of the farm's other turbines.

A monitor learns whatever it first sees as normal. Only the neighbours can show that this was already too high.
"""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from edge_pf.offline.survey.bearing import Bearing, Comparison
from edge_pf.offline.survey.exports.turbines import farm_of
from edge_pf.readers.cells.names import key
from edge_pf.times import DAY_S

FIRST_DAYS = 14
LAST_DAYS = 7
FEWEST_NEIGHBOURS = 2  # to stand out from; of two turbines, either may be the odd one
FAR = 1.0  # doublings of the vibration, or tens of kelvin


def compare_with_neighbours(bearings: Sequence[Bearing]) -> None:
    """Sets `at_start` and `now` of each bearing that shares days with a neighbour."""
    alike = defaultdict(list)
    for bearing in bearings:
        position = key(bearing.column.replace(bearing.turbine, ""))
        alike[farm_of(bearing.turbine), position, bearing.last.unit].append(bearing)
    for group in alike.values():
        levels = [bearing.history.daily() for bearing in group]
        for bearing, own in zip(group, levels, strict=True):
            others = [each for each in levels if each is not own]
            days = list(own)
            bearing.at_start = _compare(bearing, own, others, days[:FIRST_DAYS])
            bearing.now = _compare(bearing, own, others, days[-LAST_DAYS:])
            if bearing.resets_s and bearing.at_start:  # the bearing that stood out is gone
                days = [day for day in days if day * DAY_S >= bearing.resets_s[-1]]
                bearing.at_start = _compare(bearing, own, others, days[:FIRST_DAYS])


def _compare(
    bearing: Bearing, own: dict[int, float], others: list[dict[int, float]], days: list[int]
) -> Comparison | None:
    """Compares day by day, so that wind and weather are alike, and takes the median of the days."""
    theirs = {day: levels for day in days if (levels := [other[day] for other in others if day in other])}
    if not theirs:
        return None
    difference = median(bearing.against(own[day], median(levels)) for day, levels in theirs.items())
    count = sum(any(day in other for day in theirs) for other in others)
    stands_out = count >= FEWEST_NEIGHBOURS and bearing.doublings(difference) >= FAR
    return Comparison(count, median(map(median, theirs.values())), difference, stands_out)
