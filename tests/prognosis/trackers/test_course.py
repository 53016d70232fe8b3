import numpy as np
import pytest

from edge_pf.prognosis.trackers.base import Observation
from edge_pf.prognosis.trackers.course import Course


def described(levels, step_s=60.0, threshold=2.0):
    course = Course(levels[0], step_s)
    for level in levels:
        course.add(level, step_s)
    features, scale_s = course.describe(np.array(levels[-1:]), threshold, Observation(1.0, 0.01, step_s, step_s))
    return (
        course,
        dict(zip(("gap", "rise", "recency", "roughness", "brevity"), np.exp(features[0]), strict=True)),
        scale_s,
    )


def test_merging_blocks_loses_neither_time_nor_the_mean():
    levels = np.random.default_rng(0).normal(size=5000)
    course, _, _ = described(levels)
    assert course.spans_s.sum() == pytest.approx(5001 * 60)
    assert course.levels @ course.spans_s == pytest.approx(60 * (levels.sum() + levels[0]))


def test_a_straight_rise_has_its_closed_form():
    _, features, scale_s = described(np.concatenate([np.zeros(3000), np.linspace(0, 0.8, 2000)]))
    assert scale_s == pytest.approx(0.75 * 2000 * 60, rel=0.01)
    expected = {"gap": 1.22, "rise": 0.8, "recency": 0.4 / 0.75, "roughness": 0.03, "brevity": 1}
    assert features == pytest.approx(expected, abs=0.01)


def test_a_step_and_plateau_is_rough_and_not_recent():
    _, features, scale_s = described(np.concatenate([np.zeros(3000), np.full(500, 0.8)]))
    assert scale_s == pytest.approx(500 * 60, rel=0.15)
    assert features["recency"] > 0.9
    assert features["roughness"] > 0.4
