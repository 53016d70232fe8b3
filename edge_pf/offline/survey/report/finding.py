"""One bearing's finding, what to check, and the limits of the evidence, in plain words."""

from collections.abc import Iterator

from edge_pf.offline.survey import words
from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.neighbours import FIRST_DAYS
from edge_pf.times import spoken_duration

_VERDICTS = {
    "failed": "It has reached its threshold. Inspect it now.",
    "degrading": "Its {quantity} is higher than a healthy bearing's. Plan an inspection.",
    "cooling": "It runs hot, but so do the parts around it. Check the cooling and the lubrication first.",
    "watched": "Its {quantity} may be starting to rise. Look again with newer data.",
    "healthy": "It behaves as expected at the end of its record.",
    "learning": "It cannot be judged yet: the monitor is still learning its baseline.",
}
_CHECKS = {
    "temperature": (
        "Confirm the reading with a hand-held thermometer, and check the sensor's mounting and cable.",
        "Check the amount and the state of the grease or oil, and look for metal in it.",
        "Listen to the bearing and measure its vibration under load.",
    ),
    "vibration": (
        "Check the sensor's mounting and cable, and confirm the level with a hand-held meter.",
        "Record a waveform under load, and look for the bearing's defect frequencies.",
        "Check the lubricant for metal, then the alignment and the mounting bolts.",
    ),
    "cooling": (
        "Check the cooler, its fan and pump, and the air and oil filters.",
        "Check the oil level, or the grease supply.",
        "If these are in order, inspect the bearing.",
    ),
}
_LIMITS = {
    "threshold_derived": "The threshold was derived from the healthy level. It is not the maker's limit.",
    "unvalidated": "Forecasts from temperature have not been validated on real failures.",
    "extrapolated": "The forecast is outside what its model was trained on.",
    "load_unknown": "Speed and power were not known, so a change of load can look like a fault, or hide one.",
    "no_ambient": "The outside temperature was not known, so the seasons can look like a fault, or hide one.",
    "reference_lost": "A reference temperature was missing or stuck at the end, and was not used.",
    "unexplained_step": "The level stepped up from the only level seen so far. That may be a first start.",
    "sensor": "The sensor may have been faulty at the last reading.",
}


def verdict(bearing: Bearing) -> str:
    quantity = bearing.last.quantity
    if bearing.state in ("watched", "healthy", "learning") and bearing.stood_out_from_the_start:
        return f"Its {quantity} has been far above its neighbours' from the start. Find out why."
    if bearing.state == "degrading" and any(alarm.severity == "critical" for alarm in bearing.open_alarms):
        return "It is close to its threshold. Inspect it now."
    if bearing.state == "degrading" and bearing.is_near_normal:
        return "A warning is open, but the last day was close to normal. Check newer data before you send a crew."
    if [alarm.kind for alarm in bearing.open_alarms] == ["step"]:
        return "Its level has stepped up. Inspect it, unless the machine has only just started."
    if bearing.state == "watched" and bearing.open_alarms:
        return "Its level is unexplained, and a warning is open. Find out why."
    return _VERDICTS[bearing.state].format(quantity=quantity)


def finding(bearing: Bearing) -> Iterator[str]:
    measured, expected = (words.level(bearing, value) for value in (bearing.measured, bearing.expected))
    if bearing.departure is not None:
        yield (
            f"At the end of its record, on {words.day(bearing.last.time_s)}, it read {measured} on average, where "
            f"{expected} was expected ({words.difference(bearing, bearing.departure)})."
        )
    if bearing.since_s is not None:
        yield f"A warning has been open since {words.day(bearing.since_s)}."
    if bearing.direction:
        span = spoken_duration(bearing.trend_times_s[-1] - bearing.trend_times_s[0])
        change = words.difference(bearing, bearing.trend)
        yield f"The departure is {bearing.direction}: {change} over the last {span}."
    if now := bearing.now:
        yield (
            f"In its last week it was {words.difference(bearing, now.difference)} compared with the same bearing on "
            f"{words.counted(now.neighbours, 'other turbine')}."
        )
    if (start := bearing.at_start) and start.stands_out:
        yield (
            f"In its first {FIRST_DAYS} days it was already {words.difference(bearing, start.difference)} compared "
            "with its neighbours. The monitor learned that as its baseline, so it gives no warning for it."
        )
    yield from _forecast(bearing)


def _forecast(bearing: Bearing) -> Iterator[str]:
    if bearing.rul_s is None:
        return
    threshold = words.level(bearing, bearing.last.threshold) + (" at full load" if bearing.is_temperature else "")
    soonest, likely, latest = (None if each is None else spoken_duration(each) for each in bearing.rul_s)
    if likely:
        yield (
            f"It is expected to reach its threshold of {threshold} in about {likely} "
            f"(90 % range: {soonest} to {latest or 'many years'})."
        )
    elif soonest:
        yield f"No failure is expected, but at the earliest it could reach its threshold of {threshold} in {soonest}."


def checks(bearing: Bearing) -> Iterator[str]:
    yield from _CHECKS["cooling" if bearing.state == "cooling" else bearing.last.quantity]
    if bearing.stood_out_from_the_start:
        yield "Ask whether its make, its sensor or the sensor's position differs from the neighbours'."


def limits(bearing: Bearing) -> Iterator[str]:
    if bearing.is_temperature:
        yield "A temperature shows friction or poor cooling. It does not name the damage. Some damage gives no heat."
    else:
        yield "An overall level shows that something has changed. Gears, imbalance or a loose sensor can raise it too."
    start = f"after the replacement of {words.day(bearing.resets_s[-1])}" if bearing.resets_s else "from its first days"
    yield f"The baseline was learned {start}. Damage that was already there counts as healthy."
    yield from (_LIMITS[flag] for flag in bearing.last.flags if flag in _LIMITS)
    faults = len(bearing.sensor_episodes)
    sensor = f" There {'was' if faults == 1 else 'were'} {words.counted(faults, 'sensor or data fault')}."
    yield (
        f"Of {bearing.rows:,} rows, {bearing.rows - bearing.skipped:,} were used."
        + (" The rest were at standstill or unusable." if bearing.skipped else "")
        + (sensor if faults else "")
    )
