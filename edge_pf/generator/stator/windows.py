"""Cuts the stator's samples into windows of 0.2 s, and splits each into its symmetrical components.

A three-phase quantity is one vector that turns with the grid. Unbalance adds a part that turns the other way, the
negative sequence. So a frequency has a sign here: positive where the phases run a, b, c.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_pf.generator.samples import CLARKE, Samples
from edge_pf.generator.signals import STATOR_CURRENTS, STATOR_VOLTAGES, Block, Columns

WINDOW_S = 0.2  # whole cycles at 50 Hz and at 60 Hz; and short enough that 1 Hz off either costs under 3 %
FASTEST_HZ = 2500.0  # faster samples are averaged down to this or less
CLEAR_LINE = 5.0  # times the noise; chance reaches it once in 30 million
FIFTH = -5  # a grid's fifth harmonic turns against it


class Spectrum:
    """The spectrum of three phases over one window. Amplitudes are peak values."""

    def __init__(self, phases: NDArray[np.float64], rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._time_s = np.arange(len(phases)) / rate_hz
        taper = np.hanning(len(phases) + 1)[:-1]
        taper /= taper.sum()
        phases = phases - taper @ phases  # a sensor's offset
        vector = phases @ CLARKE
        self._vector, self._common = taper * vector, taper * phases.mean(axis=1)
        self.size = math.sqrt(taper @ np.abs(vector) ** 2)  # of all frequencies together
        self.noise = float(np.median(np.abs(np.fft.fft(self._vector))))  # in any one line

    def line(self, hz: float) -> complex:
        return complex(self._vector @ self._turning(hz)) if abs(hz) < self._rate_hz / 2 else 0j

    def zero_sequence(self, hz: float) -> float:
        """What the three phases have in common. Three wires cannot carry it."""
        return 2 * abs(complex(self._common @ self._turning(hz)))

    def has_two_sensors(self) -> bool:
        """Whether the third phase was computed: then even the noise adds up to zero."""
        return float(np.median(np.abs(np.fft.fft(self._common)))) < 0.1 * self.noise

    def is_live(self, grid_hz: float) -> bool:
        """Whether it shows the grid at all, as a machine at no load does and a sensor's noise does not."""
        return max(abs(self.line(order * grid_hz)) for order in (1, -1, FIFTH)) > CLEAR_LINE * self.noise

    def shows_fifth(self, grid_hz: float) -> bool:
        """Whether it has the fifth harmonic of a grid that turns this way."""
        return abs(self.line(FIFTH * grid_hz)) > CLEAR_LINE * max(self.noise, abs(self.line(-FIFTH * grid_hz)))

    def find_grid_hz(self, nominal_hz: Sequence[float]) -> float | None:
        """The grid's frequency with its sign, or None if this window does not show it.

        The fifth harmonic is asked first, because at no load a short's negative sequence is the larger of the two.
        """
        candidates = [sign * hz for hz in nominal_hz for sign in (1, -1)]
        hz = max(candidates, key=lambda hz: abs(self.line(FIFTH * hz)))
        if self.shows_fifth(hz) and abs(self.line(FIFTH * hz)) > 0.1 * self.size:
            return hz
        hz = max(candidates, key=lambda hz: abs(self.line(hz)))
        forward, backward = abs(self.line(hz)), abs(self.line(-hz))
        return hz if math.hypot(forward, backward) > 0.9 * self.size and forward > 1.5 * backward else None

    def _turning(self, hz: float) -> NDArray[np.complex128]:
        return np.asarray(np.exp(-2j * np.pi * hz * self._time_s))


class Spectra(NamedTuple):
    current: Spectrum
    voltage: Spectrum | None


@dataclass(frozen=True, slots=True)
class Sequences:
    """One window, as if its phases ran a, b, c. With voltages, angles are from the voltage's positive sequence."""

    time_s: float
    size: float
    noise: float
    positive: complex
    negative: complex
    grid_unbalance: complex  # the voltage's negative sequence as a share of its positive
    has_two_sensors: bool

    @classmethod
    def of(cls, spectra: Spectra, grid_hz: float, time_s: float) -> "Sequences":
        current, voltage = spectra
        positive, negative, unbalance = current.line(grid_hz), current.line(-grid_hz), 0j
        if voltage and (reference := voltage.line(grid_hz)):
            turn = reference / abs(reference)
            positive, negative = positive / turn, negative * turn
            unbalance = voltage.line(-grid_hz) * turn / abs(reference)
        if grid_hz < 0:
            positive, negative, unbalance = positive.conjugate(), negative.conjugate(), unbalance.conjugate()
        return cls(time_s, current.size, current.noise, positive, negative, unbalance, current.has_two_sensors())


@dataclass(slots=True)
class Windows(Samples):
    def cut(self, block: Block, columns: Columns) -> Iterator[tuple[float, Spectra | str]]:
        """The time at each window's end, and its spectra or why it has none."""
        signals = [signal for signal in (*STATOR_CURRENTS, *STATOR_VOLTAGES) if signal in columns]
        self.add(block, signals, np.column_stack([columns[signal] for signal in signals]))
        averaged = math.ceil(self.rate_hz / FASTEST_HZ - 0.01)
        length = averaged * round(WINDOW_S * self.rate_hz / averaged)
        while len(self.waiting) >= length:
            table, self.waiting = self.waiting[:length], self.waiting[length:]
            yield self.next_s - len(self.waiting) / block.rate_hz, self._spectra(table, averaged)
        self.waiting = self.waiting.copy()  # let go of the block

    def _spectra(self, table: NDArray[np.float64], averaged: int) -> Spectra | str:
        if isinstance(rows := self.readable_rows(table), str):
            return rows
        if len(rows) < len(table):
            table = _fill_gaps(table, rows)
        table, rate_hz = table.reshape(-1, averaged, table.shape[1]).mean(axis=1), self.rate_hz / averaged
        return Spectra(Spectrum(table[:, :3], rate_hz), Spectrum(table[:, 3:], rate_hz) if table.shape[1] > 3 else None)


def _fill_gaps(table: NDArray[np.float64], rows: NDArray[np.intp]) -> NDArray[np.float64]:
    """Fills missing rows from the strongest sine wave. A straight line across a gap would itself be unbalance."""
    count = len(table)
    whole = np.zeros_like(table)
    whole[rows] = table[rows] - table[rows].mean(axis=0)
    padded = 16 * count
    strongest = np.abs(np.fft.rfft(whole[:, -3:] * np.hanning(count)[:, None], padded, axis=0)).sum(axis=1).argmax()
    angles = math.tau * strongest / padded * np.arange(count)
    waves = np.column_stack((np.ones(count), np.cos(angles), np.sin(angles)))
    whole[:] = waves @ np.linalg.lstsq(waves[rows], table[rows], rcond=None)[0]
    whole[rows] = table[rows]
    return whole
