from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Model
from edge_pf.anfis.network import Anfis
from edge_pf.anfis.signature import LOG_DAYS, TREND, WIDTHS
from edge_pf.offline.training import service_network
from edge_pf.offline.training.onnx_export import export
from edge_pf.offline.training.service_network import Outcomes, fit_service_anfis, loss_gradients


@pytest.fixture(scope="module")
def outcomes():
    """Lives are log-logistic about a known median, and those that outlast a random watch are censored."""
    random = np.random.default_rng(0)
    inputs = random.normal(size=(20_000, WIDTHS[TREND]))
    log_days = inputs[:, 0] + inputs[:, 2] + 2 - inputs[:, 4] + 0.4 * random.logistic(size=len(inputs))
    watched = random.normal(3, 1.5, len(inputs))
    return Outcomes(inputs, np.minimum(log_days, watched), 1.0 * (log_days < watched), np.ones(len(inputs)))


@pytest.fixture(scope="module")
def network(outcomes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(service_network, "STEPS", 600)
        return fit_service_anfis(outcomes)


def test_the_fit_finds_the_true_quantiles_in_spite_of_censoring(network, outcomes):
    inputs = outcomes.inputs[:200]
    medians = inputs[:, 0] + inputs[:, 2] + 2 - inputs[:, 4]
    offsets = 0.4 * np.log([0.05 / 0.95, 1, 0.95 / 0.05])
    reached = [network(row[None], median + offsets)[0] for row, median in zip(inputs, medians, strict=True)]
    assert np.mean(reached, axis=0) == pytest.approx([0.05, 0.5, 0.95], abs=0.03)


@pytest.mark.parametrize("name", ["centres", "log_sharpness", "log_priors", "medians", "widths"])
def test_each_gradient_is_that_of_the_loss(network, outcomes, name):
    batch, value = Outcomes(*(column[:100] for column in outcomes)), getattr(network, name)
    nudge = 1e-6 * np.random.default_rng(1).normal(size=value.shape)
    lower, higher = (loss_gradients(replace(network, **{name: value + sign * nudge}), batch)[0] for sign in (-1, 1))
    assert (higher - lower) / 2 == pytest.approx((loss_gradients(network, batch)[1][name] * nudge).sum(), rel=1e-4)


@pytest.mark.parametrize("spread", [1, 30])
def test_onnxruntime_gives_what_numpy_does(network, outcomes, spread):
    def idle(inputs):
        ones, sets = np.ones(inputs), np.ones((inputs, 2))
        return Anfis(np.eye(inputs), ones, -ones, ones, sets, sets, np.zeros((2**inputs, inputs + 1)))

    model, rows = Model(export(idle(4), idle(5), np.zeros(1), {}, network)), spread * outcomes.inputs[:50]
    assert model.reached(rows) == pytest.approx(network(rows, LOG_DAYS).mean(axis=0), abs=1e-4)
