"""The simulated generator, the paper's model of it, and the scores of the diagnosis on it."""

import numpy as np
import pytest

from edge_pf.alarms import Alarm
from edge_pf.generator.signals import DQ
from edge_pf.generator.verdict import FAULTS
from edge_pf.offline.evaluation.dfig_trials import REPORTED_SEED, Trial, run_trials, with_fault
from edge_pf.offline.papers.dfig import balanced_error_rate, discretise, paper_rows, state_space
from edge_pf.offline.simulation.dfig_plant import PLANTS, Fault
from tests.support.generator import recording

EXACT = {"parameter_error": 0, "current_noise": 0, "voltage_noise": 0, "speed_noise": 0}


def test_the_papers_machine_has_a_leakage_factor_of_a_tenth():
    assert PLANTS["paper"].machine.sigma == pytest.approx(0.105, abs=0.001)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("step_s", [1e-4, 1e-3, 5e-3])
def test_the_discrete_model_is_stable_at_every_speed(plant, step_s):
    for speed in np.linspace(0.5, 1.5, 11):
        transition, _ = discretise(*state_space(PLANTS[plant].machine, speed), step_s)
        assert np.abs(np.linalg.eigvals(transition)).max() < 1


@pytest.mark.parametrize("name", PLANTS)
def test_the_plant_obeys_the_exactly_discretised_model(name):
    plant, block = PLANTS[name], recording(None, 0.5, name, **EXACT)
    samples = np.array([block.columns[signal] for signal in DQ]).T
    currents = samples[0, :4]
    for voltages, rpm in zip(samples[:-1, 4:], block.columns["rpm"], strict=False):
        transition, control = discretise(*state_space(plant.machine, rpm / plant.machine.synchronous_rpm), 0.001)
        currents = transition @ currents + control @ voltages
    np.testing.assert_allclose(currents, samples[-1, :4], atol=1e-4 * plant.current)
    assert samples[-1, :2] @ samples[-1, 4:6] < 0  # the stator delivers power


def test_a_trial_is_scored_strictly():
    def trial(*alarms):
        raised = tuple(Alarm(kind, "raised", "warning", time_s, "") for kind, time_s in alarms)
        return Trial(Fault("sensor_bias", 1.0, 3.0), raised, tuple(kind for kind, _ in alarms[-1:]))

    assert trial(("sensor_bias", 3.5)).isolated and trial(("sensor_bias", 3.5)).delay_s == 0.5
    assert trial(("model_mismatch", 2.0)).false_alarm
    assert trial(("model_mismatch", 4.0)).delay_s is None
    assert not trial(("sensor_gain", 3.2), ("sensor_bias", 4.5)).isolated


def test_the_balanced_error_rate_is_where_missed_meets_false():
    assert balanced_error_rate(np.arange(100.0), np.arange(100.0) + 80) == pytest.approx(0.1, abs=0.011)


@pytest.mark.parametrize(("runs", "seed"), [(8, 0), pytest.param(200, REPORTED_SEED, marks=pytest.mark.slow)])
def test_few_faults_are_missed_few_alarms_are_false_and_nearly_all_are_isolated(runs, seed):
    trials = run_trials(runs, seed)
    assert np.mean([trial.false_alarm for trial in trials]) < 0.02
    assert np.mean([trial.delay_s is None for trial in with_fault(trials)]) < 0.02
    for kind in FAULTS:
        assert np.mean([trial.isolated for trial in with_fault(trials, kind)]) >= 0.95


def test_the_papers_method_finds_its_gain_fault():
    subject, published, measured, reproduced = paper_rows(quick=True)[0]
    assert "exact parameters" in subject and published.endswith("9.12")
    assert float(measured.split("/")[-1]) < 9.12 and reproduced
