"""What a person would look at to forecast a bearing in service, as inputs for the ANFIS.

The *duration* is how long the level has been above a quarter of its present rise. Slopes are in rises per duration, so
they are near 1 for steady growth and near 0 on a plateau. The inputs are:

    gap          log of the way still to go to the threshold, as a share of the rise
    rise         log of the way come from the healthy level
    duration     its log, in days
    slopes       of straight lines through the last 5, 15, 40 and 90 % of the duration
    uncertainty  log of what the channel's noise leaves unknown of the longest slope
    roughness    log of the course's distance from the longest line, as a share of the rise
    surplus      how far the level is above the 40 % line, as a share of the rise
    brevity      near 0 when the duration spans many observations
    heat         1 for a temperature, 0 for vibration
"""

import math

import numpy as np

from edge_pf.anfis.network import Array
from edge_pf.prognosis.trackers.base import Observation
from edge_pf.prognosis.trackers.course import LEAST_GAP, LEAST_RISE, Course
from edge_pf.times import DAY_S

SPANS = np.array([0.05, 0.15, 0.4, 0.9])


def describe_trend(course: Course, gaps: Array, now: Observation, *, is_temperature: bool) -> Array:
    """A row of inputs for each of these gaps to the threshold."""
    healthy, ago_s = math.log(now.healthy), course.ago_s
    rise = max(course.levels[0] - healthy, LEAST_RISE)
    duration_s = course.time_above_s(np.array([healthy + rise / 4]), ago_s)[0] + now.usual_step_s / 2
    x, y = -ago_s / duration_s, (course.levels - course.levels[0]) / rise

    # Weighted least squares. A block counts as far as it lies in the span, which has three blocks at least.
    spans_s = np.maximum(SPANS * duration_s, ago_s[2])[:, None]
    weights = np.clip(spans_s - ago_s + course.spans_s / 2, 0, course.spans_s)
    weights /= weights.sum(axis=1, keepdims=True)
    mean_x, mean_y, mean_xx, mean_xy, mean_yy = (weights @ np.array([x, y, x * x, x * y, y * y]).T).T
    variance, covariance = mean_xx - mean_x**2, mean_xy - mean_x * mean_y
    slopes = covariance / np.maximum(variance, 1e-12)
    roughness = math.sqrt(max(mean_yy[-1] - mean_y[-1] ** 2 - slopes[-1] * covariance[-1], 0))
    surplus = slopes[-2] * mean_x[-2] - mean_y[-2]
    # Residuals are alike for about a day, so a longer duration holds more independent ones.
    independent = 1 + duration_s / max(now.usual_step_s, DAY_S)

    shared = [
        math.log(rise),
        math.log(duration_s / DAY_S),
        *np.arcsinh(2 * slopes),
        math.log(now.noise / rise / math.sqrt(independent)),
        math.log(roughness + LEAST_GAP),
        math.asinh(10 * surplus),
        math.log1p(5 * now.usual_step_s / duration_s),
        is_temperature,
    ]
    rows = np.empty((len(gaps), 1 + len(shared)))
    rows[:, 0], rows[:, 1:] = np.log((np.maximum(gaps, 0) + LEAST_GAP) / rise), shared
    return rows
