"""A `generator` channel: blocks of a generator's currents and voltages in, alarms out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from edge_pf.alarms import Alarm
from edge_pf.gateway.channels.base import Outcome
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import SourceSpec
from edge_pf.gateway.sources.generator import Unusable, read_block_source
from edge_pf.generator import Block, Diagnoser, Limits, Machine
from edge_pf.generator.signals import SIGNALS


def read_generator(section: Section) -> tuple[Machine, Limits, dict[str, str]]:
    """The tables that a channel shares with the file of `edge-pf diagnose --machine`."""
    tables = [section.section(name, required=name == "machine") for name in ("machine", "limits", "columns")]
    machine, limits = tables[0].build(Machine), tables[1].build(Limits)
    columns = {signal: str(tables[2].value(signal)) for signal in SIGNALS if signal in tables[2]}
    for table in tables:
        table.finish()
    return machine, limits, columns


@dataclass(frozen=True, slots=True)
class GeneratorSpec:
    machine: Machine
    limits: Limits
    source: SourceSpec
    conditions: Mapping[str, Any] = field(default_factory=dict)  # the speed comes with the samples

    @classmethod
    def read(cls, section: Section) -> Self:
        machine, limits, columns = read_generator(section)
        return cls(machine, limits, read_block_source(section.section("source"), columns))

    def open(self, state: bytes | None) -> "GeneratorChannel":
        if state is None:
            return GeneratorChannel(Diagnoser(self.machine, self.limits))
        return GeneratorChannel(Diagnoser.restore(state, self.machine, self.limits))


class GeneratorChannel:
    def __init__(self, diagnoser: Diagnoser) -> None:
        self._diagnoser = diagnoser
        self.silence, self.reset, self.save = diagnoser.silence, diagnoser.reset, diagnoser.save

    @property
    def open_alarms(self) -> Sequence[Alarm]:
        return self._diagnoser.open_alarms

    def correction(self, now_s: float) -> None:
        """It makes no reports."""

    def update(self, item: Block | Unusable) -> Outcome:
        if isinstance(item, Unusable):
            return Outcome(skipped=item.problem)
        findings, alarms = self._diagnoser.update(item)
        unused = findings and all(finding.skipped for finding in findings)
        return Outcome(alarms, skipped=findings[0].skipped if unused else None)
