"""Chen et al.: the fourth-order filter against the ANFIS alone and against the first order, on real records."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from edge_pf.anfis import Model
from edge_pf.filters import LagModel, ParticleFilter
from edge_pf.offline.papers.claims import TOLERANCE, Claim, error_holds, margins_hold, percentages
from edge_pf.offline.papers.declines import Decline
from edge_pf.offline.papers.transitions import ORDER, left_out_transitions
from edge_pf.offline.training.examples import MEAN_OF_STEPS, transition_examples
from edge_pf.prognosis.trackers.lags import HORIZON_READINGS

# The paper's errors in cycles, over its mean true RUL: it forecasts from 348 cycles before failure down to none.
PUBLISHED_ALONE, PUBLISHED_FILTER = 26.3218 / 174, 20.3448 / 174


def claims(declines: Sequence[Decline], seeds: int) -> Iterator[Claim]:
    declines = [decline for decline in declines if decline.is_gradual]

    def median_error(models: Sequence[Model]) -> float:
        pairs = zip(declines, models, strict=True)
        return float(np.median([np.mean([filter_error(*pair, seed) for seed in range(seeds)]) for pair in pairs]))

    models = left_out_transitions(declines)
    fourth, first = median_error(models), median_error(left_out_transitions(declines, order=1))
    alone = float(np.median([network_error(*pair) for pair in zip(declines, models, strict=True)]))
    yield Claim(
        "RUL error of the fourth-order filter",
        percentages([PUBLISHED_FILTER]),
        percentages([fourth]),
        error_holds(fourth, PUBLISHED_FILTER),
    )
    yield Claim(
        "the filter gains: ANFIS alone / fourth order",
        percentages([PUBLISHED_ALONE, PUBLISHED_FILTER]),
        percentages([alone, fourth]),
        margins_hold([alone, fourth], [PUBLISHED_ALONE, PUBLISHED_FILTER]),
    )
    yield Claim(
        "the order matters: first / fourth",
        "first much worse",
        percentages([first, fourth]),
        first > fourth * (1 + TOLERANCE),
    )


def filter_error(decline: Decline, model: Model, seed: int) -> float:
    """The filter's RUL error. Its forecast (23) is the weighted mean of the first-passage times."""
    moments, forecasts_s = decline.moments(), []
    for moment, (tracker, _) in zip(moments, decline.follow("anfis-pf", model, seed, moments), strict=True):
        samples = tracker.sample_rul(decline.threshold)
        forecasts_s.append(float(np.minimum(samples.times_s, decline.horizon_s(moment)) @ samples.weights))
    return decline.rul_error(moments, forecasts_s)


def network_error(decline: Decline, model: Model) -> float:
    """The RUL error of the network alone, (1) to (3). It feeds on its own output, starting from smoothed readings."""
    padded = np.pad(np.log(decline.levels), (ORDER - 1, MEAN_OF_STEPS), mode="edge")
    lags = transition_examples(padded, ORDER).inputs  # a row for each observation; the smoother is causal
    moments, forecasts_s = decline.moments(), []
    for moment in moments:
        network = ParticleFilter(model.kernel or LagModel(model.increments), lags[moment][None])
        [steps] = network.forecast(math.log(decline.threshold), HORIZON_READINGS, (0.0,)).steps
        forecasts_s.append(steps * decline.observations[moment].usual_step_s)
    return decline.rul_error(moments, forecasts_s)
