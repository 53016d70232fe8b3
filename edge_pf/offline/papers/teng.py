"""Teng et al. (2020): the improved unscented filter against its two baselines, on real records."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edge_pf.anfis.network import Array
from edge_pf.filters import ExponentialModel
from edge_pf.filters.iupf import envelope_rates, first_particles, fitted_exponential, iupf_filter
from edge_pf.offline.papers.claims import Claim, error_holds, figures, margins_hold, percentages
from edge_pf.offline.papers.declines import Decline
from edge_pf.prognosis.trackers.sir import process_noise
from edge_pf.times import DAY_S

PARTICLES = 100
FITTED_READINGS = 30
DAILY_RATES = 0.01, 0.02
LAST_DAYS = 30
# Table 5, as medians over its three bearings: in days over the last 30, and over the mean true RUL from onset.
PUBLISHED_DAYS = 16.13, 6.61, 5.19
PUBLISHED_SHARES = 173.3 / 80, 58.15 / 80, 26.73 / 80


def claims(declines: Sequence[Decline], seeds: int) -> Iterator[Claim]:
    gradual = [decline for decline in declines if decline.is_gradual]
    shares = np.median([rul_errors(one, others_rates(one, gradual), seeds) for one in gradual], axis=0).tolist()
    subject = "RUL error from onset: fit / no unscented step / iupf"
    yield Claim(subject, percentages(PUBLISHED_SHARES), percentages(shares), margins_hold(shares, PUBLISHED_SHARES))
    daily = [last_days(one) for one in declines if 0.5 < one.observations[-1].usual_step_s / DAY_S < 2]
    daily = [one for one in daily if one.is_gradual]
    if daily:
        days = np.median([rul_errors(one, DAILY_RATES, seeds) * mean_rul_days(one) for one in daily], axis=0).tolist()
        subject = f"the same in days, last {LAST_DAYS} days of daily records"
        yield Claim(subject, figures(PUBLISHED_DAYS, 1), figures(days, 1), error_holds(days[2], PUBLISHED_DAYS[2]))


def others_rates(decline: Decline, declines: Sequence[Decline]) -> tuple[float, float]:
    """The paper's range: from the least to the greatest rate of the other bearings' envelopes, for one reading."""
    rises = (other.levels[other.onset : other.failure] for other in declines if other.bearing != decline.bearing)
    rates = np.array([envelope_rates(np.arange(len(levels)), levels) for levels in rises])
    return rates.min(), rates.max()


def last_days(decline: Decline) -> Decline:
    return replace(decline, onset=max(decline.failure - LAST_DAYS, 1))


def mean_rul_days(decline: Decline) -> float:
    return float(np.mean([decline.true_rul_s(moment) for moment in range(decline.onset, decline.failure)])) / DAY_S


def rul_errors(decline: Decline, rates: tuple[float, float], seeds: int) -> Array:
    """The RUL errors of the three methods, forecasting at every reading from onset."""
    moments = range(max(decline.onset, 1), decline.failure)

    def error(states: Iterator[tuple[float, float]]) -> float:
        steps = np.array([steps_to(decline.threshold, *state) for state in states])
        return decline.rul_error(moments, (steps * [decline.observations[at].usual_step_s for at in moments]).tolist())

    fit = error(fitted_exponential(*window(decline, moment)) for moment in moments)
    plain, unscented = (
        np.mean([error(filtered(decline, moments, rates, seed, unscented=choice)) for seed in range(seeds)])
        for choice in (False, True)
    )
    return np.array([fit, plain, unscented])


def window(decline: Decline, moment: int) -> tuple[Array, Array]:
    """The recent times, in usual steps, and levels."""
    recent = slice(max(moment + 1 - FITTED_READINGS, 0), moment + 1)
    return decline.ages_s[recent] / decline.observations[moment].usual_step_s, decline.levels[recent]


def filtered(
    decline: Decline, moments: range, rates: tuple[float, float], seed: int, *, unscented: bool
) -> Iterator[tuple[float, float]]:
    """Table 2: the level and rate at each moment. The paper gives no process noise, so it is that of `sir`."""
    cloud = first_particles(decline.levels[moments[0] - 1], rates, PARTICLES, seed=seed)
    tracker = iupf_filter(ExponentialModel(), cloud, seed=seed, unscented=unscented)
    for rise_steps, now in enumerate(decline.observations[moments.start : moments.stop]):
        steps = now.step_s / now.usual_step_s
        level_sd, rate_sd = process_noise(max(math.log(now.level / now.healthy), now.noise), rise_steps)
        tracker.step(now.level, now.noise * now.level, (steps, level_sd * now.level * steps**0.5, rate_sd * steps**0.5))
        yield tracker.mean[0], tracker.mean[1]


def steps_to(threshold: float, level: float, rate: float) -> float:
    """The steps until the level reaches the threshold (20)."""
    if level >= threshold:
        return 0.0
    return math.log(threshold / level) / rate if level > 0 and rate > 0 else math.inf
