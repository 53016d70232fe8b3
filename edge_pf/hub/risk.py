"""The risk that a bearing reaches its threshold by a given day, from its last report.

A report gives a few points of that curve, counted from its reading: three quantiles of the remaining life, and the risk
at each of the gateway's horizons. A planner counts from today, which may be weeks later, so the points are joined.
"""

from bisect import bisect_right
from itertools import accumulate
from typing import Any

QUANTILE_LEVELS = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def risk_within(report: dict[str, Any], duration_s: float) -> float:
    """The probability within this time of the reading. Beyond the last point it is that point's: a lower bound."""
    rul_s = report.get("rul_s") or {}
    points = [(0.0, 0.0)]
    points += [(rul_s[name], level) for name, level in QUANTILE_LEVELS.items() if rul_s.get(name) is not None]
    points += [(risk["within_s"], min(risk["probability"], 1.0)) for risk in report.get("risks") or ()]
    points.sort()
    times_s = [time_s for time_s, _ in points]
    risks: list[float] = list(accumulate((risk for _, risk in points), max))  # rounding must not make the curve fall
    after = bisect_right(times_s, duration_s)
    if after == len(points):
        return risks[-1]
    share = (duration_s - times_s[after - 1]) / (times_s[after] - times_s[after - 1])
    return round(risks[after - 1] + share * (risks[after] - risks[after - 1]), 3)
