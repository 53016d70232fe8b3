"""A `generator` channel: blocks of a generator's currents and voltages in, alarms out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from edge_pf.alarms import Alarm
from edge_pf.gateway.channels.base import Outcome, Skip
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import SourceSpec
from edge_pf.gateway.sources.generator.kinds import BlockFolderSpec, Unusable, read_block_source
from edge_pf.generator import Block, Diagnoser, Limits, Machine
from edge_pf.generator.signals import SIGNALS
from edge_pf.times import MINUTE_S

SAVE_EVERY_S = 15 * MINUTE_S
SAVE_SUSPICION_EVERY_S = MINUTE_S
_SKIPS = {  # by a part of the reason; an idle machine and a wrong unit can look alike
    "little or no voltage": Skip.STANDSTILL,
    "off the grid": Skip.LOW_LOAD,
    "a stopped machine": Skip.LOW_LOAD,
}


def read_generator(section: Section) -> tuple[Machine | None, Limits, dict[str, str]]:
    """Reads the tables that a channel shares with the file of `edge-pf diagnose --machine`."""
    tables = [section.section(name, required=False) for name in ("machine", "limits", "columns")]
    machine, limits = tables[0].build(Machine) if "machine" in section else None, tables[1].build(Limits)
    columns = {signal: str(tables[2].value(signal)) for signal in SIGNALS if signal in tables[2]}
    for table in tables:
        table.finish()
    return machine, limits, columns


@dataclass(frozen=True, slots=True)
class GeneratorSpec:
    machine: Machine | None
    limits: Limits
    source: SourceSpec
    conditions: Mapping[str, Any] = field(default_factory=dict)  # the speed comes with the samples

    @classmethod
    def read(cls, section: Section) -> Self:
        machine, limits, columns = read_generator(section)
        return cls(machine, limits, read_block_source(section.section("source"), columns, stator_only=machine is None))

    def open(self, state: bytes | None) -> "GeneratorChannel":
        machine, limits = self.machine, self.limits
        diagnoser = Diagnoser(machine, limits) if state is None else Diagnoser.restore(state, machine, limits)
        # A dropped file may be deleted once it is read, so what it taught must be stored first.
        return GeneratorChannel(diagnoser, is_stream=not isinstance(self.source, BlockFolderSpec))


class GeneratorChannel:
    """Runs a `Diagnoser`, and decides when to store its state. Storing it with every block would wear out an SD card.

    It is stored with each change of an alarm, when a fault is first suspected, and otherwise now and then. After a
    crash a file is read again from the stored place, and a broker sends again what was not acknowledged.
    """

    is_learning = sends_reports = False

    def __init__(self, diagnoser: Diagnoser, *, is_stream: bool = False) -> None:
        self._diagnoser, self._is_stream = diagnoser, is_stream
        self._end_s = math.inf
        self._stored_s = self._unstored_s = 0.0  # since it was opened, by the samples' clock
        self._suspected_s = -math.inf
        self._skipped: str | None = None
        self.silence, self.reset, self.save = diagnoser.silence, diagnoser.reset, diagnoser.save

    @property
    def open_alarms(self) -> Sequence[Alarm]:
        return self._diagnoser.open_alarms

    def correction(self, now_s: float) -> None:
        """It makes no reports."""

    def update(self, item: Block | Unusable) -> Outcome:
        if isinstance(item, Unusable):
            return Outcome(skipped=item.problem, can_wait=self._is_stream)
        findings, alarms = self._diagnoser.update(item)
        if findings:  # a block that ends no frame shares the fate of the last
            self._skipped = findings[0].skipped if all(finding.skipped for finding in findings) else None
        skip = next((skip for part, skip in _SKIPS.items() if part in (self._skipped or "")), Skip.FAULT)
        can_wait = self._is_stream and not self._is_due(item, has_news=bool(alarms))
        return Outcome(alarms, skipped=self._skipped, can_wait=can_wait, skip=skip, time_s=item.start_s)

    def _is_due(self, block: Block, *, has_news: bool) -> bool:
        """Whether to store the state now.

        The wait starts short and doubles, so that an early crash cannot lose everything.
        """
        duration_s = block.length / block.rate_hz
        self._unstored_s += duration_s + max(block.start_s - self._end_s, 0.0)
        self._end_s, watched_s = block.start_s + duration_s, self._stored_s + self._unstored_s
        if self._diagnoser.is_suspicious and watched_s - self._suspected_s >= SAVE_SUSPICION_EVERY_S:
            self._suspected_s = watched_s
        elif not has_news and self._unstored_s < min(self._stored_s, SAVE_EVERY_S):
            return False
        self._stored_s, self._unstored_s = watched_s, 0.0
        return True
