"""A gearbox bearing with its oil as a reference. Simulated: a cooler that nothing measures moves both alike."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Monitor, Settings
from edge_pf.offline.simulation.trend import red_noise
from edge_pf.simulators import temperature_readings
from tests.support.trends import DAY, run

DAYS, ONSET = 70, 40 * DAY
SETTINGS = Settings(110, quantity="temperature")


def gearbox(bearing_kelvin=0.0, oil_kelvin=0.0, oil_reads=lambda row, oil: oil):
    """The two faults grow to these heights from the onset to the end."""
    rows, random = list(temperature_readings(DAYS, start_s=0)), np.random.default_rng(1)
    cooler = 2.5 * red_noise(len(rows), 2 / DAY, random)
    growth = np.interp(np.arange(len(rows)), [ONSET, len(rows)], [0, 1])
    for index, row in enumerate(rows):
        oil = row.value - 8 + cooler[index] + oil_kelvin * growth[index] + random.normal(0, 0.2)
        value = row.value + cooler[index] + bearing_kelvin * growth[index] + random.normal(0, 0.2)
        yield replace(row, value=value, references={"oil": oil_reads(index, oil)})


def judged(rows):
    return run(rows, 110, quantity="temperature")


def scatter(result):
    return np.std([report.value - report.expected for report in result.reports[ONSET:] if not report.skipped])


def test_the_oil_cuts_the_residual_and_finds_a_fault_sooner():
    def without(rows):
        return judged(replace(row, references=None) for row in rows)

    assert scatter(judged(gearbox())) < scatter(without(gearbox())) / 3
    assert ONSET < judged(gearbox(20, 4)).rows("onset")[0] < without(gearbox(20, 4)).rows("onset")[0] - 2 * DAY


@pytest.mark.parametrize("share", [0.0, 0.2, 0.45])
def test_a_reference_that_the_fault_warms_does_not_explain_it_away(share):
    result = judged(gearbox(20, 20 * share))
    assert result.raised[0] == ("onset", "warning")
    assert result.rows("cooling") == []
    assert result.last.estimate - result.last.healthy_level == pytest.approx(20, abs=5)
    assert result.last.rul_s.p50


@pytest.mark.parametrize("oil_kelvin", [20, 26])
def test_heat_that_the_oil_shares_points_to_cooling_and_has_no_rul(oil_kelvin):
    result = judged(gearbox(20, oil_kelvin))
    assert result.raised == [("cooling", "warning")]
    assert "points to cooling or lubrication" in result.changes[0][1].text
    assert (result.last.health, result.last.rul_s, result.last.flags) == ("degrading", None, ("cooling",))


@pytest.mark.parametrize("reads", [None, float("nan"), 0.0, 45.0, 850.0], ids=str)
def test_a_reference_that_dies_or_sticks_is_dropped_with_a_flag_and_raises_nothing(reads):
    result = judged(gearbox(oil_reads=lambda row, oil: oil if row < ONSET else reads))
    assert result.changes == []
    assert [row for row in (ONSET - 1, ONSET + DAY) if "reference_lost" in result.reports[row].flags] == [ONSET + DAY]


def test_a_fault_is_still_found_without_the_reference():
    assert judged(gearbox(20, oil_reads=lambda row, oil: oil if row < ONSET else None)).rows("onset")


def test_references_are_restored_bit_for_bit(model):
    steady, restored = Monitor(SETTINGS, model), Monitor(SETTINGS, model)
    for row, reading in enumerate(gearbox(20, 20)):
        restored = restored if row % 97 else Monitor.restore(restored.save(), SETTINGS, model)
        assert restored.update(reading) == steady.update(reading)
    assert steady.open_alarms
