"""The compiled bank beside a textbook Kalman filter in NumPy, and against misuse."""

import numpy as np
import pytest

from edge_pf._native._dfig_bank import DfigBank
from edge_pf.errors import InputError
from edge_pf.filters import ParticleFilter
from edge_pf.generator.frames import Stream
from edge_pf.generator.hypotheses import PARAMETER_SD, PARTICLE_SITES, SITES
from edge_pf.generator.noise import build_steps, measure_noise
from edge_pf.offline.simulation.dfig_plant import PLANTS
from tests.support.generator import recording

MACHINE = PLANTS["paper"].machine
PRIOR_SD = np.array(list(PARAMETER_SD.values()))
COUNT = len(PARTICLE_SITES)


def pairs(values):
    return np.ascontiguousarray(values, dtype=float).view(complex)


def reals(vectors):
    return np.array(vectors, dtype=complex).view(float)


def jacobian(function, x):
    """Exact for a function that is linear in each entry."""
    return np.column_stack([function(x + unit) - function(x) for unit in np.eye(len(x))])


class Oracle:
    """One particle. It takes all four currents at once, and gets the matrix exponential from eigenvectors."""

    def __init__(self, site, mean, covariance):
        self.site, self.x, self.p = site, mean, covariance
        self.held, self.log_weight = np.zeros(5, complex), 0.0  # i_s, i_r, stator flux, v_r, slip
        _, _, self.winding, self.axis, *_ = site.as_row(1.0)

    def follow(self, step):
        stator, rotor = pairs(self.x[:4])
        magnetising, coupling, leakage = 1 + self.x[4:7]
        i_r = (rotor - coupling * stator) / (MACHINE.leakage * leakage)
        now = reals([magnetising * stator - coupling * i_r, i_r, stator, complex(*step[2:4]), step[5]])
        play = np.repeat(step[9:14], 2)
        self.held = pairs(np.clip(reals(self.held), now - play, now + play))

    def currents(self, x):
        (stator, rotor), (_, i_r, flux, _, _) = pairs(x[:4]), self.held
        rotor_current = (rotor - stator - x[5] * flux) / MACHINE.leakage - x[6] * i_r
        return np.array([stator - rotor_current + x[4] * flux - x[5] * i_r, rotor_current])

    def slopes(self, x, step, slip):
        lost = x[12] * (self.site.hypothesis == "rotor_short")
        drop = self.currents(x) + np.array([x[7], x[8] - lost]) * self.held[:2]
        voltage = pairs(step[:4]) - [0, 1j * x[11] * self.held[3]]
        turning = 1j * np.array([step[4], slip]) * pairs(x[:4])
        return reals(voltage - [MACHINE.stator_damping, MACHINE.rotor_damping] * drop - turning)

    def sensor_error(self, f, current, step):
        axis, error = pairs(step[14:20])[self.axis], np.zeros(2, complex)
        if self.site.hypothesis == "sensor_bias":
            error[self.winding] = complex(f[0], f[1]) * axis
        if self.site.hypothesis == "sensor_gain":
            error[self.winding] = complex(f[0], f[3]) * current + complex(f[1], f[2]) * axis**2 * np.conj(current)
        return reals(error)

    def reading(self, x, step):
        healthy = self.currents(x) + np.array([1j * x[9] * self.held[2], complex(x[10], x[11]) * self.held[1]])
        return reals(healthy) + self.sensor_error(x[12:], healthy[self.winding], step)

    def advance(self, step):
        self.follow(step)
        rates = jacobian(lambda x: self.slopes(x, step, self.held[4].real), self.x)
        poles, modes = np.linalg.eig(rates[:, :4])
        integral = ((modes * np.expm1(poles * step[6]) / poles) @ np.linalg.inv(modes)).real
        transition = np.eye(16) + np.pad(integral @ rates, ((0, 12), (0, 0)))
        self.x = self.x + np.pad(integral @ self.slopes(self.x, step, step[5]), (0, 12))
        self.p = transition @ self.p @ transition.T + np.diag(np.pad(np.repeat(step[7:9], 2), (0, 12)))

        self.follow(step)
        sensing = jacobian(lambda x: self.reading(x, step), self.x)
        sensing[:, 12:] = jacobian(lambda f: self.sensor_error(f, self.held[self.winding], step), self.x[12:])
        residual = step[20:24] - self.reading(self.x, step)
        spread = sensing @ self.p @ sensing.T + np.diag(step[24:] ** 2)
        gain = self.p @ sensing.T @ np.linalg.inv(spread)
        self.x, self.p = self.x + gain @ residual, self.p - gain @ spread @ gain.T
        self.log_weight -= (residual @ np.linalg.solve(spread, residual) + np.linalg.slogdet(spread)[1]) / 2


def new_bank():
    sites = [site.as_row(1.0) for site in SITES]
    bank = DfigBank(MACHINE.leakage, MACHINE.stator_damping, MACHINE.rotor_damping, PRIOR_SD, sites)
    bank.start()
    bank.release_fluxes((1, 0, 1.1, 0.2), 1.0)
    return bank


def some_steps(rate_hz=1000, frames=2):
    spans = list(Stream().cut(recording(None, 0.3, "paper", rate_hz=rate_hz), MACHINE))[:frames]
    return np.concatenate(
        [
            build_steps(span.frame, measure_noise(span.frame), 1.0, MACHINE.leakage, settling=not span.follows_on)
            for span in spans
        ]
    )


@pytest.mark.parametrize("rate_hz", [1000, 200])
def test_every_site_agrees_with_the_numpy_oracle(rate_hz):
    bank, steps = new_bank(), some_steps(rate_hz)
    slots = [PARTICLE_SITES.index(site) for site in SITES]
    oracles = [Oracle(PARTICLE_SITES[slot], *bank.belief(slot)) for slot in slots]
    bank.run(steps)
    for slot, oracle in zip(slots, oracles, strict=True):
        for step in steps:
            oracle.advance(step)
        mean, covariance = bank.belief(slot)
        np.testing.assert_allclose(mean, oracle.x, atol=1e-7)
        np.testing.assert_allclose(covariance, oracle.p, atol=1e-8)
        assert bank.log_weights[slot] == pytest.approx(oracle.log_weight, abs=1e-5)


def test_the_bank_is_four_filters_of_the_common_skeleton():
    bank = new_bank()
    assert [type(member) for member in bank.filters] == [ParticleFilter] * 4
    assert sum(len(member.particles) for member in bank.filters) == COUNT


def test_an_outlier_barely_moves_a_filter_and_costs_only_its_log():
    steps, outcomes = some_steps(frames=3), []
    for size in (0, 1e3, 1e6):
        bank, spiked = new_bank(), steps.copy()
        spiked[-1, 22] += size
        bank.run(spiked)
        outcomes.append((bank.belief(0)[0], bank.log_weights[0]))
    np.testing.assert_allclose(outcomes[2][0], outcomes[0][0], atol=0.01)
    assert outcomes[1][1] - outcomes[2][1] == pytest.approx(np.log(1e3), abs=0.01)


def test_renewal_replaces_the_lightest_of_each_site_by_the_leader_with_a_new_fault():
    bank = new_bank()
    bank.run(some_steps())
    bank.log_weights[:] = 5.0 - np.arange(COUNT)
    before = [bank.belief(slot) for slot in range(COUNT)]
    bank.renew(np.full(COUNT, 99.0))
    for slot, site in enumerate(PARTICLE_SITES):
        mean, covariance = bank.belief(slot)
        if slot + 1 < COUNT and PARTICLE_SITES[slot + 1] is site:
            assert bank.log_weights[slot] == -slot
            np.testing.assert_array_equal(mean, before[slot][0])
        else:
            assert bank.log_weights[slot] == -99
            np.testing.assert_array_equal(mean, before[0][0])
            np.testing.assert_allclose(covariance, before[0][1] + np.diag([0] * 12 + [*site.as_row(1.0)[4:]]) ** 2)


def test_what_was_learned_of_the_machine_fades_back_to_the_prior():
    bank = new_bank()
    bank.run(some_steps())
    assert bank.belief(0)[1][4, 4] < 0.5 * PRIOR_SD[0] ** 2
    bank.age(np.full(8, 50.0), 0.0)
    mean, covariance = bank.belief(0)
    np.testing.assert_allclose(mean[4:12], 0, atol=1e-12)
    np.testing.assert_allclose(covariance[4:12, 4:12], np.diag(PRIOR_SD**2), atol=1e-12)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda bank: bank.run(np.zeros((5, 3))),
        lambda bank: bank.run(some_steps()[:0]),
        lambda bank: bank.run(some_steps() * np.nan),
        lambda bank: bank.belief(COUNT),
        lambda bank: bank.belief(-1),
        lambda bank: bank.renew([1.0]),
        lambda bank: bank.release_fluxes((1, 2), 1.0),
        lambda bank: bank.age([1.0], 0.0),
        lambda bank: DfigBank(0.0, 0.1, 0.1, PRIOR_SD, [site.as_row(1.0) for site in SITES]),
        lambda bank: DfigBank(0.1, 0.1, 0.1, PRIOR_SD, [site.as_row(1.0) for site in SITES * 5]),
        lambda bank: DfigBank(0.1, 0.1, 0.1, PRIOR_SD, []),
    ],
)
def test_a_wrong_argument_is_refused(misuse):
    with pytest.raises(InputError):
        misuse(new_bank())
