"""The tests behind `edge-pf check`. They leave the store alone, and do not disturb a running service."""

import logging
import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from threading import Thread

from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.checks.broker import PATIENCE_S, check_broker
from edge_pf.gateway.checks.finding import Finding
from edge_pf.gateway.checks.sources import check_source, ungiven_conditions
from edge_pf.gateway.config.load import Config
from edge_pf.gateway.sources.kinds import at_a_glance
from edge_pf.gateway.sources.plan import FeedPlan, condition_name, plan_feeds

__all__ = ["Finding", "probe", "probe_offline"]


def probe(config: Config, wait_s: float) -> Iterator[Finding]:
    """`wait_s` is how long each source gets to give something."""
    logging.disable(logging.WARNING)  # the findings say it all
    try:
        trials = {plan.name: _start_trial(plan, bearings, wait_s) for plan, bearings in _plans(config)}
        yield _probe_state_dir(config.state_dir)
        deadline_s = time.monotonic() + wait_s + PATIENCE_S
        for name, trial in trials.items():
            try:
                yield from trial.result(max(0.0, deadline_s - time.monotonic()))
            except TimeoutError:
                yield Finding("failed", name, "it hangs")
        yield check_broker(config)
    finally:
        logging.disable(logging.NOTSET)


def probe_offline(config: Config) -> Iterator[Finding]:
    for channel, spec in _bearings(config).items():
        yield from ungiven_conditions(channel, spec)


def _bearings(config: Config) -> dict[str, BearingSpec]:
    return {name: entry.spec for name, entry in config.channels.items() if isinstance(entry.spec, BearingSpec)}


def _probe_state_dir(folder: Path) -> Finding:
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110  (never raises)
    if existing.is_dir() and os.access(existing, os.W_OK | os.X_OK):
        return Finding("ok", "state_dir", f"{folder} can be written")
    return Finding("failed", "state_dir", f"this user cannot write to {existing}")


def _plans(config: Config) -> Iterator[tuple[FeedPlan, dict[str, BearingSpec]]]:
    """Each source once, with the channels whose indicator it gives."""
    bearings, tried = _bearings(config), set()
    for plan in plan_feeds(config).values():
        specs = {channel: at_a_glance(spec) for channel, spec in plan.specs.items()}
        speeds = {key: spec for key, spec in plan.conditions.items() if key[1] == "rpm"}  # which a waveform needs
        yield FeedPlan(plan.name, specs, speeds), {name: bearings[name] for name in specs if name in bearings}
        for (channel, quantity), condition in plan.conditions.items():
            if condition.source not in tried:
                tried.add(condition.source)
                yield FeedPlan(condition_name(channel, quantity, condition), {channel: condition.source}), {}


def _start_trial(plan: FeedPlan, bearings: Mapping[str, BearingSpec], wait_s: float) -> Future[list[Finding]]:
    """On a daemon thread, so that a source which hangs cannot keep the command from ending."""
    trial: Future[list[Finding]] = Future()
    Thread(target=lambda: trial.set_result(check_source(plan, bearings, wait_s)), daemon=True).start()
    return trial
