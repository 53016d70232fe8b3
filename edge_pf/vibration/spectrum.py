"""A waveform's spectrum, computed once, and the levels in its bands."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_pf.vibration.settings import Band
from edge_pf.vibration.waveform import Samples

Bins = NDArray[np.complex64]
Levels = NDArray[np.floating]

_TAPERED_SHARE = 0.25  # enough to keep a strong tone from leaking far, while most of the record counts in full


def fast_length(least: int) -> int:
    """The next even length with no prime factor above 5. An awkward one takes ten times the time and memory."""
    odd_parts = (threes * fives for threes in (1, 3, 9, 27) for fives in (1, 5, 25, 125))
    return min(odd << max(1, (math.ceil(least / odd) - 1).bit_length()) for odd in odd_parts)


@dataclass(frozen=True, slots=True, eq=False)
class Spectrum:
    """One-sided. The squared magnitudes of `bins` add up to about 1, so that single precision serves any unit."""

    bins: Bins
    step_hz: float
    rms: float  # what that 1 stands for
    duration_s: float

    @classmethod
    def of(cls, centred: Samples, rate_hz: float, tapered_share: float = _TAPERED_SHARE) -> "Spectrum":
        """With a Tukey window; a share of 1 makes it a Hann window."""
        count, length = len(centred), fast_length(len(centred))
        rms = math.sqrt(np.einsum("i,i", centred, centred) / count) or 1.0
        edge = int(count * tapered_share / 2)
        ramp = np.sin(np.pi / 2 * (np.arange(edge, dtype=np.float32) + 0.5) / max(edge, 1)) ** 2
        window_energy = count - 2 * edge + 2 * float(np.sum(ramp**2))
        padded = np.zeros(length, np.float32)
        np.multiply(centred, math.sqrt(2 / (length * window_energy)) / rms, out=padded[:count], casting="same_kind")
        padded[:edge] *= ramp
        padded[count - edge : count] *= ramp[::-1]
        return cls(np.fft.rfft(padded).astype(np.complex64, copy=False), rate_hz / length, rms, count / rate_hz)

    def span(self, band_hz: Band) -> slice:
        """The bins of a band, which ends at half the sample rate at the latest."""
        low, high = (min(edge / self.step_hz, len(self.bins)) for edge in band_hz)
        return slice(math.ceil(low), min(math.floor(high) + 1, len(self.bins)))

    def band_rms(self, band_hz: Band, derivative: int = 0) -> float | None:
        """Of the signal, its derivative (1) or its integral (-1). None for a band that the record does not reach."""
        span = self.span(band_hz)
        if span.stop <= span.start:
            return None
        radians_per_s = 2 * np.pi * self.step_hz * np.arange(span.start, span.stop)
        return self.rms * math.sqrt(np.sum((np.abs(self.bins[span]) * radians_per_s**derivative) ** 2))

    def envelope(self, band_hz: Band) -> "Spectrum | None":
        """The spectrum of the band's amplitude. Shifted down to zero, the band has the same one on fewer points."""
        band = self.bins[self.span(band_hz)]
        if len(band) < 16:
            return None
        length = fast_length(len(band) * 5 // 4)
        filled_share = self.duration_s * self.step_hz  # the rest is padding
        edge = math.ceil(length * filled_share * _TAPERED_SHARE / 2)  # here the window has shaped the amplitude
        steady = np.fft.ifft(band, length, norm="forward")[edge : round(length * filled_share) - edge]
        window_power = filled_share * (1 - 5 / 8 * _TAPERED_SHARE)
        amplitude = np.abs(steady).astype(np.float64) * (self.rms * math.sqrt(2 * window_power))
        return Spectrum.of(amplitude - amplitude.mean(), length * self.step_hz)
