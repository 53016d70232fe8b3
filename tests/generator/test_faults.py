"""What is called a fault and what is not. Every signal here is simulated."""

import re

import numpy as np
import pytest

from edge_pf.generator import Block, Limits
from edge_pf.offline.papers.dfig import discretise, state_space
from edge_pf.offline.simulation.dfig_plant import PLANTS, Fault
from tests.support.generator import SHORT, changed, changes, diagnose, pieces, recording, scaled

PAPER = PLANTS["paper"].machine


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(("kind", "size"), [("rotor_short", 0.4), ("sensor_bias", 0.3), ("sensor_gain", 0.3)])
def test_a_fault_is_named_within_a_second_and_cleared_after_it_ends(plant, kind, size):
    findings, alarms = diagnose(recording(Fault(kind, size, 1.02, 2.02), 4, plant), machine=PLANTS[plant].machine)
    assert changes(alarms) == [(kind, "raised"), (kind, "cleared")]
    assert 1.02 < alarms[0].time_s < 2 and 3 < alarms[1].time_s < 3.8
    assert abs(findings[-1].estimate.size) < 0.05


@pytest.mark.parametrize(
    "fault", [Fault("rotor_short", 0.5, 0), Fault("sensor_bias", 1, 0), Fault("sensor_gain", 1, 0)], ids=str
)
def test_a_fault_that_was_there_from_the_first_sample_is_not_learned_as_normal(fault):
    findings, alarms = diagnose(recording(fault))
    assert changes(alarms) == [(fault.kind, "raised")]
    assert findings[-1].estimate.winding == "rotor"


@pytest.mark.parametrize("winding", ["stator", "rotor"])
@pytest.mark.parametrize("phase", "abc")
@pytest.mark.parametrize(
    ("kind", "size", "pattern", "told"),
    [("sensor_bias", -0.2, r"off by (\d+) A", 474), ("sensor_gain", -0.3, r"reads ([\d.]+) times", 0.7)],
)
def test_three_phase_input_tells_which_sensor_is_wrong_and_by_how_much(winding, phase, kind, size, pattern, told):
    [alarm] = diagnose(recording(Fault(kind, size, 0.52, winding=winding, sensor=phase), 1.5, three_phase=True))[1]
    assert alarm.kind == kind and f"the {winding} current of phase {phase}" in alarm.text
    assert float(re.search(pattern, alarm.text)[1]) == pytest.approx(told, rel=0.1)


def test_a_short_is_critical_and_its_size_is_told():
    alarm = diagnose(recording(SHORT))[1][0]
    assert alarm.severity == "critical"
    assert int(re.search(r"fallen by (\d+) %", alarm.text)[1]) == pytest.approx(40, abs=4)


def test_a_dead_sensor_is_a_gain_of_zero():
    [alarm] = diagnose(scaled(recording(), "i_sd i_sq", np.arange(3500) < 1500))[1]
    assert "the stator current reads 0.00 times" in alarm.text


def test_limits_set_the_smallest_fault_that_is_an_alarm():
    block = recording(Fault("sensor_gain", 0.03, 1.5))
    assert diagnose(block)[1] == []
    assert changes(diagnose(block, limits=Limits(sensor_gain=0.02))[1]) == [("sensor_gain", "raised")]


@pytest.mark.parametrize(
    "conditions",
    [
        {"parameter_error": 0.15},
        {"tolerance": 0.01},
        {"heating": 0.1},
        {"current_noise": 0, "voltage_noise": 0, "speed_noise": 0},
        {"current_noise": 0.001, "voltage_noise": 0.02},
        {"current_noise": 0.05},
    ],
    ids=str,
)
def test_a_healthy_machine_raises_nothing(conditions):
    findings, alarms = diagnose(recording(None, 6, **conditions))
    assert alarms == [] and np.mean([finding.fits for finding in findings]) > 0.95


def test_noisy_voltages_under_a_steady_load_are_not_taken_for_information():
    findings, alarms = diagnose(recording(None, 30, variation=0, voltage_noise=0.005))
    assert alarms == [] and {finding.estimate.kind for finding in findings} == {"healthy"}
    assert all(finding.fits for finding in findings)


def test_the_threshold_rises_with_errors_that_the_model_lacks():
    block = recording(None, 5)
    ripple = 4.0 * np.sin(2 * np.pi * 3 * np.arange(block.length) / 1000)
    quiet, disturbed = diagnose(block), diagnose(changed(block, v_sq=block.columns["v_sq"] + 3 * ripple))
    assert quiet[0][-1].evidence[0] < 15 < 30 < disturbed[0][-1].evidence[0]
    assert quiet[1] == disturbed[1] == []


@pytest.mark.parametrize("name", ["i_rd", "v_sq", "v_rd", "rpm"])
def test_spikes_raise_nothing_and_do_not_end_an_open_alarm(name):
    block = recording(Fault("rotor_short", 0.2, 1.5), 4.5)
    spiked = block.columns[name].copy()
    spiked[[500, 2500, 2777]] *= (30, -1000, 200)
    alarms = diagnose(changed(block, **{name: spiked}))[1]
    assert changes(alarms) == [("rotor_short", "raised")] and alarms[0].time_s > 1.5


def test_a_stopped_machine_is_skipped_and_keeps_its_alarm():
    block = recording(Fault("sensor_gain", 0.5, 0.5), 5)
    running = (np.arange(5000) < 1500) | (np.arange(5000) > 4000)
    findings, alarms = diagnose(scaled(block, " ".join(block.columns.keys() - {"rpm"}), running))
    assert changes(alarms) == [("sensor_gain", "raised")]
    assert findings[50].skipped == "the stator has little or no voltage" and findings[-1].fits


def test_snapshots_ten_minutes_apart_raise_and_clear():
    seconds = pieces(recording(Fault("sensor_bias", 0.2, 2, 4, sensor="b"), 6), 1000)
    snapshots = [Block(600 * index, block.rate_hz, block.columns) for index, block in enumerate(seconds)]
    alarms = diagnose(*snapshots)[1]
    assert changes(alarms) == [("sensor_bias", "raised"), ("sensor_bias", "cleared")]
    assert [alarm.time_s // 600 for alarm in alarms] == [2, 5]


def test_a_fault_that_no_filter_knows_is_a_mismatch_until_it_ends():
    sample = np.arange(8000)
    alarms = diagnose(scaled(recording(None, 8, seed=5), "v_rd v_rq", (sample < 1000) | (sample > 3500)))[1]
    assert changes(alarms) == [("model_mismatch", "raised"), ("model_mismatch", "cleared")]


def switched_on(kind):
    """The paper's experiment in open loop, from its own discrete model: the fault lasts from 0.3 s to 0.6 s."""
    dynamics, control = state_space(PAPER, 0.9)
    shorted = dynamics + control @ np.diag([0, 0, 1, 1]) * PAPER.rotor_resistance / 2
    models = [discretise(matrix, control, 0.001) for matrix in (dynamics, shorted)]
    voltages, currents, rows = np.array([1.0, 0.0, 0.108, 0.022]), np.zeros(4), []
    for sample in range(2000):
        fault = kind if 300 <= sample < 600 else None
        rotor = currents[2:] * (1 + (fault == "sensor_gain")) + 2 * (fault == "sensor_bias")
        rows.append([*currents[:2], *rotor, *voltages])
        transition, forcing = models[fault == "rotor_short"]
        currents = transition @ currents + forcing @ voltages
    table = np.array(rows) + np.random.default_rng(0).normal(0, [0.01] * 4 + [0] * 4, (2000, 8))
    names = ("ids", "iqs", "idr", "iqr", "Usd", "Usq", "Urd", "Urq")
    return Block(0.0, 1000, dict(zip(names, table.T, strict=True)) | {"speed_pu": np.full(2000, 0.9)})


@pytest.mark.parametrize("kind", [None, "rotor_short", "sensor_bias", "sensor_gain"])
def test_the_papers_brief_faults_are_named_amid_the_inrush_after_switching_on(kind):
    alarms = diagnose(switched_on(kind), machine=PAPER)[1]
    assert changes(alarms) == ([(kind, "raised"), (kind, "cleared")] if kind else [])
