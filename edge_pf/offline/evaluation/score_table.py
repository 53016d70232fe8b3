"""Scores side by side, for a terminal."""

from collections.abc import Mapping

from edge_pf.offline.evaluation.scoring import ALPHA, Scores
from edge_pf.times import spoken_duration

LABELS = {
    "miss_factor": "miss factor (1 is exact)",
    "late_miss_factor": "late miss factor",
    "rul_error_s": "mean absolute RUL error",
    "alpha_lambda": f"alpha-lambda accuracy (±{100 * ALPHA:.0f} %)",
    "prognostic_horizon_s": "prognostic horizon",
    "coverage": "coverage of the 90 % range",
    "pinball": "pinball loss",
    "e1": "e1, tracking error",
    "e2": "e2, prediction error",
    "warning_time_s": "warning time",
    "warned": "share of the decline warned",
    "false_alarms": "records with a false alarm",
    "false_forecasts": "healthy rows forecast short",
    "outlived": "survivors' warnings that outlived p95",
}


def score_table(columns: Mapping[str, Scores]) -> str:
    labels = {name: label for name, label in LABELS.items() if any(name in scores for scores in columns.values())}
    rows = [["", *columns]]
    rows += [[label, *(_cell(name, scores) for scores in columns.values())] for name, label in labels.items()]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("   ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows)


def _cell(name: str, scores: Scores) -> str:
    if name not in scores:
        return "-"
    if name.endswith("_s"):
        return spoken_duration(scores[name])
    return f"{scores[name]:.3g}" if name in ("e1", "e2") else f"{scores[name]:.2f}"
