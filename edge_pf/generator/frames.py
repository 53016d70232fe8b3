"""Cuts samples into frames of 50 ms: space vectors of the Γ circuit, turning with the grid, at 1 kHz or less."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_pf.generator.machine import Machine
from edge_pf.generator.samples import CLARKE, Samples, filled
from edge_pf.generator.signals import DQ, PHASES, Block, Columns

FRAME_S = 0.05
FASTEST_STEP_HZ = 1000.0  # faster samples are averaged down to this or less
SPEED_RANGE = (0.5, 1.5)  # of synchronous speed; no converter covers more


@dataclass(frozen=True, slots=True)
class Frame:
    """50 ms of signals, with a row for each point in time. The first repeats the last of the frame before."""

    step_rad: float  # how far the grid turns between points, at its nominal frequency
    vectors: NDArray[np.complex128]  # i_s, i_r, v_s, v_r; currents are multiplied by the stator's reactance
    grid_speed: NDArray[np.float64]  # as shares of the nominal
    rotor_speed: NDArray[np.float64]
    axes: NDArray[np.complex128]  # where the input's d axis, the stator's phase a and the rotor's phase a point
    knows_phases: bool  # whether those last two are known outright, and not only by how they turn


@dataclass(frozen=True, slots=True)
class Span:
    end_s: float
    duration_s: float
    follows_on: bool  # from the span before, with no gap
    frame: Frame | str  # or why it cannot be used


@dataclass(slots=True)
class Stream(Samples):
    angles: list[float] = field(default_factory=lambda: [0.0, 0.0])  # of grid and rotor, where found from speeds

    def cut(self, block: Block, machine: Machine) -> Iterator[Span]:
        self.add(block, *block.table())
        averaged = math.ceil(self.rate_hz / FASTEST_STEP_HZ - 0.01)
        length = averaged * round(FRAME_S * self.rate_hz / averaged)
        while len(self.waiting) >= length + averaged:
            frame = self._frame(self.waiting[: length + averaged], averaged, machine)
            self.waiting = self.waiting[length:]
            follows_on, self.follows_on = self.follows_on, True
            end_s = self.next_s - (len(self.waiting) - averaged + 1) / block.rate_hz
            yield Span(end_s, length / self.rate_hz, follows_on, frame)
        self.waiting = self.waiting.copy()  # let go of the block

    def _frame(self, table: NDArray[np.float64], averaged: int, machine: Machine) -> Frame | str:
        count = len(table)
        if isinstance(rows := self.readable_rows(table), str):
            return rows
        table = table[rows]
        column = dict(zip(self.signals, table.T, strict=True))

        sample_rad = machine.grid_rad_s / self.rate_hz
        given = (column["grid_hz"] / machine.grid_hz if "grid_hz" in column else None, _shaft_speed(column, machine))
        angles, speeds = np.empty((2, count)), np.empty((2, count))
        for index, name in enumerate(("grid_angle", "rotor_angle")):
            if name in column:
                # Unwrapped about synchronous speed, so that it may turn more than half a turn between samples.
                lead = np.unwrap(column[name] - sample_rad * rows)
                angles[index] = filled(lead, rows, count) + sample_rad * np.arange(count)
                speeds[index] = np.gradient(angles[index]) / sample_rad
            else:
                speed = given[index]
                speeds[index] = 1.0 if speed is None else filled(speed, rows, count)
                angles[index] = self.angles[index] + sample_rad * (np.cumsum(speeds[index]) - speeds[index, 0])
                self.angles[index] = float(angles[index, -averaged] % math.tau)
        if problem := _wrong_speed(speeds, given[1]):
            return problem
        speeds = np.clip(speeds, *SPEED_RANGE)  # a spike

        three_phase = PHASES[0] in column
        stator_axis, rotor_axis = np.exp(-1j * angles[0]), np.exp(1j * (angles[1] - angles[0]))
        input_axis = stator_axis if machine.frame == "stator" and not three_phase else np.ones(count)
        if three_phase:
            vectors = table[:, : len(PHASES)].reshape(-1, 4, 3) @ CLARKE
            vectors *= np.column_stack((stator_axis, rotor_axis) * 2)[rows]
        else:
            vectors = (table[:, 0 : len(DQ) : 2] + 1j * table[:, 1 : len(DQ) : 2]) * input_axis[rows, None]
        if len(rows) < count:
            vectors = np.column_stack([filled(vector, rows, count) for vector in vectors.T])
        columns = np.column_stack((vectors * gamma_scales(machine), speeds.T, input_axis, stator_axis, rotor_axis))
        points = columns.reshape(-1, averaged, columns.shape[1]).mean(axis=1)
        return Frame(
            sample_rad * averaged, points[:, :4], points[:, 4].real, points[:, 5].real, points[:, 6:], three_phase
        )


def gamma_scales(machine: Machine) -> tuple[float, float, float, float]:
    """What turns i_s, i_r, v_s and v_r as measured into the vectors of a `Frame`."""
    referral = machine.coupling / machine.turns_ratio
    stator_sign, rotor_sign = (1 if way == "in" else -1 for way in (machine.stator_current, machine.rotor_current))
    return stator_sign * machine.stator_reactance, rotor_sign * referral * machine.stator_reactance, 1.0, 1 / referral


def _shaft_speed(column: Columns, machine: Machine) -> NDArray[np.float64] | None:
    synchronous = {
        "rpm": machine.synchronous_rpm,
        "speed_rad_s": machine.grid_rad_s / machine.pole_pairs,
        "speed_pu": 1,
    }
    return next((column[name] / value for name, value in synchronous.items() if name in column), None)


def _wrong_speed(speeds: NDArray[np.float64], shaft_speed: NDArray[np.float64] | None) -> str | None:
    grid, rotor = speeds.mean(axis=1)
    if abs(grid - 1) > 0.08:
        return "grid_angle (radians) or the grid_hz column does not turn at the machine's grid_hz"
    if shaft_speed is not None and abs(shaft_speed.mean() - rotor) > 0.05:
        return "rotor_angle does not turn at pole_pairs times the shaft's speed; it must be in electrical radians"
    if not SPEED_RANGE[0] < rotor < SPEED_RANGE[1]:
        return "the speed is not within 50 % of synchronous: a stopped machine, or a wrong unit, pole_pairs or grid_hz"
    return None
