import numpy as np

from edge_pf.offline.papers import tanks, zhang


def test_the_healthy_plant_is_at_rest_with_flows_that_the_pumps_can_give():
    np.testing.assert_allclose(tanks.transition(tanks.AT_REST[None])[0], tanks.AT_REST)
    np.testing.assert_allclose(tanks.PUMPED[0] * tanks.TANK_M2, [2.476e-5, 4.802e-5, 0, 0], atol=1e-8)
    assert tanks.failure_step(tanks.simulate(False, 0)[0]) is None


def test_the_fault_is_called_shortly_before_it_happens():
    assert all(1 <= lead <= tanks.STEPS_AHEAD for lead in zhang.leads(25))


def test_a_model_without_the_valve_cannot_see_the_fault_coming():
    assert max(zhang.leads(5, valve_sd=0)) <= 0


def test_the_fault_is_never_called_on_the_healthy_plant():
    assert zhang.false_alarms(25) == 0
