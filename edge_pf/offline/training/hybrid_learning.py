"""Jang's hybrid learning: least squares for an ANFIS's consequents, gradient descent for its premises.

Run-to-failure data is scarce, so every rule is drawn toward the mean of all rules: with no evidence to the contrary,
the network is one linear regression.
"""

from dataclasses import replace

import numpy as np

from edge_pf.anfis.network import Anfis, Array, rule_sets

EPOCHS = 10
FIRST_SLOPE = 1.5
PREMISE_STEP = 0.05  # length of a gradient step, in standard deviations of the inputs
RANGE_QUANTILE = 0.002


def fit_anfis(
    raw: Array,
    target: Array,
    weights: Array,
    *,
    shrinkage: float,
    ridge: float,
    huber: float,
    mixing: Array | None = None,
) -> Anfis:
    """Minimise a weighted Huber loss, which is linear in errors beyond `huber`.

    `shrinkage` draws the rules toward their mean, and `ridge` draws that toward a constant.
    `mixing` turns the raw inputs into the network's own, which are then standardised.
    """
    weights = weights / weights.sum()
    network = _untrained(raw, weights, np.eye(raw.shape[1]) if mixing is None else mixing)
    scaled = network.scale(raw)
    penalty = _penalty(scaled.shape[1], shrinkage, ridge)
    robust_weights = weights
    for _ in range(EPOCHS):
        network = _solve_consequents(network, scaled, target, robust_weights, penalty)
        error = network(raw) - target
        robust_weights = weights * huber / np.maximum(np.abs(error), huber)
        network = _descend_premises(network, scaled, robust_weights * error)
    return _solve_consequents(network, scaled, target, robust_weights, penalty)


def premise_gradients(network: Anfis, scaled: Array, loss_slope: Array) -> tuple[Array, Array]:
    """Of a loss by slopes and by centres, given its slope by each sample's output."""
    firing, outputs = network.firing(scaled), network.rule_outputs(scaled)
    by_log_firing = loss_slope[:, None] * firing * (outputs - (firing * outputs).sum(axis=1, keepdims=True))
    by_log_membership = (by_log_firing @ rule_sets(scaled.shape[1]).T).reshape(len(scaled), -1, 2)
    by_activation = by_log_membership * np.exp(-np.logaddexp(0, network.activations(scaled)))
    by_slope = (by_activation * (scaled[:, :, None] - network.centres)).sum(axis=0)
    return by_slope, -by_activation.sum(axis=0) * network.slopes


def _untrained(raw: Array, weights: Array, mixing: Array) -> Anfis:
    mixed = raw @ mixing
    mean = weights @ mixed
    spread = np.sqrt(weights @ (mixed - mean) ** 2)
    spread[spread < 1e-9] = 1.0  # an input that never varies
    low, high = np.quantile((mixed - mean) / spread, [RANGE_QUANTILE, 1 - RANGE_QUANTILE], axis=0)
    inputs = len(mean)
    slopes = np.tile([-FIRST_SLOPE, FIRST_SLOPE], (inputs, 1))
    consequents = np.zeros((2**inputs, inputs + 1))
    return Anfis(mixing / spread, -mean / spread, low, high, slopes, np.zeros((inputs, 2)), consequents)


def _penalty(inputs: int, shrinkage: float, ridge: float) -> Array:
    rules = 2**inputs
    mean = np.full((rules, rules), 1 / rules)
    toward_mean = shrinkage * np.kron(np.eye(rules) - mean, np.eye(inputs + 1))
    toward_zero = ridge * np.kron(mean, np.diag([1.0] * inputs + [1e-6]))
    penalty: Array = (toward_mean + toward_zero) / rules
    return penalty


def _solve_consequents(network: Anfis, scaled: Array, target: Array, weights: Array, penalty: Array) -> Anfis:
    terms = np.column_stack([scaled, np.ones(len(scaled))])
    design = (network.firing(scaled)[:, :, None] * terms[:, None, :]).reshape(len(scaled), -1)
    weighted = design.T * weights
    solution = np.linalg.solve(weighted @ design + penalty, weighted @ target)
    return replace(network, consequents=solution.reshape(network.consequents.shape))


def _descend_premises(network: Anfis, scaled: Array, loss_slope: Array) -> Anfis:
    by_slope, by_centre = premise_gradients(network, scaled, loss_slope)
    step = PREMISE_STEP / max(float(np.linalg.norm([by_slope, by_centre])), 1e-12)
    return replace(network, slopes=network.slopes - step * by_slope, centres=network.centres - step * by_centre)
