"""Blocks of samples in, findings and alarms out. A `Diagnoser` does no I/O and reads no clock."""

from typing import NamedTuple, Self

from edge_pf.alarms import Alarm
from edge_pf.generator.bank import Bank, Finding, Memory
from edge_pf.generator.frames import Stream
from edge_pf.generator.limits import Limits
from edge_pf.generator.machine import Machine
from edge_pf.generator.signals import Block
from edge_pf.generator.state import pack, unpack
from edge_pf.generator.verdict import SILENT, Verdict


class Diagnosis(NamedTuple):
    """The outcome of one block."""

    findings: tuple[Finding, ...]  # one for each 50 ms that the block completed
    alarms: tuple[Alarm, ...]  # changes only


class Diagnoser:
    """Watches one generator. Blocks may follow one another, or be snapshots with any gaps between them."""

    def __init__(self, machine: Machine, limits: Limits | None = None) -> None:
        self._machine = machine
        self._limits = limits or Limits()
        self._stream, self._bank, self._verdict = Stream(), Bank(machine, Memory()), Verdict()

    @property
    def open_alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._verdict.alarms)

    def update(self, block: Block) -> Diagnosis:
        """Raises InputError, and changes nothing, for a block with wrong columns."""
        findings = tuple(self._bank.examine(span) for span in self._stream.cut(block, self._machine))
        alarms = self._verdict.clear(block.start_s, "Generator samples are arriving again.", SILENT)
        for finding in findings:
            alarms += self._verdict.review(finding, self._machine, self._limits)
        return Diagnosis(findings, tuple(alarms))

    def silence(self, silent_s: float, now_s: float) -> tuple[Alarm, ...]:
        """Say how long the source has given nothing. Too long is an alarm, which the next block clears."""
        return tuple(self._verdict.silence(silent_s, now_s)) if silent_s >= self._limits.silence_s else ()

    def reset(self, now_s: float) -> tuple[Alarm, ...]:
        """The generator was repaired or replaced: clear its alarms and learn it again."""
        cleared = self._verdict.clear(now_s, "The channel was reset.", *(alarm.kind for alarm in self.open_alarms))
        self._stream, self._bank, self._verdict = Stream(), Bank(self._machine, Memory()), Verdict()
        return tuple(cleared)

    def save(self) -> bytes:
        return pack(self._machine, self._stream, self._bank, self._verdict)

    @classmethod
    def restore(cls, saved: bytes, machine: Machine, limits: Limits | None = None) -> Self:
        """Continue bit for bit. For another `machine` the filters start again, and open alarms stay until disproved."""
        diagnoser = cls(machine, limits)
        diagnoser._stream, diagnoser._bank, diagnoser._verdict = unpack(saved, machine)
        return diagnoser
