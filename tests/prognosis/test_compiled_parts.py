"""The compiled regression and detector against their definitions in NumPy."""

from dataclasses import asdict

import numpy as np
import pytest

from edge_pf import Reading
from edge_pf._native._detector import Detector
from edge_pf._native._timer import Timer
from edge_pf._native._vibration_normal import VibrationNormal
from edge_pf.prognosis.criteria import LOUD_HOURS, RIG, TEMPERATURE, VIBRATION


def test_the_regression_is_generalised_least_squares_with_a_correlated_error():
    random, count, days, residual_sd, noise = np.random.default_rng(0), 200, 0.05, 0.06, 0.05
    power = random.uniform(200, 2000, count)
    x = np.log(power / power[0])
    levels = 0.7 + 0.25 * x + random.uniform(-0.05, 0.05, count)  # with no outlier, which would be weighed down
    normal = VibrationNormal()
    for load, level in zip(power, levels, strict=True):
        normal.operate(600, Reading(0, 1, power=load), None)
        normal.compare(level, days, residual_sd)
        normal.learn(noise)
    normal.operate(600, Reading(0, 1, power=3000), None)
    normal.compare(0, days, residual_sd)

    design, asked = np.vander(x, 3, increasing=True), np.log(3000 / power[0]) ** np.arange(3)
    apart_days = days * np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    precision = np.linalg.inv(residual_sd**2 * np.exp(-apart_days / 0.5) + noise**2 * np.eye(count))
    prior = np.diag([1 + 0.3**2, 0.3**2, 0.07**2])
    covariance = np.linalg.inv(design.T @ precision @ design + np.linalg.inv(prior))
    coefficients = covariance @ design.T @ precision @ (levels - levels[0])
    assert normal.expected == pytest.approx(levels[0] + asked @ coefficients, abs=1e-9)
    assert normal.uncertainty == pytest.approx(1.5 * np.sqrt(asked @ covariance @ asked), rel=1e-7)
    assert normal.healthy == pytest.approx(levels.mean())


def cusum(departures, uncertainty, days, tolerance):
    """The evidence and the margin after each departure, with the threshold far away."""
    share = np.clip(1 - np.exp(-days / 0.06), 0.05, 0.4)
    smooth, drift, squares, evidence = departures[0], departures[0], 0.0, 0.0
    for row, departure in enumerate(departures):
        deviation = np.sqrt((squares + 2 * tolerance.first_sd**2) / (row * days + 2))
        margin = max(tolerance.margin_sds * deviation, tolerance.least_margin)
        smooth += share * (departure - smooth)
        margins = (smooth - uncertainty) / margin
        pace = np.clip((max(margins, 0) / tolerance.counted_from - 1) / tolerance.full_excess, None, 1)
        wait = np.clip(deviation / tolerance.steady_sd, 1, 2.5) if margins < 2.5 else 1
        most_gain = 0.5 if departure - uncertainty >= tolerance.counted_from * margin / 2 else 0
        most = 1 if min(smooth, departure) - uncertainty > margin else 0.99
        evidence = np.clip(evidence + min(pace * days / (wait * tolerance.lasting_days), most_gain), 0, most)
        drift += days / 5 * (smooth - drift)
        squares += days * min(abs(smooth - drift), 3 * deviation) ** 2
        yield evidence, margin


@pytest.mark.parametrize("tolerance", [VIBRATION, LOUD_HOURS, TEMPERATURE, RIG])
def test_the_detector_is_a_cusum_beyond_a_margin(tolerance):
    departures = np.random.default_rng(1).normal(0, 0.08, 900) + np.interp(np.arange(900), [300, 500, 650], [0, 0.9, 0])
    detector, found = Detector(), []
    detector.tolerance = asdict(tolerance)
    for departure in departures:
        detector.add(departure, 0.02, 0.02, np.inf, True)
        found.append((detector.evidence, detector.margin))
    assert np.array(found) == pytest.approx(np.array(list(cusum(departures, 0.02, 0.02, tolerance))))
    assert found[299][0] == 0 <= found[-1][0] < found[500][0] == 1


@pytest.mark.parametrize(("share", "readings"), [(0.1, 10), (1 / 12, 12), (5.0, 3)])
def test_a_timer_needs_its_time_and_three_readings_in_a_row(share, readings):
    timer = Timer()
    held = [timer.hold(condition, share) for condition in [True, True, False] + [True] * 12]
    assert held.index(True) == 2 + readings
