"""A monitor's state of format 1, rewritten as the present one. Its filter's bytes need no change."""

import math
from statistics import median, median_low
from typing import Any

import numpy as np

from edge_pf._native._departure import Departure
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.prognosis.criteria import UNMEASURED_LOAD_WANDER
from edge_pf.times import DAY_S

Stored = dict[str, Any]

CURVE = slice(1, 6)  # of the normal's terms: the constant, and the four that format 1 had
BUMP_SHARE = 0.1  # of their prior variance: the curve has done without them, and they must not swallow a rise under way
LEAST_WANDER = 0.04
PEAK_DOUBT = 0.3  # a healthy level that was learned from daily peaks lies about this far above the mean


def from_format_1(old: Stored) -> Stored:
    bearing, onset, indicator = old["bearing"], old["bearing"]["onset"], old["bearing"]["indicator"]
    baseline, datum, observation = indicator["baseline"], indicator["datum"], old["observation"]
    is_learning = observation is None
    unit = None if bearing["unit"] is None else bearing["unit"] + datum
    healthy = baseline["level"] if unit is None else unit + math.log(observation["healthy"])
    excess = 0.0 if is_learning else old["estimate"] + datum - healthy
    departure = _departure(bearing, healthy, excess)
    has_trouble = onset["begun"] or bearing["failed"]
    rise = max(excess, 0.0)
    gained = 0.0 if onset["jump_factor"] else rise  # how it came about was not noted, so by degrees if by no jump
    return {
        "threshold": math.log(old["threshold"]),
        "scale_marks": [1.0, round(math.e, 6)],
        "filter_kind": old["filter_kind"],
        "intake": _intake(old["intake"]),
        "bearing": {
            "normal": _normal(indicator, departure.sound_days) if baseline["readings"] else VibrationNormal(),
            "installed_s": bearing["installed_s"],
            "age_s": bearing["age_s"],
            "healthy": healthy,
            "is_learning": is_learning,
            "departure": departure,
            "condition": {
                "has_begun": onset["begun"],
                "has_failed": bearing["failed"],
                "jump": onset["jump_factor"] and math.log(onset["jump_factor"]),
                "recovery": {
                    "crest": bearing["recovery"]["peak_rise"],
                    "troubled_days": bearing["recovery"]["troubled_s"] / DAY_S,
                },
            },
            "spells": {
                "count": bearing["observations"],
                "ended_s": bearing["observed_s"],
                "usual_s": bearing["usual_step_s"],
                "unit": unit,
                "last_excess": excess,
            },
            "defects": {
                "named": bearing["defect"],
                "recent": bearing["recent_defects"] if any(bearing["recent_defects"]) or bearing["defect"] else [],
                "readings_without": bearing["readings_without_defect"],
            },
        },
        "forecast": {
            "observation": observation,
            "calm_s": onset["calm_s"],
            "excess": excess,
            "belief": float(has_trouble),
            "climb": {
                "crest": rise,
                "gained": gained,
                "marked": gained,
                "climbing_s": bearing["age_s"] - onset["calm_s"],
            },
            "outlook": old["outlook"] if has_trouble else None,
        },
        "urgency": old["urgency"],
        "alarms": old["alarms"],
    }


def _intake(intake: Stored) -> Stored:
    del intake["swings"]
    clock = intake["clock"]
    clock["cadence_s"] = median_low(clock["steps_s"]) if len(clock["steps_s"]) >= 3 else None
    return intake


def _normal(indicator: Stored, sound_days: float) -> VibrationNormal:
    """Format 1 had the same curve, counted from the mean operating point, where the constant now stands."""
    correction, baseline, normal = indicator["correction"], indicator["baseline"], VibrationNormal()
    state = normal.state
    regression, reference = state["regression"], np.array(baseline["reference_terms"])
    from_reference = np.eye(5)
    from_reference[0, 1:] = -reference
    known = np.zeros((5, 5))
    known[0, 0] = PEAK_DOUBT**2 if indicator["peaks"] else LEAST_WANDER**2 / max(sound_days, 1)
    known[1:, 1:] = correction["covariance"]

    lower = np.tril_indices(len(regression["coefficients"]))
    covariance = np.zeros((len(regression["coefficients"]),) * 2)
    covariance[lower] = np.multiply(regression["covariance"], BUMP_SHARE)
    covariance[CURVE, CURVE] = from_reference @ known @ from_reference.T
    regression["covariance"] = covariance[lower].tolist()
    regression["coefficients"][CURVE] = (from_reference @ [baseline["level"], *correction["coefficients"]]).tolist()
    state["experience"]["readings"] = baseline["readings"]
    state["experience"]["reference"][CURVE] = [1.0, *reference.tolist()]
    state["anchors"] = [math.nan if anchor is None else anchor for anchor in correction["anchors"]]
    normal.state = state
    return normal


def _departure(bearing: Stored, healthy: float, excess: float) -> Departure:
    indicator, onset, departure = bearing["indicator"], bearing["onset"], Departure()
    levels, sound_days = indicator["spikes"]["recent"], onset["sound_s"] / DAY_S
    if not indicator["baseline"]["readings"]:
        return departure
    residual = median(levels) + indicator["datum"] - healthy
    wander = max(LEAST_WANDER, onset["passed_crest"] / 2)
    if indicator["peaks"] and not onset["begun"]:  # an open alarm is still judged against the full load's level
        wander = UNMEASURED_LOAD_WANDER
    departure.state |= {
        "readings": indicator["spikes"]["changes"] + 1,
        "recent": [residual] * 5,
        "earlier": [excess] * 4,
        "noise": indicator["spikes"]["noise"],
        "smooth": excess,
        "sound_days": sound_days,
        "squares": sound_days * wander**2,
        "passed_crest": onset["false_crest"],
        "evidence": float(onset["begun"]),
    }
    return departure
