"""A reading's fields as finite floats, whatever the caller gave."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from edge_pf._native._figures import are_finite
from edge_pf.readings import Reading
from edge_pf.times import EARLIEST_TIME_S, LATEST_TIME_S


def tidy(reading: Reading) -> Reading:
    """The same reading with a finite float or None in each field, and a `problem` if it is of no use."""
    time_s, value, references = reading.time_s, reading.value, reading.references
    are_floats = are_finite((time_s, value, reading.rpm, reading.power, reading.ambient))
    is_whole = are_floats and value is not None and time_s is not None and 0 <= time_s <= LATEST_TIME_S
    if is_whole and (not references or are_finite(references.values())):
        return reading
    time_s, value = _seconds(time_s), _finite(value)
    if time_s is not None and not EARLIEST_TIME_S <= time_s <= LATEST_TIME_S:
        time_s = None
    problem = reading.problem
    if problem is None and value is None:
        problem = "no value" if reading.value is None else "value is not a finite number"
    elif problem is None and time_s is None:
        problem = "no time" if reading.time_s is None else "time is not a possible one"
    rpm, power, ambient = map(_finite, (reading.rpm, reading.power, reading.ambient))
    reading = replace(reading, time_s=time_s, value=value, rpm=rpm, power=power, ambient=ambient, problem=problem)
    return replace(reading, references={name: _finite(each) for name, each in (references or {}).items()})


def _seconds(time: float | datetime | np.datetime64 | None) -> float | None:
    """A date and time counts from 1970. One with no zone is in UTC, as in a file."""
    if isinstance(time, np.datetime64):
        return _finite(float((time - np.datetime64(0, "s")) / np.timedelta64(1, "s")))
    if isinstance(time, datetime):
        return _finite((time.replace(tzinfo=time.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)).total_seconds())
    return _finite(time)


def _finite(number: float | None) -> float | None:
    try:
        return float(number) if number is not None and math.isfinite(number) else None
    except (TypeError, OverflowError):
        return None
