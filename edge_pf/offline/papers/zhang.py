"""Zhang et al. (2015): the effective size on the growth model, and the fault of the three tanks. All simulated."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edge_pf.filters import ParticleFilter
from edge_pf.filters.staipf import staipf_filter
from edge_pf.offline.papers import growth, tanks
from edge_pf.offline.papers.claims import Claim, figures, gain_holds

PROCESS_VARIANCE, PARTICLES = 10.0, 100
PUBLISHED_SIZES = 82.4, 33.4
PUBLISHED_FAILURE_STEP, PUBLISHED_LEAD = 73, 2


def claims(runs: int) -> Iterator[Claim]:
    yield from growth_claims(runs)
    yield from tank_claims(runs)


def growth_claims(runs: int) -> Iterator[Claim]:
    immune = growth.score(staipf_filter, PARTICLES, PROCESS_VARIANCE, runs)
    plain = growth.score(partial(staipf_filter, rounds=0), PARTICLES, PROCESS_VARIANCE, runs)
    best = growth.score(ParticleFilter, growth.REFERENCE_PARTICLES, PROCESS_VARIANCE, runs)
    yield Claim(
        "growth model, N_eff: with / without immune step",
        figures(PUBLISHED_SIZES, 1),
        figures([immune.effective_size, plain.effective_size], 1),
        gain_holds(immune.effective_size / plain.effective_size, PUBLISHED_SIZES[0] / PUBLISHED_SIZES[1]),
    )
    yield Claim("RMSE: with / without / 10,000 particles", "", figures([immune.rmse, plain.rmse, best.rmse]))


def tank_claims(runs: int) -> Iterator[Claim]:
    failure_step = float(np.median([tanks.failure_step(tanks.simulate(True, run)[0]) or np.inf for run in range(runs)]))
    yield Claim(
        "tanks, step at which a level leaves its band",
        str(PUBLISHED_FAILURE_STEP),
        f"{failure_step:.0f}",
        gain_holds(failure_step, PUBLISHED_FAILURE_STEP),
    )
    yield lead_claim("tanks, steps of warning, model as printed", leads(runs, valve_sd=0))
    yield lead_claim("tanks, steps of warning, valve as a fourth state", leads(runs))
    yield lead_claim("the same without the fading factor", leads(runs, most_fading=1))._replace(
        published="", reproduced=None
    )
    alarms = false_alarms(runs)
    yield Claim("tanks, healthy runs with an alarm", "0", f"{alarms} of {runs}", alarms == 0)


def leads(runs: int, **options: int) -> list[float]:
    """How many steps before each run's failure the alarm came."""
    found = []
    for run in range(runs):
        states, levels = tanks.simulate(True, run)
        alarm = tanks.alarm_step(tanks.fault_probabilities(levels, run, **options))
        found.append((tanks.failure_step(states) or np.inf) - (alarm or np.inf))
    return found


def lead_claim(subject: str, steps: list[float]) -> Claim:
    median, early = float(np.median(steps)), sum(step > 0 for step in steps)
    measured = f"{median:.0f}; in time in {early} of {len(steps)}"
    return Claim(subject, str(PUBLISHED_LEAD), measured, gain_holds(median, PUBLISHED_LEAD))


def false_alarms(runs: int) -> int:
    watches = (tanks.fault_probabilities(tanks.simulate(False, run)[1], run) for run in range(runs))
    return sum(tanks.alarm_step(watch) is not None for watch in watches)
