"""The ANFIS for bearings in service, and its fit by maximum likelihood.

Each rule has a Gaussian set on every input. Its consequent is a whole forecast: a log-logistic distribution of the
remaining life, whose median and width are linear in the inputs. The network's forecast is their mixture, by firing
strength. A life that was seen to go on, but not to end, teaches that it lasted at least so long.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge_pf.anfis.network import Array
from edge_pf.errors import needs_extra

with needs_extra("train"):
    from scipy.special import expit, log_expit, logsumexp, softmax

RULES = 28
STEPS, BATCH = 5000, 512
LEARNING_RATE = 0.02
RIDGE = 3e-3
LEAST_WIDTH = 0.1  # of a rule, in log life: its 90 % range is then 1.3 times its median either way
GAP, DURATION = 0, 2  # among the inputs


class Outcomes(NamedTuple):
    inputs: Array
    log_days: Array  # until the end, or for which the bearing is known to have gone on
    has_ended: Array  # 1 or 0
    weights: Array


@dataclass(frozen=True, slots=True)
class ServiceAnfis:
    """With k inputs and r rules."""

    mean: Array  # (k,): with `deviation`, standardises the inputs
    deviation: Array
    low: Array  # (k,): the inputs are clipped to what training saw
    high: Array
    centres: Array  # (r, k)
    log_sharpness: Array  # (r, k)
    log_priors: Array  # (r,)
    medians: Array  # (k + 1, r), the constant last: log days, over those of steady growth
    widths: Array  # (k + 1, r), before a softplus

    def scale(self, raw: Array) -> Array:
        return (np.clip(raw, self.low, self.high) - self.mean) / self.deviation

    def rules(self, raw: Array) -> tuple[Array, Array, Array]:
        """For each sample and rule: the log of its firing strength before normalising, its median and its width."""
        scaled, sharpness = self.scale(raw), np.exp(self.log_sharpness)
        terms = np.column_stack([scaled, np.ones(len(raw))])
        distances = scaled**2 @ sharpness.T - 2 * scaled @ (sharpness * self.centres).T
        log_firing = self.log_priors - distances - (sharpness * self.centres**2).sum(axis=1)
        steady = raw[:, [GAP]] + raw[:, [DURATION]]  # unclipped, so that a far threshold takes longer
        return log_firing, steady + terms @ self.medians, LEAST_WIDTH + np.logaddexp(0, terms @ self.widths)

    def __call__(self, raw: Array, log_days: Array) -> Array:
        """For each sample, the probability that the end comes within each of these times."""
        log_firing, medians, widths = self.rules(raw)
        reached = expit((log_days - medians[:, :, None]) / widths[:, :, None])
        blended: Array = np.einsum("sr,srt->st", softmax(log_firing, axis=1), reached)
        return blended


def fit_service_anfis(outcomes: Outcomes) -> ServiceAnfis:
    """By Adam, on batches that are drawn by weight. Equal outcomes give an equal network."""
    random = np.random.default_rng(0)
    batches = random.choice(len(outcomes.weights), (STEPS, BATCH), p=outcomes.weights / outcomes.weights.sum())
    network = _untrained(outcomes.inputs, outcomes.inputs[batches[0, :RULES]], random)
    momenta: dict[str, tuple[Array | float, Array | float]] = {}
    for step, batch in enumerate(batches, start=1):
        rate, changed = LEARNING_RATE * (1 - step / STEPS), {}
        for name, gradient in loss_gradients(network, Outcomes(*(column[batch] for column in outcomes)))[1].items():
            first, second = momenta.get(name, (0.0, 0.0))
            first, second = momenta[name] = 0.9 * first + 0.1 * gradient, 0.99 * second + 0.01 * gradient**2
            size = np.sqrt(second / (1 - 0.99**step)) + 1e-8
            changed[name] = getattr(network, name) - rate * first / (1 - 0.9**step) / size
        network = replace(network, **changed)
    return network


def loss_gradients(network: ServiceAnfis, batch: Outcomes) -> tuple[float, dict[str, Array]]:
    """The mean negative log likelihood with the ridge's penalty, and its gradient by each learned field."""
    log_firing, medians, widths = network.rules(batch.inputs)
    ended, z = batch.has_ended[:, None], (batch.log_days[:, None] - medians) / widths
    log_likelihoods = log_expit(-z) + ended * (log_expit(z) - np.log(widths))
    joint = log_firing + log_likelihoods
    loss = np.mean(logsumexp(log_firing, axis=1) - logsumexp(joint, axis=1))
    loss += RIDGE / 2 * ((network.medians[:-1] ** 2).sum() + (network.widths[:-1] ** 2).sum())

    posterior = softmax(joint, axis=1) / len(z)
    by_firing = softmax(log_firing, axis=1) / len(z) - posterior
    by_z = posterior * ((1 + ended) * expit(z) - ended)
    by_width = (posterior * ended - by_z * z) / widths * -np.expm1(LEAST_WIDTH - widths)
    scaled, sharpness, centres = network.scale(batch.inputs), np.exp(network.log_sharpness), network.centres
    terms = np.column_stack([scaled, np.ones(len(z))])
    total, moment, square = by_firing.sum(axis=0)[:, None], by_firing.T @ scaled, by_firing.T @ scaled**2
    ridge = RIDGE * (np.arange(terms.shape[1]) < scaled.shape[1])[:, None]  # not on the constants
    return float(loss), {
        "centres": 2 * sharpness * (moment - total * centres),
        "log_sharpness": -sharpness * (square - 2 * centres * moment + total * centres**2),
        "log_priors": total[:, 0],
        "medians": terms.T @ (-by_z / widths) + ridge * network.medians,
        "widths": terms.T @ by_width + ridge * network.widths,
    }


def _untrained(raw: Array, samples: Array, random: np.random.Generator) -> ServiceAnfis:
    """Broad rules around a few samples. A fifth of them begin as forecasts of no end at all."""
    mean, deviation = raw.mean(axis=0), raw.std(axis=0) + 1e-6
    low, high = np.quantile(raw, [0.001, 0.999], axis=0)
    centres = (np.clip(samples, low, high) - mean) / deviation
    medians, widths = np.zeros((2, len(mean) + 1, RULES))
    medians[-1], medians[-1, : RULES // 5] = random.normal(0, 0.5, RULES), 15
    return ServiceAnfis(
        mean, deviation, low, high, centres, np.full(centres.shape, -2.5), np.zeros(RULES), medians, widths
    )
