from dataclasses import replace

import numpy as np
import pytest

from edge_pf.offline.training import hybrid_learning
from edge_pf.offline.training.hybrid_learning import fit_anfis, premise_gradients

INPUTS = np.random.default_rng(0).uniform(-2, 2, (600, 2))
EQUAL = np.ones(len(INPUTS))
BENT = np.abs(INPUTS[:, 0] - 0.6) + 0.3 * INPUTS[:, 1]


def fit(target, weights=EQUAL, shrinkage=1e-6):
    return fit_anfis(INPUTS, target, weights, shrinkage=shrinkage, ridge=1e-9, huber=0.1)


def error(network, target):
    return np.abs(network(INPUTS) - target).mean()


def test_it_learns_a_bend_that_no_line_fits():
    assert error(fit(BENT), BENT) < 0.2 * error(fit(BENT, shrinkage=1e6), BENT)


def test_descent_on_the_premises_improves_on_least_squares_alone(monkeypatch):
    hybrid = error(fit(BENT), BENT)
    monkeypatch.setattr(hybrid_learning, "PREMISE_STEP", 0.0)
    assert hybrid < 0.9 * error(fit(BENT), BENT)


def test_wild_targets_and_unweighted_ones_do_not_move_the_fit():
    line = INPUTS @ [1.0, -2.0]
    spoiled = line + 50 * (np.arange(600) % 40 == 0) + 3 * (np.arange(600) >= 400)
    assert error(fit(spoiled, weights=1.0 * (np.arange(600) < 400), shrinkage=1.0), line) < 0.03


@pytest.mark.parametrize("name", ["slopes", "centres"])
def test_the_premise_gradient_matches_finite_differences(name):
    network = fit(BENT)
    gradients = dict(zip(("slopes", "centres"), premise_gradients(network, network.scale(INPUTS), EQUAL), strict=True))
    for place in np.ndindex(2, 2):
        nudged = getattr(network, name).copy()
        nudged[place] += 1e-6
        change = replace(network, **{name: nudged})(INPUTS).sum() - network(INPUTS).sum()
        assert gradients[name][place] == pytest.approx(change / 1e-6, rel=1e-3, abs=1e-3)
