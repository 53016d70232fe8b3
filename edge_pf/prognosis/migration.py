"""A monitor's state of an earlier format, rewritten under the present keys. Its filter's bytes need no change."""

import math
from statistics import median, median_low
from typing import Any

import numpy as np

from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.times import DAY_S

Stored = dict[str, Any]

CURVE = slice(1, 6)  # of the regression's terms: the constant, and the four that format 1 had


def from_format_2(old: Stored) -> Stored:
    bearing, forecast, intake = old["bearing"], old["forecast"], _intake(old["intake"])
    departure, condition, recovery = (
        bearing["departure"]["state"],
        bearing["condition"],
        bearing["condition"]["recovery"],
    )
    last_s = intake["clock"]["last"] or 0.0
    detector = _unitless(departure) | {"days": departure["sound_days"], "widening": departure["passed_crest"] / 2}
    detector["spikes"] = departure | {"median": median(departure["recent"])}
    return {key: old[key] for key in ("threshold", "scale_marks", "filter_kind", "alarms")} | {
        "intake": intake,
        "forecast": _unitless(forecast) | {"lagged": 0.8 * forecast["excess"], "growing": bearing["age_s"]},
        "urgency": {"rank": old["urgency"]["rank"]},
        "bearing": {
            "installed": bearing["installed_s"],
            "age": bearing["age_s"],
            "healthy": bearing["healthy"],
            "defects": bearing["defects"],
            "normal": _normal(bearing["normal"]["state"], bearing["healthy"]),
            "learning": bearing["is_learning"],
            "measured": last_s,
            "threshold": old["threshold"],
            "detector": detector | {"evidence": float(condition["has_begun"]), "before": departure["smooth"]},
            "sampler": _unitless(bearing["spells"]) | {"recent_excess": departure["smooth"]},
            "findings": {
                "since": last_s - recovery["troubled_days"] * DAY_S,
                "risen": condition["has_begun"],
                "reached": condition["has_failed"],
                "failed": condition["has_failed"],
                "jump": condition["jump"],
                "crest": recovery["crest"],
                "raised_days": recovery["troubled_days"],
            },
        },
    }


def _unitless(old: Stored) -> Stored:
    """Most keys have only lost their unit. Those that no part has any more are ignored when it is built."""
    return {key.removesuffix("_s"): value for key, value in old.items()}


def _intake(old: Stored) -> Stored:
    sensor = old["sensor"]
    return {
        "clock": _unitless(old["clock"]),
        "machine": {"speed": old["machine"]["speed"], "power": old["machine"]["load"]},
        "repeats": old["repeats"],
        "silence": _unitless(old["silence"]),
        "sensor": {
            "fault": "contradicted" if sensor["fault"] == "unheeded" else sensor["fault"],
            "faulty_time": sensor["faulty_s"],
            "longest_rest": sensor.get("longest_standstill_s") or float(sensor["standstills"]),
        },
    }


def _normal(old: Stored, healthy: float) -> Stored:
    experience = old["experience"]
    normal: Stored = old | {"healthy": healthy, "readings": experience["readings"], "relevance": experience["readings"]}
    normal |= {"mean_terms": experience["reference"], "variances": experience["spreads"]}
    heat: Stored = old.get("heat", {})
    if heat:  # its healthy level was extrapolated, and readings are soon to correct it
        loads = [[heat[name]["recent"], heat[name]["full"]] for name in ("power", "speed")]
        return normal | heat | {"is": "temperature", "loads": loads, "step": heat["usual_step_s"], "relevance": 10.0}
    return normal | {"is": "vibration"}


def from_format_1(old: Stored) -> Stored:
    """By way of format 2."""
    bearing, onset, indicator = old["bearing"], old["bearing"]["onset"], old["bearing"]["indicator"]
    datum, observation, clock = indicator["datum"], old["observation"], old["intake"]["clock"]
    unit = None if bearing["unit"] is None else bearing["unit"] + datum
    healthy = indicator["baseline"]["level"] if unit is None else unit + math.log(observation["healthy"])
    excess = 0.0 if observation is None else old["estimate"] + datum - healthy
    has_trouble = onset["begun"] or bearing["failed"]
    clock["cadence_s"] = median_low(clock["steps_s"]) if len(clock["steps_s"]) >= 3 else None
    spells = {"count": bearing["observations"], "ended_s": bearing["observed_s"], "usual_s": bearing["usual_step_s"]}
    recovery = {"crest": bearing["recovery"]["peak_rise"], "troubled_days": bearing["recovery"]["troubled_s"] / DAY_S}
    bearing |= {
        "normal": {"state": _curve(indicator, onset["sound_s"] / DAY_S)},
        "healthy": healthy,
        "is_learning": observation is None,
        "departure": {"state": _departure(indicator, onset, healthy, excess)},
        "spells": spells | {"unit": unit},
        "condition": {
            "has_begun": onset["begun"],
            "has_failed": bearing["failed"],
            "jump": onset["jump_factor"] and math.log(onset["jump_factor"]),
            "recovery": recovery,
        },
        "defects": {
            "named": bearing["defect"],
            "recent": bearing["recent_defects"] if any(bearing["recent_defects"]) or bearing["defect"] else [],
            "readings_without": bearing["readings_without_defect"],
        },
    }
    forecast = {"observation": observation, "calm_s": onset["calm_s"], "excess": excess, "belief": float(has_trouble)}
    forecast["outlook"] = old["outlook"] if has_trouble else None
    marks = [1.0, round(math.e, 6)]
    return from_format_2(old | {"threshold": math.log(old["threshold"]), "scale_marks": marks, "forecast": forecast})


def _curve(indicator: Stored, healthy_days: float) -> Stored:
    """Format 1 had the same curve, counted from the mean operating point, where the constant now stands."""
    correction, baseline, new = indicator["correction"], indicator["baseline"], VibrationNormal()
    coefficients, covariance, mean_terms = new.regression.coefficients, new.regression.covariance, new.mean_terms
    if baseline["readings"]:
        from_mean, known = np.eye(5), np.zeros((5, 5))
        from_mean[0, 1:] = np.negative(baseline["reference_terms"])
        # A healthy level that was learned from daily peaks lies well above the mean.
        known[0, 0], known[1:, 1:] = (
            0.3**2 if indicator["peaks"] else 0.04**2 / max(healthy_days, 1),
            correction["covariance"],
        )
        # The curve has done without the bumps, and they must not swallow a rise that is under way.
        lower, square = np.tril_indices(len(coefficients)), np.zeros((len(coefficients),) * 2)
        square[lower] = np.divide(covariance, 10)
        square[CURVE, CURVE] = from_mean @ known @ from_mean.T
        covariance, mean_terms[CURVE] = square[lower].tolist(), [1.0, *baseline["reference_terms"]]
        coefficients[CURVE] = (from_mean @ [baseline["level"], *correction["coefficients"]]).tolist()
    return {
        "regression": {"coefficients": coefficients, "covariance": covariance},
        "experience": {"readings": baseline["readings"], "reference": mean_terms, "spreads": new.variances},
        "anchors": [math.nan if anchor is None else anchor for anchor in correction["anchors"]],
    }


def _departure(indicator: Stored, onset: Stored, healthy: float, excess: float) -> Stored:
    spikes, days = indicator["spikes"], onset["sound_s"] / DAY_S
    return {
        "readings": spikes["changes"] + 1 if indicator["baseline"]["readings"] else 0,
        "recent": [median(spikes["recent"] or [0.0]) + indicator["datum"] - healthy] * 5,
        "noise": spikes["noise"],
        "smooth": excess,
        "sound_days": days,
        "squares": days * max(0.04, onset["passed_crest"] / 2) ** 2,
        "passed_crest": onset["false_crest"],
    }
