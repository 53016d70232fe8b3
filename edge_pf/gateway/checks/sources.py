"""Reads from a source as the service would, and judges what it gives."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from statistics import median_low
from typing import Any

from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.checks.finding import Finding
from edge_pf.gateway.checks.signals import blind_spots, file_advice, signals_taken, ungiven_conditions
from edge_pf.gateway.sources.base import Batch, Source, SourceSpec, explain, is_plausible
from edge_pf.gateway.sources.conditions import QUANTITIES, ConditionSpec, quantity_of
from edge_pf.gateway.sources.files.csv_file import CsvSource, CsvSpec
from edge_pf.gateway.sources.modbus.register import ModbusSource
from edge_pf.gateway.sources.mqtt.sparkplug import SparkplugSpec
from edge_pf.gateway.sources.mqtt.sparkplug_metric import NEEDS_BIRTH
from edge_pf.gateway.sources.mqtt.topic import TopicSpec
from edge_pf.gateway.sources.plan import FeedPlan, Inputs
from edge_pf.prognosis import Settings
from edge_pf.readers.cells.numbers import SignRestorer
from edge_pf.readings import Reading
from edge_pf.times import MINUTE_S, iso_time

LISTEN_ON_S = 3.0  # after a topic's first reading, for a second series to show
JUDGED_READINGS = 9  # by their median, so that one spike fails nothing
MOST_TIMES_THRESHOLD = 20
TEMPERATURES = (-100, 500)  # of a bearing, in °C, °F or K
FUTURE_S = 5 * MINUTE_S


@dataclass(slots=True)
class _Heard:
    latest: deque[Any] = field(default_factory=lambda: deque(maxlen=JUDGED_READINGS))  # usable items of one channel
    quantities: set[str] = field(default_factory=set)  # that came with them
    skipped: str | None = None
    skipped_in_a_row: int = 0
    batch: Batch | None = None  # the last

    def add(self, batch: Batch, channel: str) -> None:
        self.batch = batch
        for item in (item for owner, item in batch.items if owner == channel):
            self.quantities |= {name for name in QUANTITIES if getattr(item, name, None) is not None}
            if problem := getattr(item, "problem", None):
                self.skipped, self.skipped_in_a_row = problem, self.skipped_in_a_row + 1
            else:
                self.latest.append(item)
                self.skipped_in_a_row = 0


def check_source(plan: FeedPlan, bearings: Mapping[str, BearingSpec], wait_s: float) -> Iterator[Finding]:
    """Reads the source, and gives its own finding. Then come those of `bearings`, the channels that it feeds."""
    heard = {channel: _Heard() for channel in plan.specs}
    try:
        with plan.open(lambda _: None) as inputs:
            _listen(inputs.source, next(iter(plan.specs.values())), heard, wait_s)
            channel = max(heard, key=lambda channel: bool(heard[channel].latest))
            settings = bearings[channel].settings if channel in bearings else None
            finding = _judge(plan.name, heard[channel], settings, wait_s)
            yield _with_details(_with_signals(finding, bearings, inputs.source), inputs.source)
            for channel, spec in bearings.items():
                yield from _check_channel(channel, spec, heard[channel], inputs)
    except Exception as error:
        yield _with_signals(Finding("failed", plan.name, explain(error)), bearings, None)
        for channel, spec in bearings.items():
            yield from ungiven_conditions(channel, spec)


def check_condition(subject: str, name: str, spec: ConditionSpec, wait_s: float) -> Iterator[Finding]:
    heard, signs = _Heard(), SignRestorer()
    try:
        with closing(spec.source.open({name: spec.source}, None)) as source:
            _listen(source, spec.source, {name: heard}, wait_s)
    except Exception as error:
        yield Finding("failed", subject, explain(error))
        return
    heard.latest = deque(replace(each, value=spec.scale * signs.signed(each.value)) for each in heard.latest)
    is_temperature = quantity_of(name) in ("ambient", "reference")
    settings = Settings(quantity="temperature") if is_temperature else None
    yield _with_details(_judge(subject, heard, settings, wait_s), source, spec.scale)


def _check_channel(channel: str, spec: BearingSpec, heard: _Heard, inputs: Inputs) -> Iterator[Finding]:
    yield from ungiven_conditions(channel, spec, heard.quantities if heard.latest else None)
    if heard.latest:
        readings = [reading for _, reading in inputs.filled_in([(channel, each) for each in heard.latest])]
        answered = [each.name for owner, each in inputs.conditions.values() if owner == channel and each.has_answered]
        yield from blind_spots(channel, spec, readings, answered)
        yield from file_advice(channel, spec)


def _with_signals(finding: Finding, bearings: Mapping[str, BearingSpec], source: Source | None) -> Finding:
    in_file = source.taken if isinstance(source, CsvSource) else None
    taken = {channel: signals_taken(spec, in_file) for channel, spec in bearings.items()}
    if len(taken) == 1:
        return finding._replace(text=f"{finding.text}; {taken.popitem()[1]}")
    return finding._replace(text="\n".join([finding.text, *(f"{channel}: {each}" for channel, each in taken.items())]))


def _with_details(finding: Finding, source: Source, scale: float = 1.0) -> Finding:
    if finding.verdict == "failed" and isinstance(source, ModbusSource):
        return finding._replace(text=f"{finding.text}\n{source.alternatives(scale)}")
    return finding


def _listen(source: Source, spec: SourceSpec, heard: Mapping[str, _Heard], wait_s: float) -> None:
    """Collects what the source gives.

    A file is read to its end, and a broker's messages awaited. Of any other source, the first answer will do.
    """
    deadline_s = time.monotonic() + wait_s
    while True:
        batch = source.poll()
        for channel, each in heard.items() if batch else ():
            each.add(batch, channel)  # type: ignore[arg-type]
        if batch and batch.is_ambiguous:
            return
        if isinstance(spec, TopicSpec | SparkplugSpec):
            if any(each.latest for each in heard.values()):
                deadline_s = min(deadline_s, time.monotonic() + (LISTEN_ON_S if isinstance(spec, TopicSpec) else 0))
        elif any(each.batch for each in heard.values()) and not (batch and isinstance(spec, CsvSpec)):
            return
        if time.monotonic() >= deadline_s:
            return
        if batch is None:
            time.sleep(0.1)


def _judge(subject: str, heard: _Heard, settings: Settings | None, wait_s: float) -> Finding:
    if heard.batch is None:
        return Finding("note", subject, f"no error, but nothing came within {wait_s:g} s, so it is not tested")
    problem = heard.batch.problem
    if heard.skipped_in_a_row >= JUDGED_READINGS and heard.latest:
        problem = problem or f"its last {heard.skipped_in_a_row:,} readings are skipped: {heard.skipped}"
    if problem and NEEDS_BIRTH in problem:  # the service may well have heard one
        return Finding("warn", subject, problem)
    if not heard.latest or heard.batch.is_ambiguous:
        return Finding("failed", subject, problem or heard.skipped or "it gave nothing usable")
    text, last = "it gives data", heard.latest[-1]
    if isinstance(last, Reading) and last.time_s is not None:
        text = f"read {last.value:g} at {iso_time(last.time_s)}"
        if last.time_s > time.time() + FUTURE_S:
            problem = problem or "that is in the future; check both clocks, and time_zone"
        usual = median_low(reading.value for reading in heard.latest)
        if fault := _implausibility(usual, settings):
            return Finding(
                "failed", subject, f"it reads {usual:g}, which is {fault}; check what is read, and its scale"
            )
    return Finding("warn", subject, f"{text}, but {problem}") if problem else Finding("ok", subject, text)


def _implausibility(value: float, settings: Settings | None) -> str | None:
    if not is_plausible(value):
        return "not plausible"
    if settings is None:
        return None
    if settings.quantity == "temperature":
        return None if TEMPERATURES[0] <= value <= TEMPERATURES[1] else "not plausible for a temperature"
    if value < 0:
        return "not plausible for a level of vibration"
    limit, _ = settings.limit_and_unit
    if limit is not None and value > MOST_TIMES_THRESHOLD * limit:
        return f"not plausible beside a threshold of {limit:g}"
    return None
