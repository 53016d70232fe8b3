"""A waveform's spectrum, computed once, and the levels in its bands."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_pf.vibration.settings import Band
from edge_pf.vibration.waveform import Samples

Bins = NDArray[np.complex64]
Levels = NDArray[np.floating]

SINGLE: Final = "ortho"  # NumPy does an unscaled transform in double precision, which takes three times as long

_TAPERED_SHARE = 0.25  # enough to keep a strong tone from leaking far, while most of the record counts in full
_TONE_CEILING = 30.0  # times the power around it: too little for two tones to beat visibly, enough for a comb of lines
_TONE_REACH_BINS = 3
_DEEPEST_FLOOR = 1e-9  # of the mean power; below this lies only rounding


def fast_length(least: int) -> int:
    """The next even length with no prime factor above 5. An awkward one takes ten times the time and memory."""
    odd_parts = (threes * fives for threes in (1, 3, 9, 27) for fives in (1, 5, 25, 125))
    return min(odd << max(1, (math.ceil(least / odd) - 1).bit_length()) for odd in odd_parts)


def noise_floor(power: Levels, block: int) -> Levels:
    """The noise's mean power along the last axis, from the median of each block, which lines hardly move."""
    size = power.shape[-1]
    block = min(block, size)
    blocks = power[..., : size // block * block].reshape(*power.shape[:-1], -1, block)[..., :: max(1, block // 128)]
    medians = np.sort(blocks)[..., blocks.shape[-1] // 2] / np.float32(math.log(2))
    least = _DEEPEST_FLOOR * power.mean(axis=-1, keepdims=True) + np.finfo(np.float32).tiny
    # Straight lines join the blocks' middles, and the ends are level.
    knots = np.maximum(
        np.concatenate([medians[..., :1], medians, medians[..., -1:], medians[..., -1:]], axis=-1), least
    )
    floor = np.diff(knots)[..., None] * (np.arange(block, dtype=np.float32) / block)
    floor += knots[..., :-1, None]
    return np.asarray(floor.reshape(*power.shape[:-1], -1)[..., block // 2 : block // 2 + size])


def prewhiten(bins: Bins, block: int) -> Bins:
    """Flatten the spectrum, so that a loud band cannot hide a quiet one, and limit the tones of gears and shafts."""
    power = np.abs(bins) ** 2
    floor = noise_floor(power, block)
    # A tone is scaled as a whole: cutting off only its top would broaden it.
    around = sliding_window_view(np.pad(power / _TONE_CEILING, _TONE_REACH_BINS), len(power))
    for neighbours in around:
        np.maximum(floor, neighbours, out=floor)
    return np.asarray(bins / np.sqrt(floor), np.complex64)


@dataclass(frozen=True, slots=True, eq=False)
class Spectrum:
    """A one-sided spectrum. The squares of `bins` add up to about 1, so that single precision serves any unit."""

    bins: Bins
    step_hz: float
    rms: float  # what that 1 stands for
    duration_s: float

    @classmethod
    def of(cls, centred: Samples, rate_hz: float) -> "Spectrum":
        """The spectrum of samples with no offset, under a Tukey window."""
        count, length = len(centred), fast_length(len(centred))
        rms = math.sqrt(np.einsum("i,i", centred, centred) / count) or 1.0
        edge = int(count * _TAPERED_SHARE / 2)
        ramp = np.sin(np.pi / 2 * (np.arange(edge, dtype=np.float32) + 0.5) / max(edge, 1)) ** 2
        window_energy = count - 2 * edge + 2 * float(np.sum(ramp**2))
        padded = np.zeros(length, np.float32)
        np.multiply(centred, math.sqrt(2 / window_energy) / rms, out=padded[:count], casting="same_kind")
        padded[:edge] *= ramp
        padded[count - edge : count] *= ramp[::-1]
        bins = np.fft.rfft(padded, norm=SINGLE).astype(np.complex64, copy=False)
        return cls(bins, rate_hz / length, rms, count / rate_hz)

    @property
    def sample_count(self) -> int:
        """The number of samples, without the padding."""
        return round(2 * (len(self.bins) - 1) * self.step_hz * self.duration_s)

    def tapered_fully(self) -> "Spectrum":
        """The spectrum under a Hann window as well, to separate loud lines from quiet ones. Its level is arbitrary."""
        samples = np.fft.irfft(self.bins, norm=SINGLE)[: self.sample_count]
        samples *= np.sin(np.linspace(0, np.pi, len(samples), dtype=np.float32)) ** 2
        return Spectrum.of(samples, len(samples) / self.duration_s)

    def span(self, band_hz: Band) -> slice:
        """The bins of a band, which ends at half the sample rate at the latest."""
        low, high = (min(edge / self.step_hz, len(self.bins)) for edge in band_hz)
        return slice(math.ceil(low), min(math.floor(high) + 1, len(self.bins)))

    def band_rms(self, band_hz: Band, derivative: int = 0) -> float | None:
        """The RMS of the signal, its derivative (1) or its integral (-1) in a band. None beyond the record's range."""
        span = self.span(band_hz)
        if span.stop <= span.start:
            return None
        radians_per_s = 2 * np.pi * self.step_hz * np.arange(span.start, span.stop)
        return self.rms * math.sqrt(np.sum((np.abs(self.bins[span]) * radians_per_s**derivative) ** 2))

    def depth(self, band_hz: Band, hz: float) -> float:
        """The share of the band's power that varies at this frequency, give or take a bin."""
        band, lag = self.bins[self.span(band_hz)], round(hz / self.step_hz)
        shifted = (np.vdot(band[:-each], band[each:]) for each in range(max(lag - 1, 1), lag + 2))
        return math.hypot(*map(abs, shifted)) / (float(np.vdot(band, band).real) or 1.0)

    def envelope(self, band_hz: Band) -> "Spectrum | None":
        """The spectrum of the band's amplitude. Shifted down to zero, the band has the same one on fewer points."""
        band = self.bins[self.span(band_hz)]
        if len(band) < 16:
            return None
        length = fast_length(len(band) * 5 // 4)
        filled_share = self.duration_s * self.step_hz  # the rest is padding
        edge = math.ceil(length * filled_share * _TAPERED_SHARE / 2)  # here the window has shaped the amplitude
        steady = np.fft.ifft(band, length, norm=SINGLE)[edge : round(length * filled_share) - edge]
        window_power = filled_share * (1 - 5 / 8 * _TAPERED_SHARE)
        amplitude = np.abs(steady).astype(np.float64) * (self.rms * math.sqrt(2 * length * window_power))
        return Spectrum.of(amplitude - amplitude.mean(), length * self.step_hz)
