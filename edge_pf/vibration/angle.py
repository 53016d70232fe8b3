"""Resampling a record at even steps of the shaft's angle, which makes it look as if the speed had been steady."""

import math
from dataclasses import replace

import numpy as np

from edge_pf.vibration.spectrum import SINGLE, Levels, Spectrum
from edge_pf.vibration.waveform import Samples

_TAPS = np.arange(-2, 4)  # enough for an error under 1 % once the sample rate is doubled
_PHASES = 1 << 10
_BLOCK = 1 << 16


def even_angle_places(speeds: Samples, count: int, steps: Samples) -> Samples:
    """Where in `count` samples the shaft has made these of as many equal steps. `speeds` span the samples."""
    turned = np.concatenate([[0.0], np.cumsum(speeds[1:] + speeds[:-1])])
    return np.interp(steps, turned * ((count - 1) / turned[-1]), np.linspace(0, count - 1, len(speeds)))


def at_even_angles(spectrum: Spectrum, speeds: Samples) -> Spectrum:
    """Resample to as many even steps of angle. A frequency in the result is the one at the mean speed."""
    count, length = spectrum.sample_count, 2 * (len(spectrum.bins) - 1)
    fine = np.fft.irfft(spectrum.bins, 2 * length, norm=SINGLE)
    weights = _interpolation_weights() * np.float32(math.sqrt(2))  # which makes up for the longer transform
    padded = np.zeros(length, np.float32)
    for start in range(0, count, _BLOCK):
        places = even_angle_places(speeds, count, np.arange(start, min(start + _BLOCK, count), dtype=np.float64))
        steps = np.rint(places * (2 * _PHASES)).astype(np.int64)
        whole, phase = steps // _PHASES, steps & (_PHASES - 1)
        for tap, row in zip(_TAPS, weights, strict=True):
            padded[start : start + len(steps)] += fine.take(whole + tap, mode="wrap") * row.take(phase)
    del fine
    return replace(spectrum, bins=np.fft.rfft(padded, norm=SINGLE).astype(np.complex64, copy=False))


def _interpolation_weights() -> Levels:
    """The filter's weights, by tap and by place between two samples: a sinc under a Kaiser window."""
    distances = _TAPS[:, None] - np.arange(_PHASES) / _PHASES
    weights = np.sinc(distances) * np.i0(5 * np.sqrt(1 - (distances / _TAPS[-1]) ** 2))
    return np.asarray(weights / weights.sum(axis=0), np.float32)
