"""Cheng et al. (2019): e1 and e2 of three filters, and the RUL error, on real records."""

from collections.abc import Iterator, Sequence

import numpy as np

from edge_pf.anfis import Model
from edge_pf.offline.papers.claims import Claim, error_holds, figures, margins_hold, percentages
from edge_pf.offline.papers.declines import Decline
from edge_pf.offline.papers.transitions import left_out_transitions, transition_model

METHODS = "sir", "anfis-pf", "epf"
PUBLISHED_ERRORS = {"e1": (0.439, 0.423, 0.365), "e2": (2.643, 0.965, 0.647)}
PUBLISHED_THRESHOLD = 8.0  # errors are scaled as if every threshold were the paper's
PUBLISHED_RUL_ERROR = 0.17
MONITORED = np.array([0.37])  # of the decline: the paper's time index 2000, between 1600 and 2680
FORECASTS = np.linspace(0.32, 0.65, 8)  # likewise: its last eight, from 1950 to 2300
PATH_POINTS = 500


def claims(declines: Sequence[Decline], seeds: int) -> Iterator[Claim]:
    declines = [decline for decline in declines if decline.is_gradual]
    own_past = [transition_model([one.levels[: one.moments(MONITORED)[0] + 1]]) for one in declines]
    left_out = left_out_transitions(declines)
    for training, models in ("its own past", own_past), ("other bearings", left_out):
        errors = np.array(
            [
                [np.mean([tracking_errors(one, method, model, seed) for seed in range(seeds)], 0) for method in METHODS]
                for one, model in zip(declines, models, strict=True)
            ]
        )
        for (name, published), measured in zip(PUBLISHED_ERRORS.items(), np.median(errors, axis=0).T, strict=True):
            subject = f"{name}: {' / '.join(METHODS)}, trained on {training}"
            yield Claim(subject, figures(published, 3), figures(measured, 3), margins_hold(measured, published))
    error = float(np.median([rul_error(one, model) for one, model in zip(declines, left_out, strict=True)]))
    yield Claim(
        "RUL error of epf, trained on other bearings",
        percentages([PUBLISHED_RUL_ERROR]),
        percentages([error]),
        error_holds(error, PUBLISHED_RUL_ERROR),
    )


def tracking_errors(decline: Decline, method: str, model: Model, seed: int) -> tuple[float, float]:
    """The errors (24): of each reading against the estimate before it, and against the forecast up to failure."""
    [now] = decline.moments(MONITORED)
    [(tracker, estimates)] = decline.follow(method, model, seed, [now])
    ahead = slice(now + 1, decline.failure + 1)
    path = tracker.path(decline.ages_s[ahead] - decline.ages_s[now])
    e1, e2 = np.abs(decline.levels[1 : now + 1] - estimates[:-1]).mean(), np.abs(decline.levels[ahead] - path).mean()
    return e1 * PUBLISHED_THRESHOLD / decline.threshold, e2 * PUBLISHED_THRESHOLD / decline.threshold


def rul_error(decline: Decline, model: Model) -> float:
    """The error of the time at which the paper's point forecast (23) reaches the threshold."""
    moments, forecasts_s = decline.moments(FORECASTS), []
    for moment, (tracker, _) in zip(moments, decline.follow("epf", model, 0, moments), strict=True):
        ahead_s = np.linspace(0, decline.horizon_s(moment), PATH_POINTS)
        forecasts_s.append(ahead_s[tracker.path(ahead_s) >= decline.threshold].min(initial=np.inf))
    return decline.rul_error(moments, forecasts_s)
