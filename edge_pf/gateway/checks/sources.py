"""Reads from a source as the service would, and judges what it gives."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any

from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.checks.finding import Finding
from edge_pf.gateway.sources.base import Batch, Source, SourceSpec, explain, is_plausible
from edge_pf.gateway.sources.conditions import QUANTITIES
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.gateway.sources.modbus.register import ModbusSource
from edge_pf.gateway.sources.mqtt.sparkplug import SparkplugSpec
from edge_pf.gateway.sources.mqtt.sparkplug_metric import NEEDS_BIRTH
from edge_pf.gateway.sources.mqtt.topic import TopicSpec
from edge_pf.gateway.sources.plan import FeedPlan
from edge_pf.prognosis import Settings
from edge_pf.readings import Reading
from edge_pf.times import iso_time

LISTEN_ON_S = 3.0  # after a topic's first reading, for a second series to show
JUDGED_READINGS = 9  # by their median, so that one spike fails nothing
MOST_TIMES_THRESHOLD = 20
TEMPERATURES = (-100, 500)  # of a bearing, in °C, °F or K
GATES = {"power": "rated_power", "rpm": "min_rpm"}


@dataclass(slots=True)
class _Heard:
    latest: deque[Any] = field(default_factory=lambda: deque(maxlen=JUDGED_READINGS))  # usable items of one channel
    quantities: set[str] = field(default_factory=set)  # that came with them
    skipped: str | None = None
    batch: Batch | None = None  # the last

    def add(self, batch: Batch, channel: str) -> None:
        self.batch = batch
        for item in (item for owner, item in batch.items if owner == channel):
            self.quantities |= {name for name in QUANTITIES if getattr(item, name, None) is not None}
            if problem := getattr(item, "problem", None):
                self.skipped = problem
            else:
                self.latest.append(item)


def check_source(plan: FeedPlan, bearings: Mapping[str, BearingSpec], wait_s: float) -> list[Finding]:
    """`bearings` holds the channels whose indicator it gives, if any."""
    heard = {channel: _Heard() for channel in plan.specs}
    try:
        with plan.open(lambda _: None) as inputs:
            _listen(inputs.source, next(iter(plan.specs.values())), heard, wait_s)
    except Exception as error:
        findings = [Finding("failed", plan.name, explain(error))]
    else:
        channel = max(heard, key=lambda channel: bool(heard[channel].latest))
        settings = bearings[channel].settings if channel in bearings else None
        finding = _judge(plan.name, heard[channel], settings, wait_s)
        if finding.verdict == "failed" and isinstance(inputs.source, ModbusSource):
            finding = finding._replace(text=f"{finding.text}\n{inputs.source.alternatives()}")
        findings = [finding]
    for channel, spec in bearings.items():
        findings += ungiven_conditions(channel, spec, heard[channel].quantities if heard[channel].latest else None)
    return findings


def ungiven_conditions(channel: str, spec: BearingSpec, in_readings: set[str] | None = None) -> Iterator[Finding]:
    """Without readings to go by, it speaks only where the config leaves no doubt."""
    given = {*spec.conditions, *(_may_give(spec.source) if in_readings is None else in_readings)}
    for quantity, key in GATES.items():
        if getattr(spec.settings, key) is not None and quantity not in given:
            advice = f"add {quantity}_source, or name its column or field"
            yield Finding("warn", channel, f"{key} has no effect, as the channel is given no {quantity}; {advice}")
    if spec.settings.quantity == "temperature" and "ambient" not in given:
        advice = "add ambient_source, or name its column or field"
        yield Finding("note", channel, f"with no ambient temperature it is slower to see a fault; {advice}")


def _may_give(source: SourceSpec) -> set[str]:
    if isinstance(source, TopicSpec):
        return {quantity for quantity, _ in source.format.condition_fields}
    return set(QUANTITIES) if hasattr(source, "path") else set()  # a file or a folder may have any


def _listen(source: Source, spec: SourceSpec, heard: Mapping[str, _Heard], wait_s: float) -> None:
    """A file is read to its end, and a broker's messages awaited. Of any other source, the first answer will do."""
    deadline_s = time.monotonic() + wait_s
    while True:
        batch = source.poll()
        for channel, each in heard.items() if batch else ():
            each.add(batch, channel)  # type: ignore[arg-type]
        if batch and batch.is_ambiguous:
            return
        if isinstance(spec, TopicSpec | SparkplugSpec):
            if any(each.latest for each in heard.values()):
                deadline_s = min(deadline_s, time.monotonic() + LISTEN_ON_S * isinstance(spec, TopicSpec))
        elif any(each.batch for each in heard.values()) and not (batch and isinstance(spec, CsvSpec)):
            return
        if time.monotonic() >= deadline_s:
            return
        if batch is None:
            time.sleep(0.1)


def _judge(subject: str, heard: _Heard, settings: Settings | None, wait_s: float) -> Finding:
    if heard.batch is None:
        return Finding("note", subject, f"no error, but nothing came within {wait_s:g} s")
    problem = heard.batch.problem
    if problem and NEEDS_BIRTH in problem:  # the service may well have heard one
        return Finding("warn", subject, problem)
    if not heard.latest or heard.batch.is_ambiguous:
        return Finding("failed", subject, problem or heard.skipped or "it gave nothing usable")
    text, last = "it gives data", heard.latest[-1]
    if isinstance(last, Reading) and last.time_s is not None:
        text = f"read {last.value:g} at {iso_time(last.time_s)}"
        usual = median_low(reading.value for reading in heard.latest)
        if doubt := _doubt(usual, settings):
            return Finding(
                "failed", subject, f"it reads {usual:g}, which is {doubt}; check what is read, and its scale"
            )
    return Finding("warn", subject, f"{text}, but {problem}") if problem else Finding("ok", subject, text)


def _doubt(value: float, settings: Settings | None) -> str | None:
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
