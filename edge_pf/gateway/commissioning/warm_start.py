"""A channel learns from its past in a process of its own, and the gateway then goes on from that state."""

import json
import logging
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from tempfile import NamedTemporaryFile
from typing import Any

from edge_pf.errors import InputError
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.channels.stopped import stopped_channels
from edge_pf.gateway.config.load import Config
from edge_pf.gateway.control import ask_service
from edge_pf.gateway.sources.conditions import JoinedSignal, conditions_of
from edge_pf.gateway.status import stopped_status
from edge_pf.readings import Reading
from edge_pf.times import MINUTE_S, spoken_time

CLOCKS_DIFFER_S = 5 * MINUTE_S
REASONS_COUNTED = 100  # a reason may quote its cell, so there can be as many as rows
MOST_REPORTS = 1000  # of a history, for the hub


@dataclass(slots=True)
class ThinnedReports:
    """One report for each stretch of readings: that with the highest estimate, so that a past rise still shows."""

    reports: list[dict[str, Any]] = field(default_factory=list)
    stretch: int = 1  # readings
    count: int = 0

    def add(self, report: dict[str, Any]) -> None:
        if self.count == MOST_REPORTS * self.stretch:
            self.reports = [
                max(pair, key=_estimate) for pair in zip(self.reports[::2], self.reports[1::2], strict=True)
            ]
            self.stretch *= 2
        if self.count % self.stretch:
            report = max(report, self.reports.pop(), key=_estimate)
        self.reports.append(report)
        self.count += 1


def _estimate(report: dict[str, Any]) -> float:
    return float(report["value"] if report["estimate"] is None else report["estimate"])


@dataclass(slots=True)
class WarmStart:
    """What a history came to."""

    state: bytes = b""
    past: ThinnedReports = field(default_factory=ThinnedReports)
    used: int = 0
    first_s: float = math.inf  # of the readings used
    last_s: float = -math.inf
    conditions: set[str] = field(default_factory=set)  # those that came with the readings
    skipped: Counter[str] = field(default_factory=Counter)

    def count(self, reading: Reading, skipped: str | None) -> None:
        if skipped is None and reading.time_s is not None:
            self.used += 1
            self.first_s, self.last_s = min(self.first_s, reading.time_s), reading.time_s
            self.conditions.update(name for name, value in conditions_of(reading).items() if value is not None)
        elif skipped and (len(self.skipped) < REASONS_COUNTED or skipped in self.skipped):
            self.skipped[skipped] += 1


def learn(spec: BearingSpec, history: Iterable[Reading]) -> WarmStart:
    """Learns a channel's state from its history.

    Nothing is published. Raises InputError for a history that is of no use.
    """
    spec = replace(spec, report_every_s=0.0)
    channel, learned, now_s = spec.open(None), WarmStart(), time.time()
    before_the_tail, until_s = None, -math.inf
    for reading in _with_conditions(spec, history):
        outcome = channel.update(reading)
        if outcome.report:
            learned.past.add(outcome.report)
        skipped = outcome.skipped
        learned.count(reading, skipped)
        # A sensor that was dead as the history ended is old news: live readings will tell how it is now.
        before_the_tail = None if skipped is None else before_the_tail or channel.save()
        if reading.time_s is not None and until_s < reading.time_s <= now_s:
            until_s = reading.time_s
    if not learned.used:
        why = "".join(f"; {count:,} × {reason}" for reason, count in learned.skipped.most_common(3))
        raise InputError(f"it has no reading to learn from{why}")
    if learned.last_s > now_s + CLOCKS_DIFFER_S:  # the channel would be blind until then
        raise InputError(
            f"it ends at {spoken_time(learned.last_s)}, in the future; check --time-zone and this computer's clock"
        )
    channel = spec.open(before_the_tail) if before_the_tail else channel
    channel.go_live(max(until_s, learned.last_s))
    learned.state = channel.save()
    return learned


def _with_conditions(spec: BearingSpec, history: Iterable[Reading]) -> Iterator[Reading]:
    """Adds speed, power and ambient to past readings, where the config takes them from files."""
    with ExitStack() as opened:
        conditions = {
            quantity: opened.enter_context(closing(JoinedSignal(quantity, each, None)))
            for quantity, each in spec.conditions.items()
            if not each.is_live
        }
        for reading in history:
            for condition in conditions.values():
                reading = condition.fill_in(reading)
            yield reading


def has_learned(config: Config, name: str) -> bool:
    """Whether the channel already has a verdict, which a warm start would throw away."""
    status = ask_service(config.state_dir, {"command": "status"}) or stopped_status(config.state_dir)
    report = status["channels"].get(name, {}).get("report")
    return bool(report) and report["health"] != "learning"


def hand_over(config: Config, name: str, learned: WarmStart) -> None:
    """Gives the learned state to the running service, or else writes it to its store."""
    history = [report | {"history": True} for report in learned.past.reports]
    if config.state_dir.is_dir():
        with ExitStack() as files:
            request = {"command": "adopt", "channel": name}
            for key, content in (("file", learned.state), ("history", json.dumps(history).encode())):
                file = files.enter_context(NamedTemporaryFile(dir=config.state_dir, suffix=".learned"))
                file.write(content)
                file.flush()
                request[key] = file.name
            if ask_service(config.state_dir, request):
                return
    logging.disable(logging.WARNING)  # the caller shows the alarms itself
    try:
        with stopped_channels(config) as channels:
            channels.adopt(name, learned.state, history)
    finally:
        logging.disable(logging.NOTSET)
