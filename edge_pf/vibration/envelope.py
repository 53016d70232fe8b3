"""Squared-envelope spectra of many frequency bands at once.

Impacts that repeat at a frequency α make a spectrum resemble itself shifted by α. A band's squared-envelope spectrum
is just that: the sum of X(f + α) X*(f) over the band. So it is computed once for narrow bands, and a wide band's is
the sum of its parts, which makes trying every band cheaper than filtering one.
"""

from dataclasses import dataclass

import numpy as np

from edge_pf.vibration.settings import Band
from edge_pf.vibration.spectrum import SINGLE, Bins, Levels, Spectrum, fast_length, noise_floor, prewhiten

_MOST_NARROW_BANDS = 32
_BINS_AT_ONCE = 80_000  # several bands are transformed faster side by side, but take more memory
_FLOOR_BINS = 128
_LEAST_TONE = 10.0  # noise has this power in one bin of 22,000


@dataclass(frozen=True, slots=True, eq=False)
class Envelopes:
    depths: Levels  # by band and by α in steps of `step_hz`: the squared share of the band's power that varies at α
    bands_hz: list[Band]
    tonal_shares: Levels  # of each band's power; tones that beat can make it vary by no more than that
    step_hz: float
    clearest: Levels  # by α: the power over the noise's, in the band where that is highest


def envelope_spectra(spectrum: Spectrum, highest_hz: float) -> Envelopes:
    """The spectra up to `highest_hz`, for bands of 1, 2, 4 ... times the narrowest width that overlap by half."""
    size = len(spectrum.bins)
    lags = min(round(highest_hz / spectrum.step_hz) + 1, size // 2)
    width = fast_length(max(lags, size // _MOST_NARROW_BANDS))
    count = -(-size // width)
    narrow = np.zeros((count, width), np.complex64)
    narrow.ravel()[:size] = prewhiten(spectrum.bins, block=max(128, lags // 4))
    sums = _running_sums(narrow, lags)
    power = np.abs(narrow) ** 2
    total, tonal = power.sum(axis=1), power.sum(axis=1, where=power > _LEAST_TONE)
    del narrow, power

    spans = sorted(_spans(count, whole=size // width))
    depths = np.empty((len(spans), lags), np.float32)
    for row, (low, high) in enumerate(spans):
        depths[row] = np.abs(sums[high] - sums[low]) ** 2
    del sums
    depths /= np.maximum(depths[:, :1], np.finfo(np.float32).tiny)
    tonal_shares = np.array([tonal[low:high].sum() / (total[low:high].sum() or 1) for low, high in spans])
    top_hz, width_hz = (size - 1) * spectrum.step_hz, width * spectrum.step_hz
    bands_hz = [(low * width_hz, min(high * width_hz, top_hz)) for low, high in spans]
    return Envelopes(
        depths, bands_hz, tonal_shares, spectrum.step_hz, (depths / noise_floor(depths, _FLOOR_BINS)).max(axis=0)
    )


def _running_sums(narrow: Bins, lags: int) -> Bins:
    """Row n has the squared envelope's spectrum for the first n narrow bands."""
    count, width = narrow.shape
    sums = np.zeros((count + 1, lags), np.complex64)
    alternate = np.resize(np.array([1, -1], np.float32), 2 * width)
    above = np.zeros((1, 2 * width), np.complex64)
    together = max(_BINS_AT_ONCE // width, 1)
    for low in reversed(range(0, count, together)):
        own = np.fft.fft(np.pad(narrow[low : low + together], ((0, 0), (0, width))), norm=SINGLE)
        # A band is paired with itself and the next. Shifting that one by half the transform flips every other sign.
        pairs = (own + alternate * np.concatenate([own[1:], above])) * own.conj()
        sums[low + 1 : low + 1 + len(own)] = np.fft.ifft(pairs, norm=SINGLE)[:, :lags]
        above = own[:1]
    np.cumsum(sums, axis=0, out=sums)
    return sums


def _spans(count: int, whole: int) -> set[tuple[int, int]]:
    """Each band's range of narrow bands. None starts in the last narrow band unless that is whole."""
    sizes = [1 << level for level in range(count.bit_length() + 1)]
    return {(low, min(low + size, count)) for size in sizes for low in range(0, max(whole, 1), max(1, size // 2))}
