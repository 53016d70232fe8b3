"""Where a generator channel's blocks come from: a followed table, a drop folder or an MQTT topic."""

import json
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from edge_pf.errors import InputError
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import Batch, SourceSpec
from edge_pf.gateway.sources.files.drop_folder import AFTERWARDS
from edge_pf.gateway.sources.files.followed_file import FollowedFile, content_digest
from edge_pf.gateway.sources.files.inbox import Entry, Inbox
from edge_pf.gateway.sources.generator.lead_in import LeadIn
from edge_pf.gateway.sources.generator.tables import BLOCK_ROWS, read_blocks, split_rows, table_signals
from edge_pf.gateway.sources.mqtt.subscription import Arrival, Limits, Subscription, SubscriptionSpec
from edge_pf.generator import Block
from edge_pf.generator.signals import find_signals
from edge_pf.readers import ColumnFollower, Row, TableOptions
from edge_pf.readers.waveforms.file_times import time_or_none
from edge_pf.readers.waveforms.formats import is_waveform_name
from edge_pf.times import HOUR_S, is_date, parse_iso_time

MESSAGES_PER_BATCH = 20  # all that mosquitto sends ahead under MQTT 3.1.1
CROWD = MESSAGES_PER_BATCH // 2  # with this many waiting there is no time to gather
MESSAGE_LIMITS = Limits(bytes=2**20, waiting=64, per_s=20)
MOST_FILE_ROWS = 100_000


class Unusable(NamedTuple):
    """Stands in for a block that could not be read."""

    problem: str


def read_block_source(section: Section, columns: Mapping[str, str], *, stator_only: bool) -> SourceSpec:
    kind = section.choice("kind", ("csv", "folder", "mqtt"))
    spec: SourceSpec
    if kind == "mqtt":
        gateway = f"{section.root.text('site')}.{section.root.text('turbine')}"
        spec = BlockTopicSpec(SubscriptionSpec.read(section), gateway, columns, _gather_s(section), stator_only)
    else:
        path = section.path("path")
        options = section.build(TableOptions, column=None, rpm_column=None, power_column=None)
        if kind == "csv":
            spec = BlockFileSpec(path, options, columns, _gather_s(section), stator_only)
        else:
            settle_s = section.number("settle_s", 5.0, least=0, most=HOUR_S)
            processed = section.choice("processed", AFTERWARDS, "keep")
            pattern = section.text("pattern", "*")
            spec = BlockFolderSpec(path, options, columns, pattern, settle_s, processed, stator_only)
    section.finish()
    return spec


def _gather_s(section: Section) -> float:
    return float(section.number("gather_s", 0.5, least=0, most=60))


@dataclass(frozen=True, slots=True)
class BlockFileSpec:
    path: Path
    options: TableOptions
    columns: Mapping[str, str]
    gather_s: float
    stator_only: bool = False
    shared = False

    @property
    def identity(self) -> str:
        return f"samples in {self.path.name}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "BlockFileSource":
        return BlockFileSource(next(iter(specs)), self, position)


class BlockFileSource:
    def __init__(self, channel: str, spec: BlockFileSpec, position: Any) -> None:
        self._channel, self._spec, self._position = channel, spec, position
        self._file: FollowedFile[Row] | None = None  # until the header has been seen
        self._signals: dict[str, str] = {}
        self._due_s = -math.inf

    def poll(self) -> Batch | None:
        if time.monotonic() < self._due_s:
            return None
        path, options = self._spec.path, self._spec.options
        if self._file is None:
            self._signals = table_signals(path, self._spec.columns, options, stator_only=self._spec.stator_only)
            names = list(self._signals.values())
            self._file = FollowedFile(path, lambda state: ColumnFollower(path, names, options, state), self._position)
        if not (rows := self._file.read(BLOCK_ROWS)):
            return None
        self._due_s = time.monotonic() + (self._spec.gather_s if len(rows) < BLOCK_ROWS else 0.0)
        try:
            items: list[Any] = split_rows(rows, list(self._signals))
        except InputError as error:
            return Batch([(self._channel, Unusable(str(error)))], self._file.position, str(error))
        items = items or [Unusable(rows[0].problem or "too few rows at a time to tell their rate")]
        return Batch([(self._channel, item) for item in items], self._file.position)

    def stored(self) -> None:
        """The file is its writer's to tidy."""

    def close(self) -> None:
        """Nothing stays open."""


@dataclass(frozen=True, slots=True)
class BlockFolderSpec:
    path: Path
    options: TableOptions
    columns: Mapping[str, str]
    pattern: str
    settle_s: float
    processed: str
    stator_only: bool = False
    shared = False

    @property
    def identity(self) -> str:
        return f"samples in {self.path}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "BlockFolderSource":
        return BlockFolderSource(next(iter(specs)), self, position)


class BlockFolderSource:
    def __init__(self, channel: str, spec: BlockFolderSpec, position: Any) -> None:
        self._channel, self._spec = channel, spec
        self._untidy: str | None = None
        self._inbox = Inbox(
            spec.path,
            position,
            wants=lambda name: is_waveform_name(name, spec.pattern),
            time_in_name=lambda name: time_or_none(name, spec.options),
            settle_s=spec.settle_s,
        )

    def poll(self) -> Batch | None:
        if (entry := self._inbox.next()) is None:
            return None
        try:
            items: list[Any] = self._read(entry)
            reason = None
        except (InputError, OSError) as error:
            items, reason = [Unusable(str(error))], str(error)
        if (reason and self._inbox.wait_longer(entry)) or not self._inbox.take(entry, reason):
            return None
        return Batch([(self._channel, item) for item in items], self._inbox.position, reason or self._untidy)

    def stored(self) -> None:
        self._untidy = None
        try:
            self._inbox.tidy(self._spec.processed)
        except OSError as error:
            self._untidy = f"files that were read cannot be put away: {error.strerror}"

    def close(self) -> None:
        """Nothing stays open."""

    def _read(self, entry: Entry) -> list[Block]:
        """Times that count from the file's own start are put after the time in its name."""
        path, blocks, rows = self._spec.path / entry.name, [], 0
        for block in read_blocks(path, self._spec.columns, self._spec.options, stator_only=self._spec.stator_only):
            if (rows := rows + block.length) > MOST_FILE_ROWS:
                raise InputError(f"{path}: over the limit of {MOST_FILE_ROWS:,} rows for a dropped file")
            blocks.append(block if is_date(block.start_s) else replace(block, start_s=entry.time_s + block.start_s))
        if not blocks:
            raise InputError(f"{path}: no two rows have rising times")
        return blocks


@dataclass(frozen=True, slots=True)
class BlockTopicSpec:
    subscription: SubscriptionSpec
    gateway: str  # names its session at the broker
    columns: Mapping[str, str]
    gather_s: float
    stator_only: bool = False
    glance: bool = False  # for `edge-pf check`, which must leave the service's session alone
    shared = False

    @property
    def identity(self) -> str:
        return f"samples on {self.subscription.topic}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "BlockTopicSource":
        return BlockTopicSource(next(iter(specs)), self, position)


class BlockTopicSource:
    """The broker keeps messages until they have been diagnosed, and one that it sends twice is known by its digest."""

    def __init__(self, channel: str, spec: BlockTopicSpec, position: Any) -> None:
        self._channel, self._spec = channel, spec
        self._digests: list[str] = list(position["digests"]) if position else []
        self._due_s = -math.inf
        self._lead_in = LeadIn()
        session = None if spec.glance else f"edge-pf.{spec.gateway}.{channel}.{content_digest(spec.identity.encode())}"
        self._subscription = Subscription(spec.subscription, self._parse, MESSAGE_LIMITS, durable_id=session)

    def poll(self) -> Batch | None:
        if time.monotonic() < self._due_s and self._subscription.waiting < CROWD:
            return None
        messages, problem = self._subscription.take(MESSAGES_PER_BATCH), self._subscription.complaint()
        if not messages and not problem:
            self._lead_in.wait(time.monotonic())
            return None
        self._due_s = time.monotonic() + self._spec.gather_s
        items = []
        for digest, block in messages:
            if digest not in self._digests:
                self._digests = [*self._digests[-2 * MESSAGES_PER_BATCH :], digest]
                items.append((self._channel, block))
        return Batch(items, {"digests": self._digests}, problem)

    def stored(self) -> None:
        self._lead_in.hold(self._subscription.acknowledgements, time.monotonic())

    def close(self) -> None:
        self._subscription.close()

    def _parse(self, arrival: Arrival) -> list[tuple[str, Block]]:
        block = parse_block(arrival.payload, self._spec.columns, stator_only=self._spec.stator_only)
        return [(content_digest(arrival.payload), block)]


def parse_block(payload: bytes, renamed: Mapping[str, str], *, stator_only: bool = False) -> Block:
    """Parses a block from a JSON object with `time`, `rate_hz` and a list for each signal. Raises ValueError."""
    try:
        message = json.loads(payload)
        start, rate_hz = message["time"], message["rate_hz"]
        start = parse_iso_time(start) if isinstance(start, str) else start
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ValueError("a block must be a JSON object with time (ISO 8601, or seconds) and rate_hz") from None
    found = find_signals(message, renamed, stator_only=stator_only)
    columns = {signal: message.get(name) for signal, name in found.items()}
    signals, table = Block(start, rate_hz, columns).table(stator_only=stator_only)
    return Block(start, rate_hz, dict(zip(signals, table.T, strict=True)))
