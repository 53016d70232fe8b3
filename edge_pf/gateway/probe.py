"""The tests behind `edge-pf check`. They leave the store alone, and do not disturb a running service."""

import logging
import os
import queue
import time
from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path
from threading import Thread
from typing import NamedTuple

from paho.mqtt.reasoncodes import ReasonCode

from edge_pf.gateway.config.load import Config, UplinkConfig
from edge_pf.gateway.sources.base import explain
from edge_pf.gateway.sources.kinds import at_a_glance
from edge_pf.gateway.sources.plan import FeedPlan, condition_name, plan_feeds
from edge_pf.readings import Reading
from edge_pf.times import iso_time
from edge_pf.wire.messages import Topic, encode
from edge_pf.wire.mqtt import CONNECT_TIMEOUT_S, Link, Session

PATIENCE_S = 3 * CONNECT_TIMEOUT_S


class Finding(NamedTuple):
    verdict: str  # ok, note or failed
    subject: str
    text: str


def probe(config: Config, wait_s: float) -> Iterator[Finding]:
    """`wait_s` is how long each source gets to give something."""
    logging.disable(logging.WARNING)  # the findings say it all
    try:
        trials = {plan.name: _start_trial(plan, wait_s) for plan in _plans(config)}
        yield _probe_state_dir(config.state_dir)
        deadline_s = time.monotonic() + wait_s + PATIENCE_S
        for name, trial in trials.items():
            try:
                yield trial.result(max(0.0, deadline_s - time.monotonic()))
            except TimeoutError:
                yield Finding("failed", name, "it hangs")
        yield _probe_broker(config.uplink)
    finally:
        logging.disable(logging.NOTSET)


def _probe_state_dir(folder: Path) -> Finding:
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110  (never raises)
    if existing.is_dir() and os.access(existing, os.W_OK | os.X_OK):
        return Finding("ok", "state_dir", f"{folder} can be written")
    return Finding("failed", "state_dir", f"this user cannot write to {existing}")


def _plans(config: Config) -> Iterator[FeedPlan]:
    for plan in plan_feeds(config).values():
        yield FeedPlan(plan.name, {channel: at_a_glance(spec) for channel, spec in plan.specs.items()}, plan.conditions)
        for (channel, quantity), condition in plan.conditions.items():
            yield FeedPlan(condition_name(channel, quantity, condition), {channel: condition.source})


def _start_trial(plan: FeedPlan, wait_s: float) -> Future[Finding]:
    """On a daemon thread, so that a source which hangs cannot keep the command from ending."""
    trial: Future[Finding] = Future()
    Thread(target=lambda: trial.set_result(_probe_source(plan, wait_s)), daemon=True).start()
    return trial


def _probe_source(plan: FeedPlan, wait_s: float) -> Finding:
    deadline_s = time.monotonic() + wait_s
    try:
        with plan.open(lambda _: None) as inputs:
            while (batch := inputs.source.poll()) is None:
                if time.monotonic() > deadline_s:
                    return Finding("note", plan.name, f"no error, but nothing came within {wait_s:g} s")
                time.sleep(0.1)
    except Exception as error:
        return Finding("failed", plan.name, explain(error))
    items = [item for _, item in batch.items]
    usable = [item for item in items if not getattr(item, "problem", None)]
    if not usable:
        return Finding("failed", plan.name, batch.problem or (items[0].problem if items else "it gave nothing usable"))
    first = usable[0]
    if isinstance(first, Reading) and first.time_s is not None:
        return Finding("ok", plan.name, f"read {first.value:g} at {iso_time(first.time_s)}")
    return Finding("ok", plan.name, "it gives data")


def _probe_broker(uplink: UplinkConfig) -> Finding:
    topic = str(Topic(uplink.site, uplink.turbine, "check"))
    payload = encode({"site": uplink.site, "turbine": uplink.turbine, "time": iso_time(int(time.time()))})
    outcomes: queue.SimpleQueue[tuple[str | None, str]] = queue.SimpleQueue()  # a protocol if it worked, and a text

    def published(session: Session, _mid: int, reason: ReasonCode) -> None:
        refusal = f"the broker at {uplink.broker} refused a test message on {topic}: {reason}; check its ACL"
        outcomes.put((None, refusal) if reason.is_failure else (session.protocol, ""))

    def connected(session: Session) -> None:
        session.publish(topic, payload)

    link = Link(
        uplink.broker,
        f"{uplink.client_id}.check",
        on_connect=connected,
        on_published=published,
        on_down=lambda _, problem: outcomes.put((None, problem)),
    )
    link.start()
    try:
        protocol, problem = outcomes.get(timeout=PATIENCE_S)
    except queue.Empty:
        protocol, problem = None, f"the broker at {uplink.broker} did not acknowledge a test message on {topic}"
    finally:
        link.stop()
    if protocol is None:
        return Finding("failed", "broker", problem)
    if protocol == "5":
        return Finding("ok", "broker", f"{uplink.broker} accepted a test message on {topic} (MQTT 5)")
    return Finding("note", "broker", f"{uplink.broker} acknowledged a test message, but MQTT 3.1.1 hides an ACL denial")
