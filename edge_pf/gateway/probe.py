"""The tests behind `edge-pf check`. They leave the store alone, and do not disturb a running service."""

import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.checks.broker import PATIENCE_S, check_broker
from edge_pf.gateway.checks.finding import Finding
from edge_pf.gateway.checks.signals import signals_taken, ungiven_conditions
from edge_pf.gateway.checks.sources import check_condition, check_source
from edge_pf.gateway.config.load import Config
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.gateway.sources.kinds import at_a_glance
from edge_pf.gateway.sources.plan import FeedPlan, condition_name, plan_feeds

__all__ = ["Finding", "probe", "probe_offline"]


def probe(config: Config, wait_s: float) -> Iterator[Finding]:
    """Tests the state folder, the sources and the broker. `wait_s` is how long each source gets to give something."""
    logging.disable(logging.WARNING)  # the findings say it all
    try:
        trials = {name: _start(findings) for name, findings in _trials(config, wait_s)}
        yield _probe_state_dir(config.state_dir)
        deadline_s = time.monotonic() + wait_s + PATIENCE_S
        for name, trial in trials.items():
            yield from _findings(name, trial, deadline_s)
        yield check_broker(config)
    finally:
        logging.disable(logging.NOTSET)


def probe_offline(config: Config) -> Iterator[Finding]:
    for channel, spec in _bearings(config).items():
        by_name = "; a file's other columns may be found by their names" if isinstance(spec.source, CsvSpec) else ""
        yield Finding("note", channel, f"{signals_taken(spec)}{by_name}")
        yield from ungiven_conditions(channel, spec)


def _bearings(config: Config) -> dict[str, BearingSpec]:
    return {name: entry.spec for name, entry in config.channels.items() if isinstance(entry.spec, BearingSpec)}


def _probe_state_dir(folder: Path) -> Finding:
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110  (never raises)
    if existing.is_dir() and os.access(existing, os.W_OK | os.X_OK):
        return Finding("ok", "state_dir", f"{folder} can be written")
    return Finding("failed", "state_dir", f"this user cannot write to {existing}")


def _trials(config: Config, wait_s: float) -> Iterator[tuple[str, Iterator[Finding]]]:
    """Yields each source's name and its test, once for each source."""
    bearings, tried = _bearings(config), set()
    for plan in plan_feeds(config).values():
        specs = {channel: at_a_glance(spec) for channel, spec in plan.specs.items()}
        own = {name: bearings[name] for name in specs if name in bearings}
        yield plan.name, check_source(FeedPlan(plan.name, specs, plan.conditions), own, wait_s)
        for (channel, name), condition in plan.conditions.items():
            if condition not in tried:
                tried.add(condition)
                subject = condition_name(channel, name, condition)
                yield subject, check_condition(subject, name, condition, wait_s)


def _start(findings: Iterator[Finding]) -> SimpleQueue[Finding | None]:
    """Runs a test on a daemon thread, so that a source which hangs cannot block the command. None marks the end."""
    trial: SimpleQueue[Finding | None] = SimpleQueue()

    def run() -> None:
        for finding in findings:
            trial.put(finding)
        trial.put(None)

    Thread(target=run, daemon=True).start()
    return trial


def _findings(name: str, trial: SimpleQueue[Finding | None], deadline_s: float) -> Iterator[Finding]:
    if_late = Finding("failed", name, "it hangs")
    try:
        while finding := trial.get(timeout=max(0.0, deadline_s - time.monotonic())):
            yield finding
            if_late = Finding("note", name, "its conditions took too long to test; give a longer --wait")
    except Empty:
        yield if_late
