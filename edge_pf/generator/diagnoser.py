"""Blocks of samples in, findings and alarms out. A `Diagnoser` does no I/O and reads no clock."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from edge_pf.alarms import Alarm
from edge_pf.generator.findings import Finding
from edge_pf.generator.limits import Limits
from edge_pf.generator.machine import Machine
from edge_pf.generator.signals import STATOR_CURRENTS, STATOR_VOLTAGES, Block, Columns
from edge_pf.generator.state import State
from edge_pf.generator.verdict import SILENT

USUAL_GRIDS_HZ = (50.0, 60.0)


class Diagnosis(NamedTuple):
    """The outcome of one block."""

    findings: tuple[Finding, ...]  # one for each 50 ms that the block completed; without a machine, each 0.2 s
    alarms: tuple[Alarm, ...]  # changes only


class Diagnoser:
    """Watches one generator. Blocks may follow one another, or be snapshots with any gaps between them.

    Without a `machine` it takes the stator's currents, and its voltages if there are any, and looks for a turn short.
    """

    def __init__(self, machine: Machine | None = None, limits: Limits | None = None) -> None:
        self._machine = machine
        self._limits = limits or Limits()
        self._nominal_hz = (machine.grid_hz,) if machine else USUAL_GRIDS_HZ
        self._state = State.new(machine)

    @property
    def open_alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._state.verdict.alarms)

    @property
    def is_suspicious(self) -> bool:
        """Whether the filters see a fault that has no alarm yet. Later samples alone might not show it again."""
        return self._state.verdict.is_suspicious

    def update(self, block: Block) -> Diagnosis:
        """Diagnose one block. Raises InputError, and changes nothing, if its columns are wrong."""
        columns, state, machine, limits = self._columns(block), self._state, self._machine, self._limits
        frames, windows = [], []
        if machine and state.bank:
            frames = [state.bank.examine(span) for span in state.stream.cut(block, machine)]
        if STATOR_CURRENTS[0] in columns:
            windows = list(state.stator.examine(block, columns, self._nominal_hz, limits))

        verdict, has_voltages = state.verdict, STATOR_VOLTAGES[0] in columns
        alarms = verdict.clear(block.start_s, "Generator samples are arriving again.", SILENT)
        # In order of time, because what the filters make of the sensors bears on the stator.
        reviews = [(finding, False) for finding in frames] + [(finding, True) for finding in windows]
        for finding, is_window in sorted(reviews, key=lambda review: review[0].time_s):
            if is_window:
                alarms += verdict.review_stator(finding, machine, limits, has_voltages=has_voltages)
            elif machine:
                alarms += verdict.review(finding, machine, limits)
            if not machine:
                alarms += verdict.review_sensors(finding)
        return Diagnosis(tuple(frames if machine else windows), tuple(alarms))

    def learn_sound(self, record: Iterable[Block]) -> bool:
        """Learn the stator's baseline from a record of the healthy machine, and stop learning it from later blocks.

        Call it for each such record. Returns False if the record was too short or had no stator current.
        """
        blocks = ((block, self._columns(block)) for block in record)
        three_phase = ((block, columns) for block, columns in blocks if STATOR_CURRENTS[0] in columns)
        return self._state.stator.learn_healthy(three_phase, self._nominal_hz, self._limits)

    def silence(self, silent_s: float, now_s: float) -> tuple[Alarm, ...]:
        """Raise the `silent` alarm if the source has given nothing for too long. The next block clears it."""
        return tuple(self._state.verdict.silence(silent_s, now_s)) if silent_s >= self._limits.silence_s else ()

    def reset(self, now_s: float) -> tuple[Alarm, ...]:
        """Clear the alarms and learn again, after the generator was repaired or replaced."""
        kinds = [alarm.kind for alarm in self.open_alarms]
        cleared = self._state.verdict.clear(now_s, "The channel was reset.", *kinds)
        self._state = State.new(self._machine)
        return tuple(cleared)

    def save(self) -> bytes:
        return self._state.pack(self._machine)

    @classmethod
    def restore(cls, saved: bytes, machine: Machine | None = None, limits: Limits | None = None) -> Self:
        """Continue from a saved state, bit for bit.

        With another `machine` the filters start again, and open alarms stay until the new filters clear them.
        """
        diagnoser = cls(machine, limits)
        diagnoser._state = State.unpack(saved, machine)
        return diagnoser

    def _columns(self, block: Block) -> Columns:
        signals, table = block.table(stator_only=self._machine is None)
        return dict(zip(signals, table.T, strict=True))
