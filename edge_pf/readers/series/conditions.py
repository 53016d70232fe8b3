"""Speed, power and ambient that are logged at times of their own, matched to the indicator's."""

from collections.abc import Iterable, Iterator

from edge_pf.times import HOUR_S

FURTHEST_S = HOUR_S  # a historian logs a steady value seldom, but an older one says nothing

Sample = tuple[float, float]  # a time and a value


def nearest(time_s: float | None, samples: Iterable[Sample | None]) -> float | None:
    near = [(abs(each[0] - time_s), each[1]) for each in samples if each] if time_s is not None else []
    distance_s, value = min(near, key=lambda each: each[0], default=(0.0, None))
    return value if distance_s <= FURTHEST_S else None


def nearest_values(times_s: Iterable[float | None], samples: Iterator[Sample]) -> Iterator[float | None]:
    """One for each time. Both are in the order of the same clock, so where that was set back, they step back alike."""
    before, after = None, next(samples, None)
    last_s = None
    for time_s in times_s:
        if time_s is not None:
            was_set_back, last_s = last_s is not None and time_s < last_s, time_s
            while was_set_back and after and not (before and after[0] < before[0]):
                before, after = after, next(samples, None)
            while after and after[0] <= time_s and (was_set_back or not before or after[0] >= before[0]):
                before, after, was_set_back = after, next(samples, None), False
        yield nearest(time_s, (before, after))
